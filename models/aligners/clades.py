"""This module holds an aligned clade as partial likelihoods, and passes them up a branch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import kernel
from ..compiled.simd import aligned_zeros
from ..compiled.struct import Float32s
from ..indel.base import IndelProcess
from ..indel.two_class import TWO_CLASS
from ..likelihood.partials import SitePartials, join
from ..likelihood.process import fill_transition_matrix
from ..likelihood.transform import TILE, transform
from ..posterior.gene import GeneState


class AlignedClade(NamedTuple):
    """`AlignedClade` is a subtree whose leaves are aligned."""

    leaves: list[int]
    rows: NDArray[np.bool_]
    partials: Float32s
    """`partials` holds each column's partial likelihoods at the top of the clade's branch."""
    time: float
    misses: NDArray[np.intp]
    """`misses` counts, for each column, the latest joins in a row that matched nothing to it."""


def typical_hmm(time: float) -> NDArray[np.float64]:
    """Return a two-class pair HMM, whatever the run's model, as it does not smear fragments."""
    indels = IndelProcess(TWO_CLASS)
    indels.set_values({parameter.name: parameter.typical for parameter in TWO_CLASS.parameters})
    return indels.hmm_at(time)


def leaf_clade(gene: GeneState, leaf: int, time: float) -> AlignedClade:
    sequence = gene.model.sequences[leaf]
    rows = np.ones((1, len(sequence)), bool)
    misses = np.zeros(len(sequence), np.intp)
    return AlignedClade([leaf], rows, pass_letters(gene, sequence, time), time, misses)


def pass_letters(gene: GeneState, letters: NDArray[np.integer], time: float) -> Float32s:
    slots = np.append(0, letters + 1).astype(np.int32)
    partials = gene.process.letters
    return pass_up(
        gene, SitePartials(partials, slots), SitePartials(partials, np.zeros_like(slots)), time
    )


def pass_up(gene: GeneState, left: SitePartials, right: SitePartials, time: float) -> Float32s:
    count = len(right.slots) - 1
    joined, out = aligned_zeros((2, (count + 1 + TILE) * gene.process.width), np.float32)
    _join_and_pass(gene, left, right, time, joined, out)
    return out


@kernel
def _join_and_pass(
    gene: GeneState,
    left: SitePartials,
    right: SitePartials,
    time: float,
    joined: Float32s,
    out: Float32s,
) -> None:
    """Do one step of pruning: out = P(time) (left ∘ right), by column (Felsenstein 1981)."""
    count = len(right.slots) - 1
    join(gene.process.equilibrium, left, right, count, joined)
    fill_transition_matrix(gene.process, time, gene.matrix)
    transform(gene.matrix, gene.process.states, joined, count + 1, out)


def by_state(
    gene: GeneState, partials: Float32s, columns: int, weights: Float32s | float
) -> Float32s:
    """Return the partials by [column, state], weighted and summed over the rate categories."""
    weighed = partials.reshape(-1, gene.process.width)[1 : columns + 1] * weights
    return weighed.reshape(columns, -1, gene.process.states, gene.process.abreast).sum(axis=(1, 3))


def letter_odds(gene: GeneState, time: float) -> NDArray[np.float32]:
    """Return the likelihood ratio that each [letter, letter] is homologous at this time."""
    process, count = gene.process, len(gene.process.meanings)
    passed = pass_letters(gene, np.arange(count - 1), time)
    above, below = (x.reshape(-1, process.width)[1:count] for x in (passed, process.letters))
    return (above * process.equilibrium) @ below.T
