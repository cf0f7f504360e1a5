"""An inner node and its three branches, as the node, parent and SPR moves see them."""

from ...models.alignment.lattice import Lattice, number_residues
from ...models.alignment.neighbourhood import Neighbourhood
from ...models.alignment.transcribe import read_history
from ...models.compiled.jit import routine
from ...models.compiled.random import Random
from ...models.compiled.struct import Singles
from ...models.gene import Gene, load_branches
from ...models.substitution.profiles import join, weigh
from ...models.tree import Tree, onward_shuffled
from .cuts import Windows, draw_windows

FIRST, SECOND, STEM = range(3)
"""The branches of the shapes STAR and NODE. The stem enters the node, and the others leave it."""


@routine
def place_star(star: Neighbourhood, tree: Tree, stem: int, random: Random) -> None:
    star.arcs[FIRST], star.arcs[SECOND] = onward_shuffled(tree, stem, random)
    star.arcs[STEM] = stem


@routine
def enter_star(gene: Gene, star: Neighbourhood, windows: Windows, random: Random) -> bool:
    """Read the star into the gene's lattice and draw its windows. False if there are none."""
    read_history(gene.lattice, star, gene.history)
    key = gene.key + gene.tree.clades[star.arcs[STEM]]
    if not draw_windows(windows, key, gene.lattice.rows, random):
        return False
    load_branches(star, gene)
    return True


@routine
def weigh_rows(
    gene: Gene, lattice: Lattice, star: Neighbourhood, sides: tuple[Singles, Singles], out: Singles
) -> None:
    """The rows' profiles at the node, from the messages of its first and second neighbours."""
    for side in (FIRST, SECOND):
        number_residues(lattice, star.hmm.child[side], gene.indices[side])
    first, second = (sides[FIRST], gene.indices[FIRST]), (sides[SECOND], gene.indices[SECOND])
    join(gene.process.equilibrium, first, second, lattice.rows, out)
    weigh(gene.process.equilibrium, out, lattice.rows)
