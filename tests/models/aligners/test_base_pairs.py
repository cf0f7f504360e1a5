"""Base-pair probabilities are compared with an enumeration of the grammar's derivations."""

from itertools import product

import numpy as np
import pytest

from coalign.models.aligners.base_pairs import LONGEST, base_pair_probabilities

SINGLE = dict(zip("ACGU", (0.364, 0.151, 0.212, 0.273), strict=True))
PAIRED = {"AU": 0.178, "CG": 0.267, "GU": 0.049}


def derivations(symbol, text, start, stop):
    """Yield the probability and the base pairs of each way from a symbol to text[start:stop]."""
    if symbol == "L" and stop - start == 1:
        yield 0.895 * SINGLE[text[start]], ()
    if symbol == "S":
        yield from ((0.131 * p, pairs) for p, pairs in derivations("L", text, start, stop))
    elif stop - start >= 5:
        emitted = PAIRED.get("".join(sorted(text[start] + text[stop - 1])), 0.0012)
        for p, pairs in derivations("F", text, start + 1, stop - 1):
            yield {"L": 0.105, "F": 0.788}[symbol] * emitted * p, ((start, stop - 1), *pairs)
    for middle in range(start + 1, stop if symbol != "L" else 0):
        halves = derivations("L", text, start, middle), derivations("S", text, middle, stop)
        for (p, left), (q, right) in product(*halves):
            yield {"S": 0.869, "F": 0.212}[symbol] * p * q, left + right


def codes(text):
    return np.array(["ACGUN".index(letter) for letter in text], np.uint8)


@pytest.mark.parametrize("text", ["A", "GAAC", "GAAAC", "GGCAUAUGCU", "GCAAAGCGUUUAC"])
def test_the_probabilities_are_those_of_all_derivations(text):
    expected, total = np.zeros((len(text),) * 2), 0.0
    for probability, pairs in derivations("S", text, 0, len(text)):
        total += probability
        for pair in pairs:
            expected[pair] += probability
    assert base_pair_probabilities(codes(text)) == pytest.approx(expected / total, rel=1e-9)


@pytest.mark.parametrize("halves", ["CC", "AA", "GC", "NN"])
def test_the_longest_sequences_stay_in_range(halves):
    found = base_pair_probabilities(codes("".join(x * (LONGEST // 2) for x in halves)))
    paired = found.sum(axis=0) + found.sum(axis=1)
    assert 0 < paired.max() <= 1 + 1e-9
    assert (paired.mean() > 0.9) == (halves == "GC")
