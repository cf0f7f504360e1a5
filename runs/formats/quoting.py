"""This module handles the quotes and comments that Newick and NEXUS share."""

import re
from collections.abc import Callable

_MARK = "\0"
"""This brackets the number of a quoted label. No text that `read_text` gives holds it."""
_QUOTED_OR_COMMENT = re.compile(
    r"""'(?<![^\s(,)\]=;]')(?P<single>(?:[^'\n]++|'')*+)'"""
    r'''|"(?<![^\s(,)\]=;]")(?P<double>[^"\n]*+)"'''
    r"|\["
)
_COMMENT = re.compile(r"\[")
_BRACKET = re.compile(r"[\[\]]")
_MOST = 1_000_000


class Unquoted:
    """This is a text without its comments, and with a one-word stand-in for each quoted label."""

    def __init__(self, text: str) -> None:
        self._labels: list[str] = []
        self.text = _scanned(text, _QUOTED_OR_COMMENT, self._set_aside)

    def _set_aside(self, match: re.Match[str]) -> str:
        single = match["single"]
        self._labels.append(match["double"] if single is None else single.replace("''", "'"))
        return f"{_MARK}{len(self._labels) - 1}{_MARK} "

    def restored(self, part: str) -> str:
        """Return a part of the text, with its labels back in place."""
        return re.sub(f"{_MARK}(\\d+){_MARK} ?", lambda match: self._labels[int(match[1])], part)

    def name(self, part: str) -> str:
        """Return a part of the text as a name, in which a space and `_` are the same."""
        return "_".join(self.restored(part).split())


def without_comments(text: str) -> str:
    return _scanned(text, _COMMENT, lambda match: match[0])


def _scanned(text: str, starts: re.Pattern[str], replace: Callable[[re.Match[str]], str]) -> str:
    """Drop each comment, and replace what else `starts` finds outside the comments.

    Comments nest. Once one is left open by that rule, each ends at its first `]`.
    """
    parts: list[str] = []
    place, nests = 0, True
    while len(parts) < _MOST and (match := starts.search(text, place)):
        if match[0] != "[":
            parts.append(text[place : match.start()] + replace(match))
            place = match.end()
            continue
        end = _comment_end(text, match.start()) if nests else 0
        nests = bool(end)
        if not (end := end or text.find("]", match.start()) + 1):
            break
        parts.append(text[place : match.start()])
        place = end
    return "".join(parts) + text[place:]


def _comment_end(text: str, start: int) -> int:
    """Return the place after the comment that opens at `start`, or 0 if it never closes."""
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if not depth:
            return bracket.end()
    return 0
