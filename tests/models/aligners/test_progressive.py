"""A progressive start keeps private insertions apart, and joins fragments to the rest."""

import math

import numpy as np
import pytest

from coalign.mcmc.dated_state import history_state
from coalign.models.aligners.distances import neighbour_joining
from coalign.models.aligners.progressive import JoinOptions, align_progressively
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem

CORE, INSERTION = "MKVLAEWQFHGDSTCYPNRIWEHKFMDYCQ", "GGNGGS"


def aligned(sequences, most_misses):
    """Align along a ladder, in the order given, with the best path at each join."""
    names, places = tuple(map(str, range(len(sequences)))), np.arange(len(sequences))
    distances = 0.05 * np.abs(places[:, None] - places) + 0.1 * (places[:, None] != places)
    problem = Problem(names, (GeneSpec("gene", "protein", tuple(sequences), "LG", "rs07"),), {})
    state = history_state(Posterior(problem), neighbour_joining(distances))
    state.pair.greedy = True
    steps = JoinOptions(state.pair, Random(0), most_misses=most_misses)
    rows = align_progressively(state.genes[0], steps)
    assert rows.sum(axis=1).tolist() == list(map(len, sequences))
    return rows


@pytest.mark.parametrize(("most_misses", "own_columns"), [(2, 12), (math.inf, 0)])
def test_insertions_at_the_two_ends_of_a_ladder_stay_apart(most_misses, own_columns):
    longer = CORE[:15] + INSERTION + CORE[15:]
    residues = aligned([longer, *[CORE] * 8, longer], most_misses).sum(axis=0)
    assert np.sum(residues == 10) == len(CORE)
    assert np.sum(residues == 1) == own_columns


def test_fragments_in_a_row_make_no_insertion_of_what_they_lack():
    assert aligned([CORE, *[CORE[:18]] * 3, *[CORE] * 6], 2).shape[1] == len(CORE)
