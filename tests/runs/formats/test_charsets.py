"""Partition files, as MrBayes, PAUP, IQ-TREE and RAxML users write them."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coalign import InputError
from coalign.runs.formats.charsets import parse_partitions

EXPECTED = {"p12": [1, 2, 4, 5], "p3": [3, 6], "its": [7, 8, 9, 10]}
SETS = r"charset p12 = 1-6\3 2-6\3; charset p3 = 3-6\3; charset its = 7-10;"


def columns_of(text, width=10, warn=pytest.fail):
    parts = parse_partitions(text, "parts", width, warn)
    return {part.name: (np.flatnonzero(part.mask(width)) + 1).tolist() for part in parts}


@pytest.mark.parametrize(
    "text",
    [
        "DNA, p12 = 1-6\\3, 2-6\\3\nDNA, p3 = 3-6\\3\nDNA, its = 7-10\n",
        "# mine\nGTR+G{0.5}+FU{0.1/0.2/0.3/0.4},p12=1-6/3,2-6/3\n\nHKY, p3=3, 6\nJC,its = 7 - 10",
        SETS,
        f"#NEXUS\nBEGIN SETS; [charset old = 1-10;]\n{SETS.replace('charset', 'CHARSET')}\nEND;",
        "#nexus\nbegin sets; charset 'p12' = DNA, 1 2\n4-5; charset p3 = 3 - 6 \\ 3;\n"
        "charset its=7-.; end;",
        f"#nexus begin sets; {SETS} charpartition m = HKY:p12, GTR{{1,2,3,4,5}}: p3, JC:its; end;",
        f"begin mrbayes; charset coi = 1-6; {SETS} partition a = 2: coi, its;\n"
        "partition b = 3: p12, P3, its; set partition = b; end;",
        "#NEXUS\nbegin sets; charpartition * x = p12: 1 2 4 5, p3: 3-6\\3, its: 7-.;\n"
        "charpartition y = whole: 1-10; end;",
        "#NEXUS\nbegin data; dimensions ntax=1 nchar=10; matrix 'a; b' ACGTACGTAC; end;\n"
        f"begin assumptions; {SETS} end;",
    ],
)
def test_every_dialect_gives_the_same_columns(text):
    assert columns_of(text) == EXPECTED


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 3), min_size=1, max_size=30), st.booleans())
def test_any_assignment_of_columns_is_read_back(owners, is_nexus):
    expected = {}
    for column, owner in enumerate(owners, start=1):
        expected.setdefault(f"g{owner}", []).append(column)
    form, separator = ("charset {} = {};", " ") if is_nexus else ("DNA, {} = {}", ", ")
    lines = (form.format(name, separator.join(map(str, own))) for name, own in expected.items())
    assert columns_of("\n".join(lines), len(owners)) == expected


def test_a_name_in_quotes_may_hold_spaces():
    text = "charset 'my gene' = 1-4; charset b = 5-.; charpartition p = 1: 'my gene', 2: b;"
    assert columns_of(text, 6) == {"my_gene": [1, 2, 3, 4], "b": [5, 6]}


def test_genes_that_are_split_further_give_way_to_their_parts():
    warnings = []
    assert columns_of(f"charset coi = 1-6; {SETS}", warn=warnings.append) == EXPECTED
    assert len(warnings) == 1 and "'coi'" in warnings[0]


def test_an_exclusion_is_not_ignored_in_silence():
    warnings = []
    assert columns_of(f"{SETS} exclude 3-4;", warn=warnings.append) == EXPECTED
    assert "excludes some columns" in warnings[0]


def test_nor_is_the_choice_of_a_partition_that_is_not_defined():
    warnings = []
    assert columns_of(f"{SETS} set partition = codons;", warn=warnings.append) == EXPECTED
    assert len(warnings) == 1 and "'codons', which it does not define" in warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("DNA, a = 1-6\nDNA, b = 5-10", "'a' and 'b' overlap, in columns 5-6"),
        ("DNA, a = 1-4\nDNA, b = 6-9", "no part covers columns 5, 10, of 10"),
        ("DNA, a = 1-11", "past the matrix's last column, 10"),
        ("DNA, a = 0-10", "count upwards from 1"),
        ("DNA, a = 1-10\\0", "count upwards from 1"),
        ("DNA, a = 1..10", "no range such as"),
        ("DNA, a =", "has no columns"),
        (">a\nACGT", "line 1, '>a', is not like"),
        ("#NEXUS", "it has no charset"),
        ("charset a = 1-5; charset A = 6-10;", "defined twice"),
        (f"{SETS} partition a = 1: all; partition b = 1: all;", "Choose one"),
    ],
)
def test_refusal(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        columns_of(text)
