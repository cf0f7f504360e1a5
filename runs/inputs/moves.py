"""This module checks the moves that a user asks for: names, weights, settings and use."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...mcmc.move import Move
from ...mcmc.start import blank_state
from ...mcmc.state import State
from ...models.errors import InputError, unknown_name
from ...models.posterior.posterior import Posterior
from ...models.problem import Problem
from ...moves.library import moves_on
from ..progress import Observer
from ..sampler import build, plugins
from ..sampler.options import Plugins, SamplerOptions
from ..settings import Sampling

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def complete_moves(
    problem: Problem, sampling: Sampling, passed: Plugins
) -> tuple[Sampling, SamplerOptions]:
    """Give every move its weight, and load the plug-ins that have one, and no others."""
    named = (*sampling.moves, *sampling.move_settings)
    built_in = moves_on(problem.state, bool(problem.dating))
    if taken := sorted(passed.keys() & built_in.keys()):
        raise InputError(f"{taken[0]} is the name of a built-in move of time trees. Use another.")
    if others := [name for name in named if name not in built_in and name not in passed]:
        _require_installed(others, built_in | passed)
    weights = build.move_weights(sampling.moves, problem.state, problem.clock, bool(problem.dating))
    wanted = sorted(name for name, weight in weights.items() if weight and name not in built_in)
    used = {name: passed.get(name) or plugins.load(name) for name in wanted}
    for name, make in (built_in | used).items():
        _check_settings(name, make, sampling.move_settings.get(name, {}))
    described = {name: plugins.describe(make) for name, make in used.items()}
    calls = tuple(plugins.call_of(passed[name]) for name in used if name in passed)
    sampling = replace(sampling, moves=weights, plugins=described, passed_moves=calls)
    return sampling, SamplerOptions.of(sampling, used)


def _require_installed(names: list[str], known: Plugins) -> None:
    installed = plugins.installed()
    for name in names:
        if name not in installed:
            raise unknown_name("move", name, [*known, *installed])


def _check_settings(name: str, make: Callable[..., Any], settings: Mapping[str, Any]) -> None:
    """Check settings against the constructor's keywords, and the types of their defaults."""
    parameters = inspect.signature(make).parameters if settings else {}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for key, value in settings.items():
        if key in parameters:
            kind = type(parameters[key].default)
            if kind in _KINDS and type(value) is not kind and (kind, type(value)) != (float, int):
                raise InputError(f"{name}.{key} must be {_KINDS[kind]}, not {value!r}.")
        elif not parameters:
            raise InputError(f"the move {name} has no settings, but '{key}' was given.")
        elif not takes_any:
            raise unknown_name(f"{name} setting", key, parameters)


def check_use(
    problem: Problem,
    requested: Mapping[str, float],
    weights: dict[str, float],
    options: SamplerOptions,
    observer: Observer,
) -> None:
    """Warn of what was asked for and will have no effect, and refuse a chain without a move."""
    for name in options.settings:
        if not weights.get(name):
            observer.warn(
                f"the settings of the move {name} have no effect, since it is off. "
                f"Turn it on with --move {name}=1."
            )
    if not (requested or options.settings or problem.fixed):
        return
    state = blank_state(Posterior(problem))
    moves = build.moves_of(problem, weights, options)
    asked = [move for move in moves if move.name in {*requested, *options.settings}]
    obstacles = {move.name: _obstacle(move, state) for move in asked}
    for name, obstacle in obstacles.items():
        if obstacle:
            observer.warn(f"the move {name} is left out: {obstacle}.")
    if all(obstacles.values()) and all(_obstacle(m, state) for m in moves if m not in asked):
        raise InputError("no move applies to this run, so the chain could not move.")


def _obstacle(move: Move[Any], state: State) -> str | None:
    """Return why a chain would leave the move out, if it would."""
    posterior = state.posterior
    if move.applies(state):
        return None if move.prepare(state) else "this run has nothing for it to change"
    if not isinstance(state, move.space):
        return f"it does not work on the {posterior.problem.state} state"
    if fixed := [part for part in move.alters if part in posterior.fixed]:
        return f"it changes the {' and the '.join(fixed)}, which this run holds fixed"
    if posterior.problem.dating:
        return "it does not work on time trees"
    return f"it does not work {'with' if posterior.problem.clock else 'without'} --clock"
