import csv

import pytest

from coalign.runs.formats.tables import tab_separated


@pytest.mark.parametrize(
    ("cell", "read"),
    [
        *((text, f"'{text}") for text in ("=1+1", "+A1", "-A1", " @SUM(A1)")),
        *((text, text) for text in ("-", "---", 'a"b', "a=b", "sp|P1|a:b")),
        (-1.5, "-1.5"),
    ],
)
def test_only_what_would_be_a_formula_is_changed(cell, read):
    lines = tab_separated([cell], [[cell]]).splitlines()
    assert list(csv.reader(lines, delimiter="\t")) == [[read], [read]]
