"""The prior on a time tree and its parameters is a product of these factors:

- the topology's weight, from `TreePrior`;
- the density of the branching process;
- a uniform density for each tip's age, between its bounds;
- the density of each calibration;
- a normal density for each log relative rate, with mean -σ²/2, so that rates have the mean 1;
- the priors of the parameters.
"""

import math
from collections.abc import Collection, Mapping

import numpy as np

from ..compiled.jit import kernel, routine
from ..compiled.struct import Floats, Ints, Struct
from ..priors import Prior, log_density
from ..problem import Dating, Problem
from ..trees.prior import TreePrior, log_rooted_weight, log_topology_weight
from ..trees.tree import Tree
from .branching import log_birth_death, log_coalescent, log_serial_birth_death
from .calibration import Calibration, log_calibration
from .parameters import (
    BIRTH_DEATH,
    BIRTH_RATE,
    CLOCK_MODELS,
    CLOCK_RATE,
    CLOCK_SPREAD,
    COALESCENT,
    PARAMETER_NAMES,
    PARAMETERS,
    SAMPLING_RATE,
    TREE_PRIORS,
    TURNOVER,
)
from .time_tree import TimeTree, duration

_TYPICAL_HEIGHT = 0.1
"""Where nothing is dated, the default priors expect a root this many substitutions high."""
_FLAT_RANGE = 1000.0
"""With calibrations alone, the prior on the time scale is flat up to this multiple of them."""


class TimeModel(Struct):
    """This holds all of a time tree's prior but the weight of its topology."""

    process: int
    is_serial: int
    """This says whether the tips may differ in age."""
    is_relaxed: int
    has_free_root: int
    youngest: Floats
    oldest: Floats
    """Each tip's age lies between these two, which are equal if its date is known."""
    calibrations: list[Calibration]
    priors: list[Prior]
    """Each of `PARAMETERS` has one."""
    free: Ints
    """These parameters are sampled."""
    time_powers: Floats
    """A change of the time scale takes each parameter along by this power, which is 0 if fixed."""
    by_age: Ints
    """This is a scratch list of the nodes."""

    def __init__(self, dating: Dating, taxa: int, given: Mapping[str, str]) -> None:
        clock, branching = CLOCK_MODELS[dating.clock_model], TREE_PRIORS[dating.tree_prior]
        self.process, self.is_relaxed = branching.process, CLOCK_SPREAD in clock.parameters
        self.youngest = dating.present - np.array(dating.latest or [dating.present] * taxa, float)
        self.oldest = dating.present - np.array(dating.earliest or [dating.present] * taxa, float)
        self.is_serial = bool(self.oldest.max() > self.youngest.min())
        self.calibrations = list(map(Calibration, dating.calibrations))
        self.used = [*clock.parameters, branching.scale, *branching.others]
        self.used += [SAMPLING_RATE] * (self.is_serial and self.process == BIRTH_DEATH)
        texts = self._defaults(given.get(PARAMETER_NAMES[CLOCK_RATE]), branching.scale)
        self.priors = [
            Prior(given.get(p.number.name, texts[i]) if i in self.used else f"fixed({p.unused})")
            for i, p in enumerate(PARAMETERS)
        ]
        self.free = np.array([i for i in self.used if not self.priors[i].is_fixed], np.int64)
        self.time_powers = np.zeros(len(PARAMETERS))
        self.time_powers[self.free] = [PARAMETERS[index].time_power for index in self.free]
        self.by_age = np.arange(2 * taxa - 1)
        self.starting_values = np.array(
            [
                p.number.start(prior) if index in self.used else p.unused
                for index, (p, prior) in enumerate(zip(PARAMETERS, self.priors, strict=True))
            ]
        )

    def _defaults(self, clock_rate: str | None, scale: int) -> list[str]:
        """Return the default priors, on the time scale of the dates and the calibrations.

        With calibrations alone, the branching process has a flat prior on its time scale. A node's
        age then has a flat prior too, and so one calibration is its prior as written.
        """
        span = self.oldest.max() - self.youngest.min()
        known = max([span, *(calibration.centre for calibration in self.calibrations)])
        rate = Prior(clock_rate).centre if clock_rate else 1.0
        time_scale = known or _TYPICAL_HEIGHT / (rate if rate > 0 else 1.0)
        texts = [parameter.default_prior(time_scale) for parameter in PARAMETERS]
        if not known:
            texts[CLOCK_RATE] = "fixed(1)"
        elif not span:
            log = PARAMETERS[scale].time_power * math.log(_FLAT_RANGE * time_scale)
            texts[scale] = f"loglaplace({log:.2f},1)"
        return texts


