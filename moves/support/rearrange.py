"""This module applies an NNI or an SPR to a history state, with all its caches.

Each routine leaves these invariants true:

- every branch has a path between the sequences at its two ends, in every gene;
- no message, site pattern or transition matrix that the change bears on is marked fresh;
- `tree.clades` has the hashes of the new topology.

The new paths are those that the move has sampled into each gene's lattices.
"""

from ...mcmc.history_state import HistoryState
from ...models.compiled.jit import routine
from ...models.hmm.lattice import PAIRWISE_SCRATCH
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.projection import project
from ...models.indel.history import forget_path
from ...models.likelihood.message_cache import branch_moved
from ...models.posterior.gene import set_path
from ...models.posterior.indel_prior import write_history
from ...models.trees.rearrangement import SPR, regraft
from ...models.trees.tree import branch_of, exchange_sources, hash_clades, reverse
from .star import FIRST, SECOND, STEM


@routine
def apply_nni(state: HistoryState, old_topology: int, new_topology: int) -> None:
    """Go from one of `state.quartets` to another, with the history in each `lattice.sampled`."""
    old, new, genes = state.quartets[old_topology], state.quartets[new_topology], state.genes
    exchange_sources(state.tree, old.arcs[old_topology], old.arcs[new_topology])
    hash_clades(state.tree)
    for index in range(len(genes)):
        gene = genes[index]
        for arc in new.arcs:
            forget_path(gene.history, branch_of(arc))
        write_history(gene, new, gene.lattice.sampled)


@routine
def apply_spr(state: HistoryState, spr: SPR, old: LocalHMM, new: LocalHMM) -> None:
    """Move a subtree from the star `old` to the star `new`.

    The history at the old place is in each gene's `lattice.current`, and gives the path of the
    branch that closes the gap. That at the new place is in its `other_lattice.sampled`.
    """
    regraft(state.tree, spr)
    hash_clades(state.tree)
    new.arcs[FIRST], new.arcs[SECOND], new.arcs[STEM] = spr.place, spr.carried, old.arcs[STEM]
    for index in range(len(state.genes)):
        gene = state.genes[index]
        for arc in (spr.closing, spr.carried, spr.place):
            forget_path(gene.history, branch_of(arc))
            branch_moved(gene.messages, arc)
        path, nodes = gene.lattice.branch_paths[PAIRWISE_SCRATCH], old.hmm.child
        steps = project(old.hmm, gene.lattice.current, nodes[FIRST], nodes[SECOND], path)
        set_path(gene, reverse(spr.closing), path, steps)
        write_history(gene, new, gene.other_lattice.sampled)
