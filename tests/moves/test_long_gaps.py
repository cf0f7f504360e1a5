"""Long gaps, which the moves' three-state HMM makes far too rare, must not hold a chain."""

import numpy as np

from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.moves.branch import BranchMove


def test_equal_sequences_leave_a_needless_insertion_beside_a_deletion():
    sequence = "".join(np.random.default_rng(0).choice(list("ACGT"), 60))
    gene = GeneSpec("gene", "dna", (sequence, sequence), "JC", "two-class")
    priors = {"indel_length": "fixed(1.1)", "long_share": "fixed(0.05)", "long_length": "fixed(15)"}
    state, move = (
        starting_state(Posterior(Problem(("a", "b"), (gene,), priors)), Random(0)),
        BranchMove(),
    )
    state.set_lengths(np.array([0.05]))
    move.prepare(state)
    apart = np.repeat([[1, 1, 0, 1], [1, 0, 1, 1]], [5, 50, 50, 5], axis=1).astype(bool)
    for seed in range(10):
        state.set_rows(apart)
        random = Random(seed)
        for _ in range(300):
            move.run(state, random)
        assert state.draw().scalars["alignment_length"] < 65
