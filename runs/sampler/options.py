"""The sampler's options say how a chain is built, beyond the weights of its moves."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...mcmc.move import Move
from ..settings import Sampling
from ..store.schedule import first_schedule

Plugins = dict[str, Callable[..., Move[Any]]]
"""Each plug-in's name maps to what makes a new move from its settings."""


@dataclass(frozen=True)
class SamplerOptions:
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    plugins: Plugins = field(default_factory=dict)
    annealing: int = 0
    """The heat rises to 1 over this many sweeps."""
    cooling: range | None = None
    """An optimiser cools during these sweeps."""
    temperatures: int = 1
    debug: bool = False

    @classmethod
    def of(cls, sampling: Sampling, plugins: Plugins, debug: bool = False) -> "SamplerOptions":
        """Return the options for a run's settings.

        Annealing takes a third of the shortest burn-in, so it is over before the later half, by
        which burn-in is judged. Cooling takes the other two thirds.
        """
        burn_in = first_schedule(sampling).burn_in
        annealing = burn_in // 3 if sampling.anneal else 0
        cooling = range(burn_in // 3, burn_in) if sampling.optimize else None
        settings, temperatures = sampling.move_settings, sampling.temperatures
        return cls(settings, plugins, annealing, cooling, temperatures, debug)


PLAIN = SamplerOptions()
