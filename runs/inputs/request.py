"""A request for a run is made from options and a config file."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ...models.errors import InputError
from ..settings import PRECISION_CHAINS, Modelling, NameList, Resources, Sampling, Stopping
from .config import read_config
from .option_types import checked, overlaid

if TYPE_CHECKING:
    from ..formats.sources import Source

Group = TypeVar("Group", Modelling, Resources, Sampling, Stopping)
_RULES = {"precision", "target_ess"}


class Request(NamedTuple):
    sources: Sequence["Source"]
    output: Path | None
    modelling: Modelling
    sampling: Sampling
    stopping: Stopping
    resources: Resources
    has_default_chains: bool = False
    outgroup: NameList | None = None
    origin: Path | None = None
    """The chains start from the draws of the run in this folder."""

    @classmethod
    def of(
        cls, sources: Sequence["Source"], given: Mapping[str, Any], config: Path | None = None
    ) -> "Request":
        """Return the request. An option that is given, and is not None, wins over the file."""
        in_file, flags = read_config(config) if config else {}, _checked(given)
        if _RULES & flags.keys():
            in_file = {name: value for name, value in in_file.items() if name not in _RULES}
        options = overlaid(in_file, flags)
        if not (sources := sources or options.get("sequences", ())):
            raise InputError("no sequences were given, as an argument or in a config file.")
        stopping, has_default_chains = _group(Stopping, options), "chains" not in options
        if stopping.at_convergence and not (stopping.target_ess or options.get("optimize")):
            options.setdefault("chains", PRECISION_CHAINS)
        return cls(
            sources,
            options.get("output"),
            _group(Modelling, options),
            _group(Sampling, options),
            stopping,
            _group(Resources, options),
            has_default_chains,
            options.get("outgroup"),
            options.get("from_"),
        )


def continuation(given: Mapping[str, Any]) -> tuple[Stopping | None, Resources]:
    """Return what a resumed run is told: a new stopping rule, if any, and its resources."""
    options = _checked(given)
    stopping = _group(Stopping, options)
    return None if stopping == Stopping() else stopping, _group(Resources, options)


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked options.

    The scheduler is no key of a config file, because a cluster can run code on its clients.
    """
    others = {name: value for name, value in given.items() if name != "scheduler"}
    return checked(others) | {"scheduler": given.get("scheduler")}


def _group(kind: type[Group], options: Mapping[str, Any]) -> Group:
    """Return one group of settings, from the options that bear its fields' names."""
    return kind(**{f.name: options[f.name] for f in fields(kind) if f.name in options})