class DatedPrior(TreePrior):
    """This is the prior on time trees. As a `TreePrior` it weighs their topologies alone."""

    parameter = PARAMETERS[BIRTH_RATE].number

    def __init__(self, problem: Problem) -> None:
        assert problem.dating
        self.times = TimeModel(problem.dating, len(problem.taxa), problem.priors)
        self.times.has_free_root = len(problem.taxa) > 2 and not problem.fixes_root
        super().__init__(problem, self.times.priors[BIRTH_RATE])

    @property
    def fixed(self) -> Collection[str]:
        return ()

    def log_density(self, tree: Tree, birth_rate: float | None = None) -> float:
        return log_topology_weight(self, tree)

    @property
    def can_draw(self) -> bool:
        """Trees cannot be drawn given calibrations, or given the ages of a birth-death's tips."""
        return False

    def texts(self) -> dict[str, str]:
        """Return the priors of the parameters in use, by their names."""
        return {PARAMETER_NAMES[index]: self.times.priors[index].text for index in self.times.used}


@routine
def _is_possible(model: TimeModel, timed: TimeTree) -> bool:
    """Say whether each node is younger than its parent, and each tip within its bounds."""
    rooted = timed.rooted
    for node in range(len(rooted.heights)):
        if node != rooted.root and not 0.0 < duration(rooted, node) < math.inf:
            return False
    for leaf in range(rooted.tree.leaves):
        if not model.youngest[leaf] <= rooted.heights[leaf] <= model.oldest[leaf]:
            return False
    return True


@routine
def _log_parameters(model: TimeModel, values: Floats) -> float:
    log = 0.0
    for index in range(len(values)):
        log += log_density(model.priors[index], values[index])
    return log if values[TURNOVER] < 1.0 else -math.inf


@routine
def _log_branching(model: TimeModel, timed: TimeTree) -> float:
    if model.process == COALESCENT:
        return log_coalescent(timed.rooted, timed.values, model.by_age)
    if model.is_serial:
        return log_serial_birth_death(timed.rooted, timed.values)
    return log_birth_death(timed.rooted, timed.values)


@routine
def _log_relative_rates(timed: TimeTree) -> float:
    """Return the density of the log rates under the lognormal clock (Drummond et al. 2006)."""
    spread, squares = timed.values[CLOCK_SPREAD], 0.0
    for node in range(len(timed.log_rates)):
        if node != timed.rooted.root:
            squares += (timed.log_rates[node] / spread + 0.5 * spread) ** 2
    return -0.5 * squares - (len(timed.log_rates) - 1) * math.log(spread * math.sqrt(math.tau))


@kernel
def log_time_prior(model: TimeModel, timed: TimeTree) -> float:
    """Return the log of all the factors but the topology's weight and the tips' constants."""
    log = _log_parameters(model, timed.values)
    if not (log > -math.inf and _is_possible(model, timed)):
        return -math.inf
    for index in range(len(model.calibrations)):
        log += log_calibration(model.calibrations[index], timed.rooted)
    log += _log_branching(model, timed)
    return log + _log_relative_rates(timed) if model.is_relaxed else log


@routine
def log_dated_ratio(prior: TreePrior, model: TimeModel, old: TimeTree, new: TimeTree) -> float:
    """Return the log prior ratio of two time trees, with the weights of their topologies."""
    log = log_time_prior(model, new) - log_time_prior(model, old)
    return log + log_rooted_weight(prior, new.rooted) - log_rooted_weight(prior, old.rooted)
