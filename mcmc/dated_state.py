"""The dated state is an indel history on a time tree."""

from dataclasses import replace

from ..models.dating.calibration import calibrated_node
from ..models.dating.clock import DatedClock
from ..models.dating.parameters import CLOCK_RATE, PARAMETER_NAMES
from ..models.dating.prior import DatedPrior, log_time_prior
from ..models.draws import ROOT_DATE, ROOT_HEIGHT, StoredDraw
from ..models.posterior.posterior import Posterior
from ..models.trees.tree import Tree
from .history_state import HistoryState


class DatedState(HistoryState):
    """This state's clock has ages in the dates' unit. Its tree's lengths follow from them."""

    def __init__(self, posterior: Posterior, tree: Tree) -> None:
        super().__init__(posterior, tree)
        assert isinstance(posterior.tree_prior, DatedPrior) and posterior.problem.dating
        self.dating, self.times = posterior.problem.dating, posterior.tree_prior.times
        self.clock: DatedClock = DatedClock(tree, self.times)
        self.timed = self.clock.timed

    def log_prior(self) -> float:
        log = self._log_prior_of_values() + self.log_tree_prior(self.tree)
        return log + log_time_prior(self.times, self.timed)

    def scale_clock_rate(self, factor: float) -> bool:
        """Multiply the clock rate, and so all lengths. Return False if the rate is fixed."""
        if is_free := CLOCK_RATE in self.times.free:
            self._clock_to_change()
            self.timed.values[CLOCK_RATE] *= factor
            self.set_lengths(self.clock.lengths())
        return is_free

    def draw(self) -> StoredDraw:
        clock, draw = self.clock, super().draw()
        ages, scalars = clock.heights, draw.scalars
        scalars[ROOT_HEIGHT] = float(ages[clock.root] - ages.min())
        if self.dating.latest:
            scalars[ROOT_DATE] = float(self.dating.present - ages[clock.root])
        scalars |= {PARAMETER_NAMES[i]: float(self.timed.values[i]) for i in self.times.free}
        for number, calibration in enumerate(self.times.calibrations, start=1):
            scalars[f"calibrated_age_{number}"] = float(ages[calibrated_node(calibration, clock)])
        return replace(draw, dates=self.dating.present - ages[clock.drawn_nodes()])


def history_state(posterior: Posterior, tree: Tree) -> HistoryState:
    """Make the history state that suits a posterior: a dated one, if it has time trees."""
    return (DatedState if posterior.problem.dating else HistoryState)(posterior, tree)
