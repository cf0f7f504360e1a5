"""This module handles the quotes and comments that Newick and NEXUS share."""

import re

_MARK = "\0"
"""This brackets the number of a quoted label. No text that `read_text` gives holds it."""
_QUOTED_OR_COMMENT = re.compile(
    r"""'(?<![^\s(,)\]=]')((?:[^'\n]++|'')*+)'"""
    r'''|"(?<![^\s(,)\]=]")([^"\n]*+)"'''
    r"|\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]"
)
_MOST = 1_000_000


class Unquoted:
    """This is a text without its comments, and with a one-word stand-in for each quoted label."""

    def __init__(self, text: str) -> None:
        self._labels: list[str] = []
        self.text = _QUOTED_OR_COMMENT.sub(self._set_aside, text, count=_MOST)

    def _set_aside(self, match: re.Match[str]) -> str:
        if match[0].startswith("["):
            return ""
        self._labels.append(match[2] if match[1] is None else match[1].replace("''", "'"))
        return f"{_MARK}{len(self._labels) - 1}{_MARK}"

    def restored(self, part: str) -> str:
        """Return a part of the text, with its labels back in place."""
        return re.sub(f"{_MARK}(\\d+){_MARK}", lambda match: self._labels[int(match[1])], part)
