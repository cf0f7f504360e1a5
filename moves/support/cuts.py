"""Choosing the stretches of rows to resample. The choice never looks at the current path."""

import numpy as np

from ...mcmc.attention import Attention, chance, note
from ...mcmc.history_state import HistoryState
from ...models.alignment.band import draw_reach
from ...models.alignment.compose import Composite
from ...models.alignment.lattice import Lattice, Path, Pin, advance, end_pin
from ...models.compiled.jit import routine
from ...models.compiled.random import Random, below, uniform
from ...models.compiled.struct import Floats, Indices, Ints, Struct

_LEAST_REACH = 2
_ROWS_PER_REACH = 32
_ROWS_PER_PLACE = 8
_LONGEST_TRIAL = 1 << 16
_LEAST_ATTENTION = 0.05
_INTEREST_OF_A_GAP = 0.25


class Windows(Struct):
    attention: Attention
    key: int
    """Names the neighbourhood, for the attention."""
    trials: int
    """For ordered over-relaxation; 0 for a plain draw."""
    pool: Path
    starts: Ints
    weights: Floats
    """The trials' paths, where each one starts, and their log weights."""
    reach: int
    spacing: int
    margin: int
    level: float
    """Rows are resampled where the attention passes this."""

    def __init__(self, state: HistoryState, trials: int = 0) -> None:
        residues = sum(len(s) for gene in state.genes for s in gene.model.sequences)
        self.attention = Attention(3 * residues // _ROWS_PER_PLACE, _LEAST_ATTENTION)
        self.trials, self.pool = trials, Path(trials * _LONGEST_TRIAL)
        self.starts, self.weights = np.zeros(trials + 1, np.int64), np.zeros(trials)


@routine
def _is_wanted(windows: Windows, row: int) -> bool:
    """Whether the row, or one within the margin of it, has the attention."""
    near = max(0, row - windows.margin) // _ROWS_PER_PLACE
    for place in range(near, (row + windows.margin) // _ROWS_PER_PLACE + 1):
        if chance(windows.attention, windows.key + place) > windows.level:
            return True
    return False


@routine
def draw_windows(windows: Windows, key: int, rows: int, random: Random) -> bool:
    """Draw the sizes and the level for one neighbourhood. False if no row is wanted."""
    windows.key, windows.level = key, uniform(random)
    windows.reach = draw_reach(random, _LEAST_REACH)
    windows.spacing = _ROWS_PER_REACH * windows.reach
    windows.margin = below(random, 2 * windows.reach + 1)
    wanted = False
    for place in range(rows // _ROWS_PER_PLACE + 1):
        wanted |= chance(windows.attention, key + place) > windows.level
    return wanted


@routine
def next_cut(windows: Windows, row: int, rows: int, random: Random) -> tuple[int, bool]:
    """Where the stretch that starts at a row ends, and whether it is to be resampled."""
    longest = windows.spacing if row else 1 + below(random, windows.spacing)
    wanted, cut = _is_wanted(windows, row), row + 1
    while cut <= rows and cut - row < longest and _is_wanted(windows, min(cut, rows)) == wanted:
        cut += 1
    return cut, wanted


@routine
def pin_at(lattice: Lattice, hmm: Composite, pin: Pin, step: int, row: int) -> tuple[Pin, int]:
    """Follow the current path from a pin until it enters the row; also the steps taken by then."""
    if row > lattice.rows:
        return end_pin(lattice), lattice.current.steps
    while pin.row < row:
        pin = advance(hmm, pin, lattice.current.states[step])
        step += 1
    return pin, step


@routine
def note_window(windows: Windows, hmm: Composite, first: Pin, old: Indices, new: Indices) -> None:
    """A place is of interest if the path changed there, and of some if it has a gap there."""
    full = hmm.row_nodes | hmm.lane_node | hmm.inner_sets[-1]
    same_head = same_tail = 0
    while same_head < min(len(old), len(new)) and old[same_head] == new[same_head]:
        same_head += 1
    while same_tail < min(len(old), len(new)) and old[-1 - same_tail] == new[-1 - same_tail]:
        same_tail += 1
    pin, place, interest = first, first.row // _ROWS_PER_PLACE, 0.0
    for step in range(len(new)):
        pin = advance(hmm, pin, new[step])
        if pin.row // _ROWS_PER_PLACE != place:
            note(windows.attention, windows.key + place, interest)
            place, interest = pin.row // _ROWS_PER_PLACE, 0.0
        if step == same_head or step == len(new) - 1 - same_tail:
            interest = 1.0
        elif (hmm.column[new[step]] == full) != (step == 0 or hmm.column[new[step - 1]] == full):
            changed = same_head < step < len(new) - same_tail
            interest = max(interest, 1.0 if changed else _INTEREST_OF_A_GAP)
    note(windows.attention, windows.key + place, interest)
