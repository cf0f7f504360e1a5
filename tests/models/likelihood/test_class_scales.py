"""Sites that are constant in one half of a large tree and fast in the other."""

import numpy as np
import pytest
from scipy.special import logsumexp

from coalign.mcmc.chain import Chain
from coalign.mcmc.start import blank_state
from coalign.models.compiled.jit import kernel
from coalign.models.compiled.random import Random
from coalign.models.hmm.projection import read_history
from coalign.models.likelihood.eigenbasis import log_odds_at
from coalign.models.posterior.gene import log_likelihood_on
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.models.trees.tree import Tree, exchange_sources
from coalign.moves.length import LengthMove, expand_branch
from coalign.moves.nni import _draw_quartets
from coalign.moves.support.quartet import log_likelihood_ratio
from coalign.testing.reference.substitution import letters_of
from coalign.testing.reference.trees import hang

VALUES = {"alpha": 0.3, "invariant": 0.2, "rate_spread": 2.0}
SITES = 6


def balanced(leaves, length):
    edges, nodes = [], list(range(leaves))
    for parent in range(leaves, 2 * leaves - 2):
        edges += [(parent, nodes.pop(0)), (parent, nodes.pop(0))]
        nodes.append(parent)
    return hang([*edges, tuple(nodes)], np.full(2 * leaves - 3, length))


def divided(leaves, model="JC+G4", indel="none", length=0.5):
    """Return a state with such sites, and a few gaps, and the reference's likelihood of a tree."""
    generator, letters = np.random.default_rng(0), letters_of(model, VALUES)
    table = generator.choice(list(letters.states), (leaves, SITES))
    table[: leaves // 2, ::2] = table[leaves // 2 :, 1::2] = letters.states[0]
    rows = np.ones((2 * leaves - 2, SITES), bool)
    rows[1:leaves] = generator.random((leaves - 1, SITES)) > 0.05
    aligned = tuple(map("".join, np.where(rows[:leaves], table, "-")))
    sequences = tuple(row.replace("-", "") for row in aligned)
    alphabet = "protein" if model == "BB8" else "dna"
    spec = GeneSpec("gene", alphabet, sequences, model, indel, rows=aligned)
    problem = Problem(tuple(map(str, range(leaves))), (spec,), fixed=("alignment",))
    state, tree = blank_state(Posterior(problem)), balanced(leaves, length)
    state.set_history(Tree(tree.branches, tree.lengths), [rows])
    state.set_values({name: x for name, x in VALUES.items() if name in state.values})

    def reference(tree):
        return pruned_in_logs(
            letters, hang(tree.source.reshape(-1, 2).tolist(), tree.lengths), aligned
        )

    return state, reference


def pruned_in_logs(letters, tree, aligned):
    logs = np.zeros((len(tree.branches) + 1, len(letters.rates), SITES, len(letters.states)))
    for leaf, row in enumerate(aligned):
        is_ruled_out = [[x not in ("-", state) for state in letters.states] for x in row]
        logs[leaf][:, np.array(is_ruled_out)] = -np.inf
    with np.errstate(divide="ignore"):
        matrices = np.log(letters.transitions(tree.lengths).clip(0))
    for (parent, child), matrix in zip(tree.branches[::-1], matrices[::-1], strict=True):
        logs[parent] += np.logaddexp.reduce(logs[child][:, :, None] + matrix[:, None], axis=-1)
    return logsumexp(logs[0] + np.log(letters.equilibrium())[:, None], axis=(0, 2)).sum()


@kernel
def on_arc(gene, arc):
    return log_likelihood_on(gene, arc)


@kernel
def length_ratio(gene, arc, new):
    expand_branch(gene, arc)
    return log_odds_at(gene.spectrum, new) - log_odds_at(gene.spectrum, gene.tree.lengths[arc >> 1])


@kernel
def interchange(state, centre, random):
    old, new = _draw_quartets(state, centre, random)
    gene, quartet = state.genes[0], state.quartets[old]
    read_history(gene.lattice, quartet, gene.history)
    log_ratio = log_likelihood_ratio(gene, quartet, old, new)
    exchange_sources(state.tree, quartet.arcs[old], quartet.arcs[new])
    return log_ratio


def central_arc(tree):
    return int(np.flatnonzero(tree.source.reshape(-1, 2).min(axis=1) == 2 * tree.leaves - 4)[0]) * 2


@pytest.mark.parametrize(
    ("leaves", "model", "indel"),
    [(1024, "JC+G4", "none"), (512, "JC+G4+I", "rs07"), (256, "BB8", "none")],
)
def test_the_likelihood_is_right_on_every_arc_where_one_scale_fails(leaves, model, indel):
    state, reference = divided(leaves, model, indel)
    expected, arcs = reference(state.tree), range(0, len(state.tree.source), 7)
    assert max(abs(on_arc(state.genes[0], arc) - expected) for arc in arcs) > 10
    state.choose_scaling()
    assert [on_arc(state.genes[0], arc) for arc in arcs] == pytest.approx(
        [expected] * len(arcs), abs=0.01
    )


@pytest.mark.parametrize("indel", ["none", "rs07"])
def test_the_ratios_of_length_and_nni_are_right_too(indel):
    state, reference = divided(512, "JC+G4+I", indel)
    state.choose_scaling()
    tree, arc = state.tree, central_arc(state.tree)
    before, lengths = reference(tree), tree.lengths.copy()
    found, lengths[arc >> 1] = length_ratio(state.genes[0], arc, 0.01), 0.01
    state.set_lengths(lengths)
    between = reference(tree)
    assert found == pytest.approx(between - before, abs=1e-3)
    found = interchange(state, arc, Random(0))
    assert found == pytest.approx(reference(tree) - between, abs=0.01)


def test_a_chain_turns_the_scales_on_by_itself_and_its_checkpoint_keeps_them():
    state, reference = divided(512)
    Chain(state, [(LengthMove(), 1.0)], Random(0)).sweep(tune=False)
    restored = blank_state(state.posterior)
    restored.restore(state.save())
    assert restored.log_likelihood() == state.log_likelihood()
    assert state.log_likelihood() == pytest.approx(reference(state.tree), abs=0.01)


@pytest.mark.parametrize(("leaves", "length"), [(8, 0.5), (32, 0.5), (512, 0.001)])
def test_data_that_are_far_from_underflow_keep_the_one_quick_scale(leaves, length):
    state, reference = divided(leaves, length=length)
    state.choose_scaling()
    assert not state.genes[0].messages.scales.is_on
    assert state.log_likelihood() == pytest.approx(reference(state.tree), abs=0.01)
