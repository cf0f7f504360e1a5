"""A request for a run is made from options and a config file."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ...models.errors import InputError
from ..settings import Modelling, Resources, Sampling, Stopping
from .config import read_config
from .option_types import checked, overlaid

if TYPE_CHECKING:
    from ..formats.sequences import Source

Group = TypeVar("Group", Modelling, Resources, Sampling, Stopping)


class Request(NamedTuple):
    sources: Sequence["Source"]
    output: Path | None
    modelling: Modelling
    sampling: Sampling
    stopping: Stopping
    resources: Resources

    @classmethod
    def of(
        cls, sources: Sequence["Source"], given: Mapping[str, Any], config: Path | None = None
    ) -> "Request":
        """Return the request. An option that is given, and is not None, wins over the file."""
        options = overlaid(read_config(config) if config else {}, _checked(given))
        if not (sources := sources or options.get("sequences", ())):
            raise InputError("no sequences were given, as an argument or in a config file.")
        return cls(
            sources,
            options.get("output"),
            _group(Modelling, options),
            _group(Sampling, options),
            _group(Stopping, options),
            _group(Resources, options),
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
