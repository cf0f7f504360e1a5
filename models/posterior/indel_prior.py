"""This module has a gene's indel prior, and carries its paths to and from a local HMM."""

from ..compiled.jit import inline, kernel, routine
from ..hmm.cuts import set_cuts
from ..hmm.lattice import PAIRWISE_SCRATCH, Path
from ..hmm.local_hmm import LocalHMM, set_branch
from ..hmm.projection import project
from ..indel.base import MISSING_TAXON, log_length_probability
from ..indel.partial import AT_SOURCE, log_cut_probability
from ..indel.paths import Part, log_counts_probability, log_surrogate, whole
from ..trees.tree import branch_of, target
from .gene import GeneState, set_path


@inline
def gap_time(gene: GeneState, arc: int, length: float) -> float:
    """Return the time for indels on the arc's branch, were it this long, or MISSING_TAXON."""
    is_missing = gene.is_missing[gene.tree.source[arc]] or gene.is_missing[target(gene.tree, arc)]
    return MISSING_TAXON if is_missing else gene.messages.rate * length


@routine
def gap_time_on(gene: GeneState, arc: int) -> float:
    return gap_time(gene, arc, gene.tree.lengths[branch_of(arc)])


@inline
def cuts_on(gene: GeneState, arc: int) -> int:
    """Return the unsequenced ends of a leaf on the arc, with AT_SOURCE if it leaves that leaf."""
    if not gene.has_partial:
        return 0
    ends = gene.partial[gene.tree.source[arc]]
    return ends | AT_SOURCE if ends else gene.partial[target(gene.tree, arc)]


@routine
def log_part_probability(gene: GeneState, arc: int, time: float, part: Part) -> float:
    """Return log Q of a part of a path, were it on this arc and the time for indels this."""
    return log_cut_probability(gene.indels, time, part, cuts_on(gene, arc), gene.history.spare_path)


@routine
def log_excess(gene: GeneState, time: float, part: Part, cuts: int) -> float:
    """Return a part's log importance weight: log Q, less its log weight in the three-state HMM.

    That of a missing taxon depends on its neighbour's length alone, and is counted there.
    """
    if time == MISSING_TAXON:
        return 0.0
    log = log_cut_probability(gene.indels, time, part, cuts, gene.history.spare_path)
    return log - log_surrogate(gene.indels, part)


@routine
def log_branch_probability(gene: GeneState, branch: int, length: float) -> float:
    """Return log Q of a branch's path, were the branch this long."""
    history, time = gene.history, gap_time(gene, 2 * branch, length)
    if gene.indels.gap_classes == 1 and time != MISSING_TAXON and not cuts_on(gene, 2 * branch):
        return log_counts_probability(gene.indels, time, history.counts[branch])
    path = whole(history.paths[branch], history.steps[branch])
    return log_part_probability(gene, 2 * branch, time, path)


@kernel
def log_history(gene: GeneState) -> float:
    """Return the log indel prior: Π over branches Q(path) / Π over inner nodes φ(length)²."""
    history, log = gene.history, 0.0
    for branch in range(len(history.steps)):
        log += log_branch_probability(gene, branch, gene.tree.lengths[branch])
    for node in range(gene.tree.leaves, len(history.residues)):
        log -= 2.0 * log_length_probability(gene.indels, history.residues[node])
    return log / gene.indels.power


@routine
def load_branch(local: LocalHMM, branch: int, gene: GeneState, arc: int, length: float) -> None:
    """Give a branch of the local HMM the gene's pair HMM on an arc, were it this long."""
    set_branch(local, branch, gene.indels, gap_time(gene, arc, length))
    if cuts_on(gene, arc):
        set_cuts(local, branch, gene.indels, cuts_on(gene, arc))


@routine
def load_branches(local: LocalHMM, gene: GeneState) -> None:
    """Give the local HMM the gene's pair HMM on each of its arcs."""
    for branch in range(len(local.arcs)):
        arc = local.arcs[branch]
        load_branch(local, branch, gene, arc, gene.tree.lengths[branch_of(arc)])


@routine
def write_history(gene: GeneState, local: LocalHMM, path: Path) -> None:
    """Put a composite path on the local HMM's arcs. This overwrites PAIRWISE_SCRATCH."""
    hmm, pairwise = local.hmm, gene.lattice.branch_paths[PAIRWISE_SCRATCH]
    for branch in range(len(local.arcs)):
        steps = project(hmm, path, hmm.parent[branch], hmm.child[branch], pairwise)
        set_path(gene, local.arcs[branch], pairwise, steps)
