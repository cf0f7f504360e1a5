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
from scipy.stats import beta

Array = NDArray[np.float64]

CODON_MODELS = ("GY94", "MG94")
CODONS = [codon for codon in map("".join, product("ACGT", repeat=3)) if translate(codon) != "*"]
SYMBOLS = "".join(chr(0x100 + index) for index in range(len(CODONS)))
SPELLING = str.maketrans(dict(zip(SYMBOLS, CODONS, strict=True)))
_THREE_KINDS = ("omega_purifying", "omega_positive", "site_classes")
_SITE_PARAMETERS = {
    **dict.fromkeys(("M2a", "BS", "BSclade"), _THREE_KINDS),
    "M7": ("beta_p", "beta_q"),
    "M8": ("beta_p", "beta_q", "omega_positive", "share_positive"),
}


def codon_parameters(model: str) -> tuple[str, ...]:
    selection = [name for part in model.split("+") for name in _SITE_PARAMETERS.get(part, ())]
    return ("kappa", *(selection or ["omega"]), *["frequencies"] * ("+FO" in model))


def _site_classes(model: str, values: Mapping[str, Any], on_foreground: bool) -> Array:
    """Return the classes' proportions, and their dN/dS."""
    low, high = values.get("omega_purifying"), values.get("omega_positive")
    if "+M2a" in model:
        return np.array([values["site_classes"], [low, 1.0, high]])
    if "+BS" in model:
        p0, p1, p2 = values["site_classes"]
        omegas = [low, 1.0, high, high] if on_foreground else [low, 1.0, low, 1.0]
        return np.array([[p0, p1, p2 * p0 / (p0 + p1), p2 * p1 / (p0 + p1)], omegas])
    if "+M7" in model or "+M8" in model:
        share = values["share_positive"] if "+M8" in model else 0.0
        omegas = beta.ppf(np.arange(1, 20, 2) / 20, values["beta_p"], values["beta_q"])
        classes = [((1 - share) / 10, omega) for omega in omegas]
        return np.transpose(classes + [(share, high)] * ("+M8" in model))
    return np.array([[1.0], [values["omega"]]])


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


def codon_process(
    model: str, values: Mapping[str, Any], on_foreground: bool = False
) -> tuple[Array, Array, Array, Array]:
    """Return the classes' exchangeabilities, the frequencies, and the classes' rates and
    weights.
    """
    bases = dict(zip("ACGT", values.get("frequencies", [0.25] * 4), strict=True))
    frequencies = np.array([prod(map(bases.__getitem__, codon)) for codon in CODONS])
    frequencies /= frequencies.sum()
    weights, omegas = _site_classes(model, values, on_foreground)
    flow = np.zeros((len(weights), len(CODONS), len(CODONS)))
    for i, j, base, is_transition, replaces in _changes():
        target = bases[base] if model.startswith("MG94") else frequencies[j]
        flow[:, i, j] = target * values["kappa"] ** is_transition * omegas**replaces
    rates = flow.sum(axis=2) @ frequencies
    return flow / frequencies, frequencies, rates / (rates @ weights), weights
