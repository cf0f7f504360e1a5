"""Viterbi refinement, against a search of every path."""

from itertools import combinations

import numpy as np
import pytest

from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.indel import INDEL_MODELS
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.moves.refine import refine


def alignments(first, second):
    """Every pair of rows with these numbers of residues and no empty column."""
    for width in range(max(first, second), first + second + 1):
        for upper in combinations(range(width), first):
            for lower in combinations(range(width), second):
                rows = np.zeros((2, width), bool)
                rows[0, upper] = rows[1, lower] = True
                if rows.any(axis=0).all():
                    yield rows


def ranked(indel):
    """A state of two sequences, and all its alignments from the worst to the best."""
    gene = GeneSpec("gene", "protein", ("WHCYK", "HYKW"), "LG+G4", indel)
    state = starting_state(Posterior(Problem(("a", "b"), (gene,))), Random(0))
    state.set_lengths(np.array([0.5]))
    scored = []
    for rows in alignments(5, 4):
        state.set_rows(rows)
        scored.append((state.log_target(), rows))
    return state, sorted(scored, key=lambda pair: pair[0])


@pytest.mark.parametrize("indel", [n for n, m in INDEL_MODELS.items() if m.gap_classes == 1])
def test_refining_a_pair_finds_its_best_path(indel):
    state, scored = ranked(indel)
    state.set_rows(scored[0][1])
    refine(state, Random(0))
    assert state.log_target() == pytest.approx(scored[-1][0], abs=1e-4)


def test_with_two_classes_refining_never_loses_and_leaves_all_but_the_best_paths():
    state, scored = ranked("two-class")
    for before, rows in scored[::-20]:
        state.set_rows(rows)
        refine(state, Random(0))
        assert state.log_target() >= max(before, scored[-10][0]) - 1e-4
