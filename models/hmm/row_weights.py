"""This module gathers a local HMM's transition weights for the rows of the Forward pass.

They are worked out when a row first needs them, since most kinds of row never occur. They include
the row's terminal factors. Each member of a cell has up to three transitions into the row below,
and three within its own row.
"""

from typing import Any

from ..compiled.jit import inline, routine
from ..compiled.simd import DOUBLES, load_one
from ..compiled.struct import Floats2
from .compose import NO_STATE, STEPS
from .cuts import free_cut_branch
from .local_hmm import LocalHMM, silent_closure, weigh_transition
from .terminal_gaps import border_factors, terminal_factors

DIAGONAL, DOWN, INSERTION = range(3)
"""A step into a row has the inner node and the free one, or the inner node, or neither.

DIAGONAL and DOWN also number the members that those steps enter.
"""
ALONG, SILENT = range(2)
"""A step within a row has the inner node and the free one, or just the inner, or is INSERTION."""
_ENDS = 8
"""The outer nodes of a pair or a star have at most this many subsets."""


@inline
def step_weight(weights: Floats2, member: int, step: int) -> Any:
    """Return the weight of a member's step, in every lane."""
    return load_one(weights, member * STEPS + step)


@inline
def _weight(local: LocalHMM, state: int, column: int, at_end: int) -> float:
    following = local.hmm.successor[state, column]
    if following == NO_STATE:
        return 0.0
    return weigh_transition(local, state, following) * terminal_factors(local, at_end, following)


@routine
def _fill_entering(local: LocalHMM, above: int, kind: int, at_end: int) -> None:
    hmm, weights = local.hmm, local.entering[above * len(local.hmm.size) + kind]
    for member in range(hmm.size[above]):
        state = hmm.members[above, member]
        weights[member, DIAGONAL] = _weight(local, state, kind | hmm.inner | hmm.free_node, at_end)
        weights[member, DOWN] = _weight(local, state, kind | hmm.inner, at_end)
        weights[member, INSERTION] = _weight(local, state, kind, at_end) if hmm.inner else 0.0


@inline
def _either(local: LocalHMM, one: float, other: float) -> float:
    return max(one, other) if local.greedy else one + other


@inline
def _fill_pair_powers(local: LocalHMM, kind: int) -> None:
    """Write the powers of the 2 × 2 matrix of the coupled members, by way of silent ones too."""
    weights, powers, first = (
        local.within[kind],
        local.pair_powers[kind],
        local.hmm.first_coupled[kind],
    )
    one, other, silent = weights[first], weights[first + 1], weights[first + 2]
    a = p = _either(local, one[ALONG], one[SILENT] * silent[ALONG])
    b = q = _either(local, one[INSERTION], one[SILENT] * silent[INSERTION])
    c = r = _either(local, other[ALONG], other[SILENT] * silent[ALONG])
    d = s = _either(local, other[INSERTION], other[SILENT] * silent[INSERTION])
    for lane in range(DOUBLES):
        powers[0, lane], powers[1, lane], powers[2, lane], powers[3, lane] = p, q, r, s
        p, q = _either(local, p * a, q * c), _either(local, p * b, q * d)
        r, s = _either(local, r * a, s * c), _either(local, r * b, s * d)


@routine
def _fill_within(local: LocalHMM, kind: int, at_end: int) -> None:
    """Write the weights within a row. Those into the silent state include its own loop.

    A star whose free sequence has an unsequenced end gets no silent column.
    """
    hmm, weights = local.hmm, local.within[kind]
    closure = silent_closure(local) if free_cut_branch(local) < 0 else 0.0
    for member in range(hmm.size[kind]):
        state = hmm.members[kind, member]
        weights[member, INSERTION] = _weight(local, state, hmm.free_node, at_end)
        if hmm.inner:
            weights[member, ALONG] = _weight(local, state, hmm.inner | hmm.free_node, at_end)
            weights[member, SILENT] = closure * _weight(local, state, hmm.inner, at_end)
    for member in range(hmm.first_along[kind] if local.terminal_factor != 1.0 else 0):
        local.border_factors[kind, member] = border_factors(
            local, at_end, hmm.members[kind, member]
        )
    for member in range(hmm.first_along[kind], hmm.first_coupled[kind]):
        power = 1.0
        for lane in range(DOUBLES):
            power *= weights[member, INSERTION]
            local.powers[kind, member, lane] = power
    if hmm.inner:
        _fill_pair_powers(local, kind)


@inline
def prepare_within(local: LocalHMM, kind: int, at_end: int) -> None:
    """Bring up to date the weights within a row of this kind, with these nodes at an end."""
    if local.within_version[kind] != local.version * _ENDS + at_end:
        local.within_version[kind] = local.version * _ENDS + at_end
        _fill_within(local, kind, at_end)


@inline
def prepare_entering(local: LocalHMM, above: int, kind: int, at_end: int) -> None:
    """Bring up to date the weights into a row of one kind from a row of another."""
    if local.entering_version[above, kind] != local.version * _ENDS + at_end:
        local.entering_version[above, kind] = local.version * _ENDS + at_end
        _fill_entering(local, above, kind, at_end)
