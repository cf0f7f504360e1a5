"""Each SIMD operation gives what numpy gives. Small integers make every sum exact."""

import numpy as np
import pytest

from coalign.models.compiled import simd
from coalign.models.compiled.jit import kernel
from coalign.models.compiled.simd import (
    doubles,
    float32s,
    fma,
    larger,
    load,
    load_one,
    load_quad,
    run_length,
    store,
    store_totals,
    total,
)
from coalign.models.compiled.struct import Bytes, Float32s, Floats, Floats2


@kernel
def operate(values: Floats, results: Floats2) -> None:
    """Fill a row for each operation. Python may call a kernel with float32 arrays too."""
    a, b, c = load(values, 1), load(values, 18), load(values, 35)
    store(results[0], 0, a + b)
    store(results[1], 0, a * b)
    store(results[2], 0, fma(a, b, c))
    store(results[3], 0, larger(a, b))
    store(results[4], 0, load_quad(values, 3))
    store(results[5], 0, load_one(values, 7))
    results[6, 0] = total(a)
    store_totals(results[7], 1, (a, b, c, a * b))


@kernel
def fill(narrow: Float32s, wide: Floats) -> None:
    store(narrow, 1, float32s(np.float32(1.5)))
    store(wide, 1, doubles(2.5))


@kernel
def measure_run(symbols: Bytes, start: int, stop: int) -> int:
    return run_length(symbols, start, stop)


@pytest.mark.parametrize(
    ("dtype", "lanes"), [(np.float32, simd.FLOAT32S), (np.float64, simd.DOUBLES)]
)
def test_operations_agree_with_numpy(dtype, lanes):
    values = np.random.default_rng(0).integers(-50, 50, 64).astype(dtype)
    results, expected = np.zeros((2, 8, lanes), dtype)
    operate(values, results)
    a, b, c = (values[start : start + lanes] for start in (1, 18, 35))
    expected[:4] = a + b, a * b, a * b + c, np.maximum(a, b)
    expected[4], expected[5] = np.resize(values[3:7], lanes), values[7]
    expected[6, 0], expected[7, 1:5] = a.sum(), np.sum([a, b, c, a * b], axis=1)
    np.testing.assert_array_equal(results, expected)


def test_a_store_writes_its_lanes_and_nothing_beside_them():
    narrow, wide = np.zeros(18, np.float32), np.zeros(10)
    fill(narrow, wide)
    assert (narrow.tolist(), wide.tolist()) == ([0, *[1.5] * 16, 0], [0, *[2.5] * 8, 0])


def test_run_lengths_agree_with_numpy_within_and_across_vectors():
    symbols = np.repeat(np.uint8([0, 1, 0, 2, 1, 2]), [1, 63, 64, 150, 3, 70])
    for start in range(len(symbols)):
        for stop in (min(start + 5, len(symbols)), len(symbols)):
            expected = np.cumprod(symbols[start:stop] == symbols[start]).sum()
            assert measure_run(symbols, start, stop) == expected


def test_aligned_zeros_start_on_a_cache_line():
    for size in range(1, 20):
        zeros = simd.aligned_zeros((size, 3), np.float32)
        assert zeros.ctypes.data % 64 == 0 and zeros.shape == (size, 3) and not zeros.any()
