"""This module builds codon models, entry by entry.

Here each sense codon of the standard code is one symbol.
"""

from collections.abc import Mapping
from functools import cache
from itertools import product
from math import prod
from typing import Any

import numpy as np
from Bio.Seq import translate
from numpy.typing import NDArray

Array = NDArray[np.float64]

CODON_MODELS = ("GY94", "MG94")
CODONS = [codon for codon in map("".join, product("ACGT", repeat=3)) if translate(codon) != "*"]
SYMBOLS = "".join(chr(0x100 + index) for index in range(len(CODONS)))
SPELLING = str.maketrans(dict(zip(SYMBOLS, CODONS, strict=True)))


def codon_parameters(model: str) -> tuple[str, ...]:
    selection = ("omega_purifying", "omega_positive", "site_classes")
    return (
        "kappa",
        *(selection if "+M2a" in model else ["omega"]),
        *["frequencies"] * ("+FO" in model),
    )


@cache
def _changes() -> list[tuple[int, int, str, bool, bool]]:
    """List the single-base changes.

    Each has the old and the new codon, the new base, whether it is a transition, and whether the
    amino acid changes.
    """
    found = []
    for (i, old), (j, new) in product(enumerate(CODONS), repeat=2):
        if len(pairs := [a + b for a, b in zip(old, new, strict=True) if a != b]) == 1:
            is_transition = pairs[0] in ("AG", "GA", "CT", "TC")
            found.append((i, j, pairs[0][1], is_transition, translate(old) != translate(new)))
    return found


def codon_process(model: str, values: Mapping[str, Any]) -> tuple[Array, Array, Array, Array]:
    """Return the classes' exchangeabilities, the frequencies, and the classes' rates and
    weights.
    """
    bases = dict(zip("ACGT", values.get("frequencies", [0.25] * 4), strict=True))
    frequencies = np.array([prod(map(bases.__getitem__, codon)) for codon in CODONS])
    frequencies /= frequencies.sum()
    weights, omegas = values.get("site_classes", np.ones(1)), np.array([values.get("omega")])
    if "+M2a" in model:
        omegas = np.array([values["omega_purifying"], 1.0, values["omega_positive"]])
    flow = np.zeros((len(weights), len(CODONS), len(CODONS)))
    for i, j, base, is_transition, replaces in _changes():
        target = bases[base] if model.startswith("MG94") else frequencies[j]
        flow[:, i, j] = target * values["kappa"] ** is_transition * omegas**replaces
    rates = flow.sum(axis=2) @ frequencies
    return flow / frequencies, frequencies, rates / (rates @ weights), weights
