"""This module computes importance weights: a path's true weight over its weight in a lattice.

A lattice takes φ to be geometric, which may be wrong for a short node, and it has one class of gap.
With several classes, or a partial leaf, these functions overwrite PAIRWISE_SCRATCH.
"""

import math

from ...models.compiled.jit import routine
from ...models.compiled.simd import run_length
from ...models.compiled.struct import Indices
from ...models.hmm.compose import Composite
from ...models.hmm.cuts import log_cut_factors
from ...models.hmm.lattice import PAIRWISE_SCRATCH, Path, append
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.projection import project, same_states
from ...models.indel.base import END, MATCH, MISSING_TAXON, START, log_length_probability
from ...models.indel.paths import Part
from ...models.posterior.gene import GeneState
from ...models.posterior.indel_prior import log_excess


@routine
def _residues(hmm: Composite, states: Indices, node: int) -> int:
    residues = step = 0
    while step < len(states):
        times = run_length(states, step, len(states))
        residues += times if hmm.column[states[step]] & node else 0
        step += times
    return residues


@routine
def _log_for_length(gene: GeneState, local: LocalHMM, node: int, residues: int) -> float:
    """Return (k - 2) log(φ(n) / r^n) for an inner node of n residues next to k missing taxa.

    Here r is the ratio of the lattice's geometric φ. A node that exceeds the capacity gets -inf.
    """
    if residues > gene.history.capacity:
        gene.history.overflowed = 1
        return -math.inf
    hmm, power = local.hmm, -2.0
    for branch in range(len(local.arcs)):
        if local.times[branch] == MISSING_TAXON and (hmm.parent[branch] | hmm.child[branch]) & node:
            power += 1.0
    return power * (
        log_length_probability(gene.indels, residues) - residues * gene.indels.log_ratio
    )


@routine
def _log_for_gaps(gene: GeneState, local: LocalHMM, path: Path, ends: tuple[int, int]) -> float:
    """Return Σ log(Q / its three-state surrogate) over the branches, for a part of a path."""
    hmm, pairwise, log = local.hmm, gene.lattice.branch_paths[PAIRWISE_SCRATCH], 0.0
    for branch in range(len(local.arcs)):
        cuts = local.cuts[branch]
        if cuts or gene.indels.gap_classes > 1:
            steps = project(hmm, path, hmm.parent[branch], hmm.child[branch], pairwise)
            part = Part(pairwise[:steps], *ends)
            log += log_excess(gene, local.times[branch], part, cuts)
            log -= log_cut_factors(local, branch, part) if cuts else 0.0
    return log


@routine
def log_importance_weight(gene: GeneState, local: LocalHMM, path: Path) -> float:
    """Return log(target weight / proposal weight) of a whole path.

    Adding its change to the log Hastings ratio restores the true model.
    """
    log = 0.0
    for node in local.hmm.inner_nodes:
        log += _log_for_length(
            gene, local, node, _residues(local.hmm, path.states[: path.steps], node)
        )
    if (gene.indels.gap_classes == 1 and not local.cut_branches) or log == -math.inf:
        return log
    return log + _log_for_gaps(gene, local, path, (START, END))


@routine
def _log_in_context(
    gene: GeneState, local: LocalHMM, head: Indices, middle: Indices, tail: Indices
) -> float:
    """Return `_log_for_gaps` of the middle, extended to the nearest gapless column on each side.

    This overwrites the sampled path of the gene's other lattice.
    """
    hmm, path, start, stop = local.hmm, gene.other_lattice.sampled, len(head), 0
    while start > 0 and hmm.column[head[start - 1]] != hmm.gapless:
        start -= 1
    while stop < len(tail) and hmm.column[tail[stop]] != hmm.gapless:
        stop += 1
    fits = append(path, 0, head[start:]) and append(path, path.steps, middle)
    if not (fits and append(path, path.steps, tail[:stop])):
        return -math.inf
    ends = MATCH if start > 0 else START, MATCH if stop < len(tail) else END
    return _log_for_gaps(gene, local, path, ends)


@routine
def log_importance_ratio(
    gene: GeneState, local: LocalHMM, around: tuple[Indices, Indices], old: Indices, new: Indices
) -> float:
    """Return the change in a path's log importance weight when `new` states replace `old` ones."""
    if same_states(old, new):
        return 0.0
    hmm, (head, tail), log = local.hmm, around, 0.0
    for node in hmm.inner_nodes:
        before, after = _residues(hmm, old, node), _residues(hmm, new, node)
        if before != after:
            rest = _residues(hmm, head, node) + _residues(hmm, tail, node)
            log += _log_for_length(gene, local, node, rest + after)
            log -= _log_for_length(gene, local, node, rest + before)
    if (gene.indels.gap_classes == 1 and not local.cut_branches) or log == -math.inf:
        return log
    log += _log_in_context(gene, local, head, new, tail)
    return log - _log_in_context(gene, local, head, old, tail)
