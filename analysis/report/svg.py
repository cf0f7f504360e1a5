"""This module holds what the pictures share: their colours, and SVG's few elements."""

import html
import re
import unicodedata
from collections.abc import Iterable

INK, GREY, RULE = "#1c2733", "#5b6773", "#d5dbe1"
BLUE, ORANGE = "#0072b2", "#b84a00"
CHAIN_COLOURS = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
"""`CHAIN_COLOURS` are Okabe and Ito's, which colour-blind readers can tell apart."""
SHADES = {95: "#9cc9e8", 80: "#d9eaf6", 60: "#fff2c2", 40: "#fdc778", 0: "#ee8a3c"}
"""`SHADES` holds a residue's background, from the given percentage up.

It runs from blue to orange.
"""
FONT_SIZE = 12

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def picture(width: float, height: float, title: str, parts: Iterable[str]) -> str:
    """Return an SVG document, which can also stand inside a page."""
    size = f'width="{width:.0f}" height="{height:.0f}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width:.0f} {height:.0f}" '
        f'role="img" aria-label="{title}" font-family="Helvetica, Arial, sans-serif" '
        f'font-size="{FONT_SIZE}" fill="{INK}">\n<rect {size} fill="white"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )


def escaped(words: str) -> str:
    return html.escape(_NOT_IN_XML.sub("\ufffd", words), quote=False)


def text(x: float, y: float, words: str, **style: object) -> str:
    """Return a text element for any words. `y` is their baseline."""
    return f'<text x="{x:.1f}" y="{y:.1f}"{_attributes(style)}>{escaped(words)}</text>'


def lines(path: str, colour: str = INK, **style: object) -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}"{_attributes(style)}/>'


def area(path: str, colour: str) -> str:
    return f'<path d="{path}" fill="{colour}"/>'


def box(x: float, y: float, width: float, height: float) -> str:
    """Return a rectangle, as part of a path."""
    return f"M{x:.1f} {y:.1f}h{width:.1f}v{height:.1f}h{-width:.1f}z"


def text_width(words: str) -> float:
    """Return a generous estimate of the words' width, since the reader's font is not known."""
    wide = sum(c in "MWmw@%" or unicodedata.east_asian_width(c) in "WF" for c in words)
    return FONT_SIZE * (0.72 * len(words) + 0.3 * wide)


def shade_labels() -> dict[str, str]:
    """Return each shade's colour, by the probabilities that it stands for."""
    tops = [100, *SHADES]
    return {
        f"{low / 100:g}–{top / 100:g}": colour
        for top, (low, colour) in zip(tops, SHADES.items(), strict=False)
    }


def _attributes(style: dict[str, object]) -> str:
    named = ((name.strip("_").replace("_", "-"), value) for name, value in style.items())
    return "".join(f' {name}="{value}"' for name, value in named)
