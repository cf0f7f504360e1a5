"""Small homology structures and collapsed states."""

from itertools import product

import numpy as np

from coalign.mcmc.collapsed_state import CollapsedState
from coalign.models.collapsed.columns import in_standard_order
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem

QUARTET = [(0, 4), (1, 4), (2, 5), (3, 5), (4, 5)]


def rows_from(text):
    """From columns such as "AB C", which name their leaves."""
    leaves = sorted(set(text) - {" "})
    return np.array([[leaf in column for column in text.split()] for leaf in leaves])


def collapsed_state(sequences, tree, rate, mean_length, **options):
    priors = {"indel_rate": f"fixed({rate})", "sequence_length": f"fixed({mean_length})"}
    gene = GeneSpec("gene", "dna", tuple(sequences), "JC", "tkf91")
    problem = Problem(tuple("abcde"[: len(sequences)]), (gene,), priors, "collapsed")
    return CollapsedState(Posterior(problem), tree, **options)


def _alignments(residues):
    if not any(residues):
        yield []
    for column in product(*(range(min(left, 1) + 1) for left in residues)):
        if any(column):
            yield from ([column, *rest] for rest in _alignments(np.subtract(residues, column)))


def all_structures(residues):
    """Each structure of leaves with these lengths once, as [column, leaf]."""
    tables = (in_standard_order(np.array(a, np.uint8)) for a in _alignments(residues))
    return list({table.tobytes(): table for table in tables}.values())
