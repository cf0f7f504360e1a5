"""The collapsed state: its caches, its checkpoints, its refusals, and its posterior."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from Bio import SeqIO

from coalign.mcmc.collapsed_state import CollapsedState
from coalign.mcmc.start import starting_history
from coalign.models.collapsed.columns import as_columns
from coalign.models.collapsed.limits import blocks_beyond_limit
from coalign.models.compiled.random import Random
from coalign.models.errors import InputError
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.models.trees.tree import Tree
from coalign.runs.sampler.build import complete, move_weights, new_chain, restored_chain
from coalign.testing.chains import phylogeny_of, splits_of
from coalign.testing.reference.histories import homology
from coalign.testing.reference.substitution import letters_of
from tests.mcmc.averages import assert_small, mean_and_error
from tests.models.structures import QUARTET, collapsed_state, rows_from

GLOBINS = Path(__file__).parents[2] / "examples" / "globins10.fasta"
GENES = (
    GeneSpec("one", "dna", ("ACGTTGCA", "ACTTGA", "CGTTGGCA", "AGTGCA", "ACGTCA"), "JC", "tkf91"),
    GeneSpec("two", "dna", ("GGATC", "GATC", "GGTTCA", "ATC", "GGAC"), "HKY+G4", "tkf91"),
)
TWO_GENES = Problem(tuple("abcde"), GENES, {"indel_rate": "lognormal(-1,0.5)"}, "collapsed")


def chain_for(problem, seed=0):
    return new_chain(problem, move_weights({}, problem.state), seed, 0)


def test_the_cached_likelihood_is_that_of_plain_pruning():
    chain = chain_for(replace(TWO_GENES, genes=GENES[:1]))
    for _ in range(30):
        chain.sweep(tune=True)
        tree, rows = phylogeny_of(chain.state), chain.state.rows()
        plain = letters_of("JC", {}).log_likelihood(tree, rows, GENES[0].sequences)
        assert chain.state.log_likelihood() == pytest.approx(plain, abs=1e-3)


def test_undo_takes_back_a_tree_an_alignment_and_lengths():
    state = collapsed_state(["AC", "ACG", "AT", "GC"], Tree(QUARTET, [0.3] * 5), 0.3, 2.0)
    state.set_rows(rows_from("ABCD AB C BD"))
    state.commit()
    saved, targets = state.save(), [state.log_target()]
    state.set_tree(Tree([(0, 4), (2, 4), (1, 5), (3, 5), (4, 5)], [0.3] * 5))
    targets.append(state.log_target())
    state.set_rows(rows_from("AB CD ABCD B"))
    targets.append(state.log_target())
    state.set_lengths(state.tree.lengths * 2)
    targets.append(state.log_target())
    state.undo()
    assert len(set(targets)) == len(targets)
    assert state.log_target() == targets[0]
    np.testing.assert_equal(state.save(), saved)


def test_a_restored_chain_goes_on_bit_for_bit():
    chain = chain_for(TWO_GENES)
    for _ in range(20):
        chain.sweep(tune=True)
    copy = restored_chain(TWO_GENES, move_weights({}, "collapsed"), chain.save())
    for sweep in range(20):
        chain.sweep(tune=sweep < 10)
        copy.sweep(tune=sweep < 10)
        assert copy.draw().scalars == chain.draw().scalars
    np.testing.assert_equal(copy.save(), chain.save())


def test_other_indel_models_are_refused():
    with pytest.raises(InputError, match="tkf91, not rs07"):
        complete(replace(TWO_GENES, genes=(GENES[0], replace(GENES[1], indel="rs07"))))


def staggered(run, fixed):
    """Four runs of residues with no order between them, after a gap-free column."""
    rows = tuple("C" + "-" * run * i + "A" * run + "-" * run * (3 - i) for i in range(4))
    gene = GeneSpec("steps", "dna", ("C" + "A" * run,) * 4, "JC", "tkf91", rows=rows)
    return Problem(tuple("abcd"), (gene,), state="collapsed", fixed=fixed)


def test_a_fixed_alignment_beyond_the_limit_is_refused():
    with pytest.raises(InputError, match=r"steps: columns 2 to 37 .* 100,000 terms"):
        complete(staggered(9, ("alignment",)))


def test_a_fixed_alignment_within_the_limit_stays_as_it_is():
    problem = complete(staggered(8, ("alignment",)))
    chain = chain_for(problem)
    chain.sweep(tune=True)
    assert homology(chain.state.rows()) == homology(Posterior(problem).genes[0].rows)
    assert np.isfinite(chain.state.log_target())


def test_a_start_beyond_the_limit_is_brought_within_it():
    history = starting_history(Posterior(staggered(9, ())), Random(0))
    assert list(blocks_beyond_limit(as_columns(history.rows()[:4]), 1000))
    state = CollapsedState(history.posterior, history.tree, most_terms=1000)
    state.take_over(history)
    assert state.rows().sum(axis=1).tolist() == [10] * 4
    assert np.isfinite(state.log_target())


def test_a_default_run_imports_only_what_the_tree_hmm_shares():
    script = (
        "import sys, coalign.runs.sampler.build;"
        "print([m for m in sys.modules if 'collapsed' in m or 'moves.windows' in m])"
    )
    listed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (
        listed.stdout.strip() == "['coalign.models.collapsed', 'coalign.models.collapsed.columns']"
    )


@pytest.mark.long
def test_both_state_spaces_give_one_posterior_for_globins(effort, seed):
    with GLOBINS.open() as file:
        records = list(SeqIO.parse(file, "fasta"))[::3]
    gene = GeneSpec("ends", "protein", tuple(str(r.seq[:14]) for r in records), "Dayhoff", "tkf91")
    names = ["log_likelihood", "tree_length", "alignment_length", "indel_rate"]
    results = []
    for state in ("history", "collapsed"):
        chain = chain_for(Problem(tuple(r.id for r in records), (gene,), state=state), seed)
        values = []
        for sweep in range(round(2000 * effort) + 200):
            chain.sweep(tune=sweep < 200)
            draw = chain.draw()
            splits = [split in splits_of(draw) for split in (0b0110, 0b1010, 0b1100)]
            values.append([*(draw.scalars[name] for name in names), *splits])
        results.append(mean_and_error(values[200:]))
    (one, one_error), (other, other_error) = results
    names += ["first topology", "second topology", "third topology"]
    assert_small(names, (one - other) / (np.hypot(one_error, other_error) + 1e-9))
