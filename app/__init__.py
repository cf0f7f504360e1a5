"""Bayesian co-estimation of phylogenetic trees and multiple alignments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import load, run
    from .models.errors import InputError
    from .result import Result

__all__ = ["InputError", "Result", "load", "run"]

_HOMES = {"InputError": ".models.errors", "Result": ".result", "load": ".api", "run": ".api"}


def __getattr__(name: str) -> Any:
    """Import on first use: the command line and the chains' processes need none of this."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
