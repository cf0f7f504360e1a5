"""These are the moves of time trees. Those with the name of another move take its place."""

from typing import Any

from ...mcmc.move import Move
from .branch_rate import BranchRateMove
from .clock_prior import ClockPriorMove
from .exchange import DatedExchangeMove, DatedRootMove
from .height import DatedHeightMove
from .scale import DatedScaleMove
from .spr import DatedSPRMove
from .surrogate import SurrogateMove

DATED_MOVES: tuple[type[Move[Any]], ...] = (
    DatedSPRMove,
    DatedExchangeMove,
    DatedRootMove,
    DatedHeightMove,
    DatedScaleMove,
    BranchRateMove,
    SurrogateMove,
    ClockPriorMove,
)
