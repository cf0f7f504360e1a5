"""An inner node and its three branches, as the node, parent and SPR moves see them."""

from ...models.compiled.jit import routine
from ...models.compiled.random import Random
from ...models.hmm.lattice import by_row
from ...models.hmm.local_hmm import LocalHMM
from ...models.hmm.projection import read_history
from ...models.likelihood.messages import message
from ...models.likelihood.partials import SitePartials
from ...models.posterior.gene import GeneState, load_branches
from ...models.trees.tree import Tree, onward_shuffled, reverse
from .breakpoints import Windows, draw_windows

FIRST, SECOND, STEM = range(3)
"""The branches of the shapes STAR and NODE. The stem enters the node, and the others leave it."""


@routine
def place_star(star: LocalHMM, tree: Tree, stem: int, random: Random) -> None:
    star.arcs[FIRST], star.arcs[SECOND] = onward_shuffled(tree, stem, random)
    star.arcs[STEM] = stem


@routine
def enter_star(gene: GeneState, star: LocalHMM, windows: Windows, random: Random) -> bool:
    """Read the star into the gene's lattice and draw its windows. False if there are none."""
    if not read_history(gene.lattice, star, gene.history):
        return False
    key = gene.key + gene.tree.clades[star.arcs[STEM]]
    if not draw_windows(windows, key, gene.lattice.rows, random):
        return False
    load_branches(star, gene)
    return True


@routine
def side_by_row(gene: GeneState, star: LocalHMM, side: int) -> SitePartials:
    """The message of the star's first or second neighbour, by the rows of the gene's lattice."""
    inwards = message(gene.messages, reverse(star.arcs[side]))
    return by_row(gene.lattice, star.hmm.child[side], inwards, gene.scratch_maps[side])
