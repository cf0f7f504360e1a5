"""Viterbi refinement, against a search of every path."""

from itertools import combinations

import numpy as np
import pytest

from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.indel import INDEL_MODELS
from coalign.models.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.moves.support.refine import refine


def alignments(first, second):
    """Every pair of rows with these numbers of residues and no empty column."""
    for width in range(max(first, second), first + second + 1):
        for upper in combinations(range(width), first):
            for lower in combinations(range(width), second):
                rows = np.zeros((2, width), bool)
                rows[0, upper] = rows[1, lower] = True
                if rows.any(axis=0).all():
                    yield rows


@pytest.mark.parametrize("indel", INDEL_MODELS)
def test_refining_a_pair_finds_its_best_path(indel):
    gene = GeneSpec("gene", "protein", ("WHCYK", "HYKW"), "LG+G4", indel)
    random = Random(0)
    state = starting_state(Posterior(Problem(("a", "b"), (gene,))), random)
    state.set_lengths(np.array([0.5]))
    scored = []
    for rows in alignments(5, 4):
        state.set_rows(rows)
        scored.append((state.log_target(), rows))
    scored.sort(key=lambda pair: pair[0])
    state.set_rows(scored[0][1])
    refine(state, random)
    assert state.log_target() == pytest.approx(scored[-1][0], abs=1e-4)
