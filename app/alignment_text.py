"""This module formats an alignment for the terminal, with a line for the reliability of its
columns.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .runs.formats.alignments import probability_marks

KEY = "Under each column is its probability in tenths, and * from 0.95."
_WIDTH, _LONGEST_NAME = 70, 24


def alignment_lines(
    names: Sequence[str], rows: Sequence[str], reliability: Sequence[float]
) -> Iterator[str]:
    labels = [*(name[:_LONGEST_NAME] for name in names), ""]
    marks = probability_marks(np.repeat(reliability, len(rows[0]) // len(reliability)))
    rows = [*rows, marks.tobytes().decode()]
    for start in range(0, len(rows[0]), _WIDTH):
        yield ""
        for label, row in zip(labels, rows, strict=True):
            yield f"{label:<{max(map(len, labels))}}  {row[start : start + _WIDTH]}"
