"""coalign does Bayesian co-estimation of phylogenetic trees and multiple alignments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import testing
    from .api import combine, load, resume, run
    from .mcmc.move import Proposal
    from .models.errors import InputError
    from .result import Ancestors, Draw, Gene, Result

__all__ = [
    "Ancestors",
    "Draw",
    "Gene",
    "InputError",
    "Proposal",
    "Result",
    "combine",
    "load",
    "resume",
    "run",
    "testing",
]

_MODULES = {
    "InputError": ".models.errors",
    "Proposal": ".mcmc.move",
    **dict.fromkeys(("Ancestors", "Draw", "Gene", "Result"), ".result"),
    **dict.fromkeys(("combine", "load", "resume", "run"), ".api"),
}


def __getattr__(name: str) -> Any:
    """Import on first use: the command line and the chains' processes need none of this."""
    if name == "testing":
        return import_module(".testing", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
