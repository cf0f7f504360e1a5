"""This module weighs the path to a partial sequence, whose ends may be unsequenced.

Such an end *cuts* k residues off the leaf's neighbour, and the rest evolves as usual. Read towards
the leaf, the cut is the run of deletions at that end of the path. With r the ratio of the geometric
φ, the path has the weight

    r^k · Q(the path without the cut)

So every k is as likely as any other, up to the length of the gene's longest sequence.
"""

from ..compiled.jit import inline, routine
from ..compiled.struct import Bytes
from ..problem import LEFT_END, RIGHT_END
from .base import DELETE, END, INSERT, START, IndelProcess
from .history import copy_path
from .paths import Part, log_path_probability

AT_SOURCE = 4
"""An arc's *cuts* are LEFT_END and RIGHT_END, and this bit if the partial leaf is its source."""


@inline
def cut_symbol(cuts: int) -> int:
    """Return the symbol of a step that the partial leaf lacks."""
    return INSERT if cuts & AT_SOURCE else DELETE


@routine
def terminal_runs(part: Part, cuts: int, symbol: int) -> tuple[int, int]:
    """Return how often a symbol repeats at the left and at the right, where these ends are cut."""
    steps, left, right = part.steps, 0, 0
    if cuts & LEFT_END and part.before == START:
        while left < len(steps) and steps[left] == symbol:
            left += 1
    if cuts & RIGHT_END and part.after == END:
        while right < len(steps) and steps[len(steps) - 1 - right] == symbol:
            right += 1
    return left, right


@routine
def log_cut_probability(
    process: IndelProcess, time: float, part: Part, cuts: int, scratch: Bytes
) -> float:
    """Return the log weight of a part on an arc with these cuts, times the power."""
    if not cuts:
        return log_path_probability(process, time, part)
    count = len(part.steps)
    copy_path(part.steps, count, cuts & AT_SOURCE != 0, scratch)
    left, right = terminal_runs(Part(scratch[:count], part.before, part.after), cuts, DELETE)
    left, right = min(left, process.longest_cut), min(right, process.longest_cut)
    rest = Part(scratch[left : count - right], part.before, part.after)
    return (left + right) * process.log_ratio + log_path_probability(process, time, rest)
