"""This module plots one chain's frequencies against the others', as SVG."""

import numpy as np
from numpy.typing import NDArray

from . import svg

_SIDE, _LEFT, _TOP = 200, 48, 28


def agreement_picture(frequencies: NDArray[np.float64], title: str) -> str:
    """Return a scatter plot of `frequencies[chain, feature]`.

    With over two chains, each has points against the rest's mean.
    """
    chains = len(frequencies)
    own = frequencies[:1] if chains == 2 else frequencies
    others = (frequencies.sum(axis=0) - own) / (chains - 1)
    places = np.column_stack([_LEFT + own.ravel() * _SIDE, _TOP + (1 - others.ravel()) * _SIDE])
    across, up = ("chain 1", "chain 2") if chains == 2 else ("each chain", "the other chains")
    bottom, middle = _TOP + _SIDE, {"text_anchor": "middle"}
    parts = [
        svg.text(_LEFT + _SIDE / 2, 16, title, font_weight="bold", **middle),
        svg.lines(
            svg.box(_LEFT, _TOP, _SIDE, _SIDE) + f"M{_LEFT} {bottom}l{_SIDE} -{_SIDE}", svg.RULE
        ),
        svg.text(_LEFT + _SIDE / 2, bottom + 34, across, **middle),
        svg.text(-_TOP - _SIDE / 2, 14, up, transform="rotate(-90)", **middle),
    ]
    for tick in (0, 0.5, 1):
        parts += [
            svg.text(_LEFT + tick * _SIDE, bottom + 17, str(tick), fill=svg.GREY, **middle),
            svg.text(
                _LEFT - 8, bottom - tick * _SIDE + 4, str(tick), fill=svg.GREY, text_anchor="end"
            ),
        ]
    points = np.unique(places.round().astype(int), axis=0).tolist()
    parts += [
        f'<g fill="{svg.BLUE}" fill-opacity="0.55">',
        "".join(f'<circle cx="{x}" cy="{y}" r="3"/>' for x, y in points),
        "</g>",
    ]
    return svg.picture(_LEFT + _SIDE + 16, bottom + 44, title, parts)
