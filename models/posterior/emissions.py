"""This module gives the odds of a gene's matches: those of its letters, and of any embedding."""

from ..compiled.jit import inline, kernel
from ..compiled.struct import Float32s
from ..embedding.columns import ColumnSums, Matchable, log_match_odds
from ..embedding.prior import log_odds_behind, sums_on
from ..hmm.lattice import Emissions
from ..likelihood.messages import message
from ..likelihood.partials import SitePartials
from ..trees.tree import reverse, target
from .gene import GeneState


@inline
def matchable(gene: GeneState, rows: ColumnSums, arc: int) -> Matchable:
    """Return the embedding's sums of these rows, and of the residues at an arc's source."""
    return Matchable(rows, sums_on(gene.messages.sums, arc), gene.messages.sums.power)


@inline
def emissions(gene: GeneState, rows: Float32s, row_sums: ColumnSums, arc: int) -> Emissions:
    """Return the emissions of these rows against the residues at an arc's source."""
    embedded = matchable(gene, row_sums, arc)
    return Emissions(rows, message(gene.messages, arc), gene.process.width, gene.heat, embedded)


@inline
def letter_emissions(
    gene: GeneState, rows: Float32s, positions: SitePartials, heat: float
) -> Emissions:
    """Return emissions that leave out the gene's embedding."""
    unused = gene.messages.sums.rows
    return Emissions(rows, positions, gene.process.width, heat, Matchable(unused, unused, 0.0))


@inline
def no_emissions(gene: GeneState) -> Emissions:
    """Return placeholder emissions for a lattice without a free sequence, which ignores them."""
    return letter_emissions(gene, gene.matrix, SitePartials(gene.matrix, gene.no_residues), 1.0)


@kernel
def log_embedding_factor(gene: GeneState) -> float:
    """Return the log of the factor that the gene's embedding adds to the prior on alignments."""
    sums, arc = gene.messages.sums, gene.tree.arcs[0, 0]
    message(gene.messages, reverse(arc))
    ends = matchable(gene, sums_on(sums, reverse(arc)), arc)
    log, partners = sums.power * log_odds_behind(sums, reverse(arc)), gene.history.partners[arc]
    for residue in range(1, gene.history.residues[target(gene.tree, arc)] + 1):
        log += log_match_odds(ends, residue, partners[residue]) if partners[residue] else 0.0
    return log / gene.indels.power
