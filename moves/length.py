"""This move proposes new lengths for single branches.

With the partial likelihoods a and b of both ends in the eigenbasis, a matched pair of residues has
the likelihood ratio

    R(t) = R(0) + Σ over rate categories and eigenvalues λ of weight · a · b · (exp(λt) - 1)

so that each length tried costs one inner product a site. The walk is in y = asinh √t, where the
posterior is about equally wide for short branches and for long ones.
"""

import math

from ..mcmc.history_state import HistoryState
from ..mcmc.metropolis import accept
from ..mcmc.move import Move, Tally
from ..mcmc.tuning import HasStepSize, StepSize
from ..models.compiled.jit import kernel, routine
from ..models.compiled.random import Random, normal
from ..models.likelihood.eigenbasis import expand_matches, log_odds_at, rotate
from ..models.likelihood.message_cache import length_changed, slot_count
from ..models.likelihood.messages import at_source, with_scales
from ..models.likelihood.partials import through
from ..models.posterior.gene import FIRST_MAP, GeneState
from ..models.posterior.indel_prior import log_branch_probability
from ..models.trees.prior import log_length_density
from ..models.trees.tree import begin_tour, branch_of, is_forward, next_on_tour, reverse

_STEPS = 5
_HERE, _THERE, _NEAR, _FAR = range(4)
"""These rows of `scratch_partials` hold a branch's two ends, and the same in the eigenbasis."""


class LengthMove(HasStepSize, Move[HistoryState]):
    """Offer each branch a new length, several times."""

    name = "length"
    space = HistoryState
    alters = ("lengths",)

    def prepare(self, state: HistoryState) -> bool:
        self._step = StepSize(0.1)
        return True

    def run(self, state: HistoryState, random: Random) -> Tally:
        return _tour(state, self._step.size, random)


@routine
def expand_branch(gene: GeneState, arc: int) -> None:
    """Find the coefficients of R(t) for each match on the arc's branch."""
    messages, spectrum, back = gene.messages, gene.spectrum, reverse(arc)
    spectrum.is_foreground = messages.is_foreground[branch_of(arc)]
    process = spectrum.foreground if spectrum.is_foreground else spectrum.process
    residues = gene.history.residues[gene.tree.source[arc]]
    here, there = (
        at_source(messages, arc, gene.scratch_partials[_HERE]),
        at_source(messages, back, gene.scratch_partials[_THERE]),
    )
    there = through(there, gene.history.partners[back], residues, gene.scratch_maps[FIRST_MAP])
    slots = slot_count(messages, arc)
    if messages.scales.is_on:
        here, slots = with_scales(messages, arc, here, there), residues + 1
    near = rotate(process, here, slots, gene.scratch_partials[_NEAR])
    far = rotate(process, there, slot_count(messages, back), gene.scratch_partials[_FAR])
    expand_matches(spectrum, (here, there), (near, far), residues)


@routine
def _log_target(state: HistoryState, branch: int, others: float, length: float) -> float:
    """Return the terms that depend on a branch's length t, with dt/dy ∝ √(t (1 + t))."""
    log = log_length_density(state.tree_prior, state.tree, others, length)
    log += 0.5 * math.log(length * (1.0 + length))
    for index in range(len(state.genes)):
        gene = state.genes[index]
        log += log_branch_probability(gene, branch, length)
        log += gene.heat * log_odds_at(gene.spectrum, gene.messages.rate * length)
    return log


@routine
def _walk(state: HistoryState, arc: int, step: float, random: Random) -> int:
    """Make several Metropolis steps on one branch's length, and count those accepted."""
    branch, lengths = branch_of(arc), state.tree.lengths
    for index in range(len(state.genes)):
        expand_branch(state.genes[index], arc)
    others = lengths[:branch].sum() + lengths[branch + 1 :].sum()
    current, accepted = _log_target(state, branch, others, lengths[branch]), 0
    for _ in range(_STEPS):
        # A negative y gives the same length as -y, so the walk reflects at 0.
        root = math.sinh(math.asinh(math.sqrt(lengths[branch])) + step * normal(random))
        proposed = _log_target(state, branch, others, root * root)
        if accept(random, proposed - current):
            lengths[branch], current, accepted = root * root, proposed, accepted + 1
    if accepted:
        for index in range(len(state.genes)):
            length_changed(state.genes[index].messages, arc)
    return accepted


@kernel
def _tour(state: HistoryState, step: float, random: Random) -> Tally:
    arc, accepted = begin_tour(state.tree, random), 0
    for _ in range(len(state.tree.source)):
        if is_forward(arc):
            accepted += _walk(state, arc, step, random)
        arc = next_on_tour(state.tree, arc)
    return _STEPS * len(state.tree.lengths), accepted
