"""A struct's fields are the same to Python and to compiled code, and functions link by name."""

import pickle

import numpy as np
import pytest

from coalign.models.compiled.addresses import call_void
from coalign.models.compiled.jit import callback, inline, kernel, routine, view
from coalign.models.compiled.random import Random, uniform
from coalign.models.compiled.struct import Floats, Floats2, Indices, Struct


class Leaf(Struct):
    count: int
    weight: float

    def __init__(self, count, weight):
        self.count, self.weight = count, weight


class Holder(Struct):
    total: float
    table: Floats2
    order: Indices
    first: Leaf
    leaves: list[Leaf]


@pytest.fixture
def holder():
    holder = Holder()
    holder.table, holder.order = np.arange(6.0).reshape(2, 3), np.array([2, 0], np.int32)
    holder.first, holder.leaves = Leaf(1, 0.5), [Leaf(2, 0.25), Leaf(-3, 4.0)]
    return holder


@view
def last_row(holder: Holder) -> Floats:
    return holder.table[len(holder.table) - 1]


@inline
def product(leaf: Leaf) -> float:
    return leaf.count * leaf.weight


@routine
def add_leaves(holder: Holder, scale: float) -> None:
    if scale < 0.0:
        raise ValueError("negative scale")
    for index in range(len(holder.leaves)):
        holder.total += scale * product(holder.leaves[index])


@kernel
def update(holder: Holder, scale: int) -> float:
    add_leaves(holder, scale)  # the integer is converted, as the callee's annotation asks
    holder.first.count += 1
    holder.table[0, 1] = 9.0
    return last_row(holder)[holder.order[0]]


@callback
def grow(leaf: Leaf, factor: float) -> None:
    leaf.weight = factor * product(leaf)


@kernel
def call_back(address: int, leaf: Leaf) -> None:
    call_void(address, (leaf, 3.0))


@kernel
def draw(random: Random) -> float:
    return uniform(random)


def test_a_kernel_reads_and_writes_each_kind_of_field(holder):
    assert update(holder, 2) == 5.0
    assert (holder.total, holder.first.count, holder.table[0, 1]) == (-23.0, 2, 9.0)


def test_a_kernel_sees_fields_that_python_rebinds(holder):
    update(holder, 2)
    holder.table, holder.leaves, holder.total = np.arange(20.0).reshape(4, 5), [Leaf(1, 1.5)], 1.0
    assert (update(holder, 2), holder.total) == (17.0, 4.0)


@pytest.mark.parametrize(
    "table", [np.zeros((2, 2), np.float32), np.zeros(4), np.zeros((4, 4))[:, ::2]]
)
def test_an_array_of_another_type_rank_or_layout_is_refused(holder, table):
    with pytest.raises(TypeError, match="table must be an array"):
        holder.table = table


def test_a_struct_cannot_be_pickled(holder):
    with pytest.raises(TypeError, match="holds addresses"):
        pickle.dumps(holder)


def test_an_exception_passes_through_a_linked_call(holder):
    with pytest.raises(ValueError, match="negative scale"):
        update(holder, -1)


def test_python_cannot_call_a_routine(holder):
    with pytest.raises(TypeError, match="only compiled code"):
        add_leaves(holder, 1.0)


def test_a_callback_is_called_by_its_address():
    leaf = Leaf(2, 0.5)
    call_back(grow(), leaf)
    assert leaf.weight == 3.0


def test_python_and_kernels_draw_from_one_stream():
    random = Random(1)
    drawn = [draw(random), random.generator.random(), draw(random)]
    assert drawn == np.random.Generator(np.random.PCG64(1)).random(3).tolist()
