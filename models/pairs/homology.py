"""This module tests homology without assuming an alignment (Hein et al. 2000).

The sum over all alignments is compared with the same sum with one sequence shuffled.
"""

from typing import NamedTuple

import numpy as np

from ..alphabet import PROTEIN
from ..posterior.fixed_model import FixedModel, typical_values
from ..posterior.gene_model import GeneModel

_PROTEIN_TIME, _NUCLEOTIDE_TIME = 2.0, 0.8
"""These evolutionary times suit the pairs whose homology is in doubt."""


class HomologyTest(NamedTuple):
    shuffles: int
    p_value: float
    """`p_value` is the proportion of the shuffles, with the pair itself, at least as likely."""
    z_score: float | None

    def to_dict(self) -> dict[str, float | None]:
        """Return the test under the keys that `coalign pair --json` prints."""
        return {"shuffles": self.shuffles, "p_value": self.p_value, "z_score": self.z_score}


def shuffle_test(gene: GeneModel, shuffles: int, generator: np.random.Generator) -> HomologyTest:
    """Test the gene's two sequences against shuffles of the second.

    No parameter is fitted, as that would favour the pair over its shuffles.
    """
    model, (first, second) = FixedModel(gene, typical_values(gene)), gene.sequences
    time = _PROTEIN_TIME if gene.alphabet is PROTEIN else _NUCLEOTIDE_TIME
    observed = model.log_likelihood((first, second), time)
    shuffled = ((first, generator.permutation(second)) for _ in range(shuffles))
    null = np.array([model.log_likelihood(pair, time) for pair in shuffled])
    p_value = (1 + np.sum(null >= observed - 1e-6)) / (1 + shuffles)
    varies = np.isfinite(null).all() and null.std() > 1e-6
    z_score = float((observed - null.mean()) / null.std(ddof=1)) if varies else None
    return HomologyTest(shuffles, float(p_value), z_score)
