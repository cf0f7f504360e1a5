"""A plug-in is a user's move, passed in Python or registered by an installed package.

A registered move is imported only when it is asked for by name. A passed one travels to the chains
through their pipes. The store holds only names, so no run's folder can bring code with it.
"""

import base64
import copy
import inspect
import pickle
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import numpy as np

from ...mcmc.checked.guard import blaming
from ...mcmc.move import Move
from ...mcmc.tempering import SWAP
from ...models.errors import InputError
from ...moves.library import MOVES
from ..progress import Observer
from ..settings import Sampling
from .options import Plugins

GROUP = "coalign.moves"

_NAME = re.compile(r"[A-Za-z0-9][\w-]*")
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
_PARTS = {"topology", "lengths", "alignment"}


class Copies:
    """This makes a copy of a move for each chain, as a class makes an instance."""

    def __init__(self, original: Move[Any]) -> None:
        self.original = original

    def __call__(self) -> Move[Any]:
        return copy.deepcopy(self.original)


def installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=GROUP)}


def load(name: str) -> type[Move[Any]]:
    """Import a registered move. Its entry point names it."""
    points = {point.value: point for point in entry_points(group=GROUP, name=name)}
    with blaming(name):
        if len(points) != 1:
            raise InputError(f"it is registered as {' and as '.join(points) or 'nothing'}.")
        kind = points.popitem()[1].load()
        if not (isinstance(kind, type) and issubclass(kind, Move)):
            raise InputError(f"{kind!r} is not a subclass of coalign.Proposal.")
        _check(name, kind)
    return kind


def listed() -> Iterator[tuple[str, str | InputError]]:
    """Yield each registered move, with its purpose or with what is wrong with it."""
    for name, point in sorted(installed().items()):
        try:
            purpose = inspect.cleandoc(load(name).__doc__ or "").partition("\n")[0]
            yield name, f"{purpose} (plug-in {point.value})".strip()
        except InputError as error:
            yield name, error


def adopt(move: Any) -> tuple[str, Callable[..., Move[Any]]]:
    """Return the name and the maker of a class or an instance that was passed in Python."""
    kind = move if isinstance(move, type) else type(move)
    if not issubclass(kind, Move):
        raise InputError(f"a move must be a name or a subclass of coalign.Proposal, not {move!r}.")
    name = getattr(move, "name", kind.__name__)
    with blaming(name):
        _check(name, move)
        if not hasattr(move, "name"):
            raise InputError('it needs a name, such as `name = "my-move"`.')
    return name, move if move is kind else Copies(move)


def _check(name: object, move: Any) -> None:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise InputError("its name must be made of letters, digits, '-' and '_'.")
    if name in (*MOVES, SWAP):
        raise InputError("its name is that of a built-in move. Give it another.")
    if inspect.isabstract(move):
        raise InputError(f"it does not define {', '.join(sorted(move.__abstractmethods__))}.")
    if not set(move.alters) <= _PARTS:
        raise InputError(f"its `alters` must be a tuple of some of {sorted(_PARTS)}.")


def describe(make: Callable[..., Move[Any]]) -> str:
    """Return the class and an instance's plain attributes, to notice another move on resuming."""
    if not isinstance(make, Copies):
        return make.__name__
    plain = (
        f"{key}={value}"
        for key, value in vars(make.original).items()
        if isinstance(value, int | float | str) or getattr(value, "shape", None) == ()
    )
    return f"{type(make.original).__name__}({', '.join(plain)})"


def call_of(make: Callable[..., Move[Any]]) -> str:
    """Return Python code for a passed move. An argument comes from the attribute of its name."""
    if not isinstance(make, Copies):
        return make.__name__
    kind, arguments = type(make.original), []
    for name, parameter in inspect.signature(kind).parameters.items():
        value = getattr(make.original, name, getattr(make.original, f"_{name}", ...))
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if isinstance(value, int | float | str | tuple | list) and repr(value).isprintable():
            arguments.append(f"{name}={value!r}")
        elif parameter.default is parameter.empty and parameter.kind not in _VARIADIC:
            arguments.append(f"{name}=...")
    return f"{kind.__name__}({', '.join(arguments)})"


def to_pass(sampling: Sampling) -> list[str]:
    """Return Python code for each move that a run cannot resume without being given."""
    if sampling.passed_moves or not sampling.plugins:
        return list(sampling.passed_moves)
    return [was for name, was in sampling.plugins.items() if name not in installed()]


def resumed(sampling: Sampling, passed: Plugins, observer: Observer) -> Plugins:
    """Return the plug-ins that a stored run needs."""
    for name in passed:
        if name not in sampling.moves:
            raise InputError(f"this run did not begin with the move '{name}', and cannot add it.")
    found: Plugins = {}
    for name, was in sampling.plugins.items():
        if name not in passed and name not in installed():
            raise InputError(
                f"this run uses the plug-in move '{name}' ({was}), which is not installed, and a "
                "run's folder holds no code. Go on in Python with coalign.resume(DIR, "
                f"moves=[{', '.join(to_pass(sampling) or [was])}]), or install a package that "
                f"registers '{name}' under {GROUP}. `status`, `summarize` and `export` work "
                "without it."
            )
        found[name] = passed.get(name) or load(name)
        if (now := describe(found[name])) != was:
            observer.warn(f"the move '{name}' was {was} and is now {now}, so draws may differ.")
    return found


def packed(passed: Plugins) -> dict[str, str]:
    """Return the moves as text for a chain's process."""
    texts = {}
    for name, make in passed.items():
        with blaming(name):
            texts[name] = base64.b64encode(_pickled(make)).decode()
    return texts


def _pickled(make: Callable[..., Move[Any]]) -> bytes:
    """Pickle a move with its code if possible: importing the user's module could rerun it."""
    import cloudpickle

    kind = type(make.original) if isinstance(make, Copies) else make
    module = sys.modules.get(kind.__module__)
    is_importable = getattr(module, kind.__name__, None) is kind
    if is_importable and kind.__module__ not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(TypeError, pickle.PicklingError):
                return cloudpickle.dumps(make)
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    return cloudpickle.dumps(make)


def received(names: Iterable[str], texts: Mapping[str, str]) -> Plugins:
    """Return, in a chain's process, the moves that its parent packed and the registered ones."""
    return {name: _unpacked(name, texts[name]) if name in texts else load(name) for name in names}


def _unpacked(name: str, text: str) -> Callable[..., Move[Any]]:
    with blaming(name):
        return pickle.loads(base64.b64decode(text))
