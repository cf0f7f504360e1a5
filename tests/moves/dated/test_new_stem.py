"""A regraft sees its subtree through the new stem, which the harness is too blunt to check."""

import numpy as np
import pytest

from coalign.mcmc.start import starting_state
from coalign.models.compiled.jit import kernel
from coalign.models.compiled.random import Random
from coalign.models.compiled.struct import Float32s2
from coalign.models.posterior.gene import GeneState
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.moves.support.regraft import Regraft, new_stem_message
from coalign.moves.support.star import STEM


@kernel
def write_message(gene: GeneState, plan: Regraft, out: Float32s2) -> None:
    found, width = new_stem_message(gene, plan), gene.process.width
    for residue in range(len(out)):
        for lane in range(width):
            out[residue, lane] = found.partials[found.slots[residue + 1] * width + lane]


def test_the_planned_message_is_that_of_a_tree_with_the_new_stem():
    gene = GeneSpec("gene", "dna", ("ACGTAC", "ACGTTC", "AGGTAC", "CCGTAA"), "HKY+G4", "rs07")
    state = starting_state(Posterior(Problem(tuple("abcd"), (gene,))), Random(0))
    plan, lengths = Regraft(state), state.tree.lengths.copy()

    def message(length):
        plan.new_lengths[STEM] = length
        out = np.zeros((4, state.genes[0].process.width), np.float32)
        write_message(state.genes[0], plan, out)
        return out

    for stem in range(len(state.tree.source)):
        plan.old.arcs[STEM] = stem
        state.set_lengths(lengths)
        old, planned = message(lengths[stem >> 1]), message(0.9)
        state.set_lengths(np.where(np.arange(len(lengths)) == stem >> 1, 0.9, lengths))
        assert planned == pytest.approx(message(0.9), rel=1e-5)
        assert planned != pytest.approx(old, rel=0.01)
