"""This module places a star, an inner node with its three branches, for a realignment."""

from ...models.compiled.jit import routine
from ...models.compiled.random import Random
from ...models.embedding.columns import ColumnSums, join_all
from ...models.embedding.prior import sums_on
from ...models.hmm.lattice import Lattice, by_row, label_rows
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.projection import read_history
from ...models.likelihood.messages import message
from ...models.likelihood.partials import SitePartials
from ...models.posterior.gene import GeneState
from ...models.posterior.indel_prior import load_branches
from ...models.trees.tree import Tree, onward_shuffled, reverse
from .breakpoints import Windows, draw_windows

FIRST, SECOND, STEM = range(3)
"""These are the branches of STAR and NODE. The *stem* enters the node, and the others leave it."""


@routine
def place_star(star: LocalHMM, tree: Tree, stem: int, random: Random) -> None:
    """Put the star on the stem's target, with its other two branches in random order."""
    star.arcs[FIRST], star.arcs[SECOND] = onward_shuffled(tree, stem, random)
    star.arcs[STEM] = stem


@routine
def enter_star(gene: GeneState, star: LocalHMM, windows: Windows, random: Random) -> bool:
    """Read the star into the gene's lattice and draw its windows. Return whether there are any."""
    if not read_history(gene.lattice, star, gene.history):
        return False
    key = gene.key + gene.tree.clades[star.arcs[STEM]]
    if not draw_windows(windows, key, gene.lattice.rows, random):
        return False
    load_branches(star, gene)
    return True


@routine
def side_by_row(gene: GeneState, star: LocalHMM, side: int) -> SitePartials:
    """Return the message of the star's first or second neighbour, indexed by the lattice's rows.

    The result uses the side's scratch map: FIRST_MAP or SECOND_MAP.
    """
    inwards = message(gene.messages, reverse(star.arcs[side]))
    return by_row(gene.lattice, star.hmm.child[side], inwards, gene.scratch_maps[side])


@routine
def sum_rows(
    gene: GeneState, lattice: Lattice, star: LocalHMM, inwards: tuple[int, int], out: ColumnSums
) -> None:
    """Write the embedding's sums for a star's rows, from the arcs out of its first two neighbours.

    This overwrites FIRST_MAP and SECOND_MAP.
    """
    sums, maps = gene.messages.sums, gene.scratch_maps
    for side in (FIRST, SECOND):
        message(gene.messages, inwards[side])
        label_rows(lattice, star.hmm.child[side], gene.in_order, maps[side])
    first = sums_on(sums, inwards[FIRST]), maps[FIRST]
    join_all(first, (sums_on(sums, inwards[SECOND]), maps[SECOND]), lattice.rows, out)


@routine
def sum_own_rows(gene: GeneState, star: LocalHMM) -> ColumnSums:
    """Return the embedding's sums, if it has any, for the star that is in the gene's lattice."""
    sums = gene.messages.sums
    if sums.power:
        inwards = reverse(star.arcs[FIRST]), reverse(star.arcs[SECOND])
        sum_rows(gene, gene.lattice, star, inwards, sums.rows)
    return sums.rows
