"""The checked build catches a wrong index, and the main moves have none."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

INDICES = """
import numpy as np, pytest
from coalign.models.compiled.jit import kernel, routine, view
from coalign.models.compiled.patches import PATCHES
from coalign.models.compiled.simd import doubles, load, store, total
from coalign.models.compiled.struct import Floats, Floats2, Struct

class Item(Struct):
    value: float

class Whole(Struct):
    table: Floats2
    items: list[Item]

@view
def row(whole: Whole, index: int) -> Floats:
    return whole.table[index]

@routine
def access(whole: Whole, way: int, index: int) -> float:
    if way == 0:
        return whole.table[0, index]
    if way == 1:
        whole.table[index, 0] = 1.0
    if way == 2:
        return row(whole, index)[0]
    if way == 3:
        return whole.items[index].value
    if way == 4:
        return total(load(row(whole, 0), index))
    if way == 5:
        store(whole.table, index, doubles(1.0))
    if way == 6:
        return row(whole, 0)[-1]
    return 0.0

@kernel
def enter(whole: Whole, way: int, index: int) -> float:
    return access(whole, way, index)

assert not PATCHES
whole = Whole()
whole.table, whole.items = np.zeros((2, 10)), [Item(), Item(), Item()]
for way, last in enumerate([9, 1, 1, 2, 2, 12]):
    enter(whole, way, 0), enter(whole, way, last)
    for index in -1, last + 1:
        with pytest.raises(IndexError):
            enter(whole, way, index)
with pytest.raises(IndexError, match="negative index in access"):
    enter(whole, 6, 0)
"""
EXACTNESS = """
from coalign.moves.library import MOVES
from coalign.testing import CASES, check_move

names = "uneven quintet", "absent leaves", "long quartet"
cases = [case for case in CASES if case.name in names]
assert len(cases) == len(names)
check_move(MOVES["branch"], spaces=["history"], cases=cases, effort=0.15)
"""


def run_checked(script):
    """Return a script's status and errors. An error inside a callback is only printed."""
    # With less optimisation the checks are the same, and compiling is quicker.
    checked = {**os.environ, "COALIGN_CHECKED": "1", "NUMBA_OPT": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=checked, capture_output=True)
    return done.returncode, done.stderr.decode()


def test_an_index_that_is_negative_or_too_large_is_caught():
    assert run_checked(INDICES) == (0, "")


def test_a_realigning_move_is_exact_and_stays_within_its_arrays():
    assert run_checked(EXACTNESS) == (0, "")
