"""This module draws a time tree's axis, and the plot of root-to-tip distances against dates."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import svg

AXIS_HEIGHT = 44
_WIDTH, _HEIGHT, _LEFT, _TOP = 460, 280, 76, 16
_MOST_TICKS = 8
_MARGIN = 0.05

Scale = Callable[[float], float]


def _ticks(low: float, high: float) -> dict[float, str]:
    """Return the labels of the multiples of 1, 2 or 5 times a power of ten within a range."""
    exponent = math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(
        s * 10.0**exponent for s in (1, 2, 5, 10) if s * 10.0**exponent * _MOST_TICKS >= high - low
    )
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return {count * step: f"{count * step:z.{decimals}f}" for count in counts}


def _horizontal_axis(
    ends: tuple[float, float], x: Scale, rows: tuple[float, float], title: str
) -> Iterator[str]:
    """Yield an axis at the lower of two rows, with a faint line from each tick to the upper."""
    (top, bottom), ticks = rows, _ticks(*ends)
    yield svg.lines("".join(f"M{x(t):.1f} {top:.1f}V{bottom:.1f}" for t in ticks), svg.RULE)
    marks = "".join(f"M{x(tick):.1f} {bottom:.1f}v5" for tick in ticks)
    yield svg.lines(f"M{x(ends[0]):.1f} {bottom:.1f}H{x(ends[1]):.1f}{marks}")
    for tick, label in ticks.items():
        yield svg.text(x(tick), bottom + 18, label, text_anchor="middle")
    yield svg.text(x(sum(ends) / 2), bottom + 36, title, text_anchor="middle", fill=svg.GREY)


def time_axis(present: float, oldest: float, x: Scale, rows: tuple[float, float]) -> Iterator[str]:
    """Yield an axis of dates, or of ages if the present is 0. `x` places an age."""
    if present:
        return _horizontal_axis((present - oldest, present), lambda t: x(present - t), rows, "Date")
    return _horizontal_axis((0.0, oldest), x, rows, "Age")


def root_to_tip_picture(regression: dict[str, Any]) -> str:
    """Return the tips and their line as SVG. Each point has its name as a tooltip."""
    tips = regression["tips"]
    dates, distances = (np.array([tip[key] for tip in tips]) for key in ("date", "distance"))
    first, last = dates.min() - _MARGIN * np.ptp(dates), dates.max() + _MARGIN * np.ptp(dates)
    line = distances.mean() + regression["slope"] * (np.array([first, last]) - dates.mean())
    shown = np.append(distances, line)
    margin = _MARGIN * (np.ptp(shown) or 1.0)
    low, high, bottom = shown.min() - margin, shown.max() + margin, _TOP + _HEIGHT

    def x(date: float) -> float:
        return _LEFT + _WIDTH * (date - first) / (last - first)

    def y(distance: float) -> float:
        return bottom - _HEIGHT * (distance - low) / (high - low)

    ticks, turned = _ticks(low, high), f"rotate(-90 14 {_TOP + _HEIGHT / 2})"
    parts = [
        *_horizontal_axis((first, last), x, (_TOP, bottom), "Date"),
        svg.lines(f"M{_LEFT} {_TOP}V{bottom}" + "".join(f"M{_LEFT} {y(t):.1f}h-5" for t in ticks)),
        *(svg.text(_LEFT - 8, y(t) + 4, label, text_anchor="end") for t, label in ticks.items()),
        svg.text(
            14,
            _TOP + _HEIGHT / 2,
            "Substitutions per site from the root",
            text_anchor="middle",
            fill=svg.GREY,
            transform=turned,
        ),
        svg.lines(f"M{x(first):.1f} {y(line[0]):.1f}L{x(last):.1f} {y(line[1]):.1f}", svg.ORANGE),
        *(
            f'<circle cx="{x(tip["date"]):.1f}" cy="{y(tip["distance"]):.1f}" r="4" '
            f'fill="{svg.BLUE}" fill-opacity="0.7">'
            f"<title>{svg.escaped(tip['name'])}</title></circle>"
            for tip in tips
        ),
    ]
    title = "Root-to-tip distances against dates"
    return svg.picture(_LEFT + _WIDTH + 24, bottom + AXIS_HEIGHT, title, parts)
