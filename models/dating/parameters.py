"""This module lists the clock models, the priors on time trees, and the parameters of both."""

import math
from typing import NamedTuple

from ..parameters import Number
from ..trees.clock import BIRTH_RATE as _BIRTH_RATE

CLOCK_RATE, CLOCK_SPREAD, POPULATION_SIZE, GROWTH_RATE = range(4)
BIRTH_RATE, TURNOVER, SAMPLING_RATE = range(4, 7)
"""These are the places in `PARAMETERS`, and in the values that a checkpoint stores."""
COALESCENT, BIRTH_DEATH = range(2)


class TimeParameter(NamedTuple):
    """A parameter of a clock or of a tree prior has a default prior that suits the dates' unit."""

    number: Number
    time_power: int
    """Its unit is this power of time."""
    default: str
    """This is the default prior, in which `log` is the log of a typical value."""
    typical: float = 1.0
    """This is a typical value, if the time scale is 1."""
    unused: float = 0.0
    """A model without the parameter holds it at this value."""

    def default_prior(self, time_scale: float) -> str:
        return self.default.format(
            log=f"{math.log(self.typical * time_scale**self.time_power):.2f}"
        )


def _number(name: str, typical: float = math.inf, high: float = math.inf) -> Number:
    """Return a parameter. Without a typical value, it starts at the centre of its prior."""
    return Number(name, name, typical, high=high)


PARAMETERS = (
    TimeParameter(_number("clock_rate"), -1, "lognormal({log},3)", 0.03),
    TimeParameter(_number("clock_spread"), 0, "exponential(0.333)"),
    TimeParameter(_number("population_size"), 1, "lognormal({log},3)", unused=1.0),
    TimeParameter(_number("growth_rate"), -1, "lognormal({log},2)"),
    TimeParameter(_number(_BIRTH_RATE.name), -1, "lognormal({log},2)", 3.0, unused=1.0),
    TimeParameter(_number("turnover", 0.5, high=1.0), 0, "uniform(0,1)"),
    TimeParameter(_number("sampling_rate"), -1, "lognormal({log},2)"),
)
PARAMETER_NAMES = tuple(parameter.number.name for parameter in PARAMETERS)


class ClockModel(NamedTuple):
    description: str
    parameters: tuple[int, ...]


class BranchingModel(NamedTuple):
    """A branching model is a prior on time trees: a process, and which parameters are free."""

    description: str
    process: int
    scale: int
    """This parameter sets the tree's time scale."""
    others: tuple[int, ...] = ()


CLOCK_MODELS = {
    "strict": ClockModel("a strict molecular clock", (CLOCK_RATE,)),
    "lognormal": ClockModel(
        "an uncorrelated lognormal relaxed clock (Drummond et al. 2006)", (CLOCK_RATE, CLOCK_SPREAD)
    ),
}
TREE_PRIORS = {
    "yule": BranchingModel("a Yule process", BIRTH_DEATH, BIRTH_RATE),
    "birth-death": BranchingModel(
        "a birth-death process (Gernhard 2008)", BIRTH_DEATH, BIRTH_RATE, (TURNOVER,)
    ),
    "coalescent": BranchingModel(
        "a coalescent of constant size (Kingman 1982)", COALESCENT, POPULATION_SIZE
    ),
    "growth": BranchingModel(
        "a coalescent with exponential growth (Griffiths and Tavaré 1994)",
        COALESCENT,
        POPULATION_SIZE,
        (GROWTH_RATE,),
    ),
}
