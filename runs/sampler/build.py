"""This module builds a chain from a problem and the weights of the moves."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...mcmc.chain import Chain
from ...mcmc.checked.audit import Audited
from ...mcmc.checked.guard import Guarded, blaming
from ...mcmc.checked.saved import check_possible, check_saved
from ...mcmc.cooling.annealing import AnnealedChain
from ...mcmc.cooling.optimizer import Optimizer
from ...mcmc.history_state import HistoryState
from ...mcmc.move import Move
from ...mcmc.spaces import STATE_SPACES
from ...mcmc.start import blank_state, starting_state
from ...mcmc.state import Saved, State
from ...mcmc.tempering import TemperedChain
from ...models.compiled.random import Random
from ...models.errors import InputError
from ...models.posterior.posterior import Posterior
from ...models.problem import Problem, Start
from ...models.substitution.model import parse_model
from ...moves.library import MOVES, moves_on
from ...moves.refine import refine
from ..store.version import cause_of
from .options import PLAIN, SamplerOptions

Sampler = Chain | TemperedChain | Optimizer
"""Every sampler can sweep, draw, count, save and restore."""


def default_indel(state: str) -> str:
    return STATE_SPACES[state].default_indel


def default_model(alphabet: str) -> str:
    return {"protein": "BB8", "codon": "GY94"}.get(alphabet, "HKY+G4")


def matrix_path(model: str) -> Path | None:
    """Return the matrix file that a model's name refers to, if there is one."""
    name = parse_model(model)
    with suppress(OSError):  # too long for a file's name
        if not name.is_built_in and Path(name.matrix).is_file():
            return Path(name.matrix)
    return None


def complete(problem: Problem) -> Problem:
    """Check a problem, and state exactly the priors that it uses, so that defaults may change."""
    posterior, space = Posterior(problem), STATE_SPACES[problem.state]
    for gene in () if space.has_ancestors else posterior.genes:
        if gene.partial.any():
            raise InputError(f"the {problem.state} state cannot take an end as unsequenced.")
        if gene.missing_taxa or gene.has_fixed_alignment != posterior.genes[0].has_fixed_alignment:
            raise InputError(
                f"the {problem.state} state needs every taxon in every gene, and all the "
                "alignments held or none. Use --state history."
            )
    space.check(posterior)
    return replace(problem, priors=posterior.priors())


def describe_moves() -> list[tuple[str, float, str]]:
    """Return each move's name, default weight and purpose."""
    return [(name, m.weight, (m.__doc__ or "").splitlines()[0]) for name, m in MOVES.items()]


def move_weights(
    overrides: dict[str, float], state: str = "history", clock: bool = False, is_dated: bool = False
) -> dict[str, float]:
    for name, weight in overrides.items():
        if not 0 <= weight < math.inf:
            raise InputError(f"the weight of the move {name} must be 0 or more, not {weight}.")
    known = moves_on(state, is_dated=is_dated)
    defaults = {name: move.default_weight(clock) for name, move in known.items()}
    weights = defaults | overrides
    if not any(weights.values()):
        raise InputError("every move has weight 0, so the chain could not move.")
    return weights


def moves_of(
    problem: Problem, weights: dict[str, float], options: SamplerOptions
) -> list[Move[Any]]:
    """Return a new move for each weight above 0, in the order of a sweep: ours, then plug-ins."""
    moves: list[Move[Any]] = []
    built_in = moves_on(problem.state, bool(problem.dating))
    for name, make in (built_in | options.plugins).items():
        if weights.get(name):
            settings = options.settings.get(name, {})
            if name in options.plugins:
                with blaming(name):
                    moves.append(Guarded(make(**settings), name))
            else:
                moves.append(make(**settings))
    return moves


def _chain(
    state: State, weights: dict[str, float], options: SamplerOptions, random: Random
) -> Chain:
    moves = moves_of(state.posterior.problem, weights, options)
    if options.debug:
        spare = blank_state(state.posterior)
        moves = [Audited(move, spare) for move in moves]
    weighted = [(move, weights[move.name]) for move in moves]
    if options.annealing:
        return AnnealedChain(state, weighted, random, options.annealing)
    return Chain(state, weighted, random)


def _sampler(
    new_state: Callable[[], State],
    weights: dict[str, float],
    options: SamplerOptions,
    random: Random,
) -> Sampler:
    chains = [_chain(new_state(), weights, options, random) for _ in range(options.temperatures)]
    if options.cooling is not None:
        spare = blank_state(chains[0].state.posterior)
        return Optimizer(chains[0], options.cooling, spare, partial(_refine, random=random))
    return TemperedChain(chains) if len(chains) > 1 else chains[0]


def _refine(state: State, random: Random) -> None:
    if isinstance(state, HistoryState):
        refine(state, random)


def new_chain(
    problem: Problem,
    weights: dict[str, float],
    seed: int,
    index: int,
    options: SamplerOptions = PLAIN,
    inherited: Start | None = None,
) -> Sampler:
    """Return a chain at its start. Every second chain has a dispersed one."""
    random = Random([seed, index])
    start = partial(starting_state, Posterior(problem), random, index % 2 == 1, inherited)
    return _sampler(start, weights, options, random)


def restored_chain(
    problem: Problem, weights: dict[str, float], saved: Saved, options: SamplerOptions = PLAIN
) -> Sampler:
    """Return the chain that a checkpoint holds. It is untrusted, and so is checked first."""
    posterior = Posterior(problem)
    chain = _sampler(partial(blank_state, posterior), weights, options, Random(0))
    with _refusing():
        check_saved(saved, posterior, options.temperatures)
    with _refusing(options.plugins):
        chain.restore(saved)
    with _refusing():
        for state in _states(chain):
            check_possible(state)
    return chain


def _states(sampler: Sampler) -> list[State]:
    if isinstance(sampler, TemperedChain):
        return [chain.state for chain in sampler.chains]
    return [(sampler.chain if isinstance(sampler, Optimizer) else sampler).state]


@contextmanager
def _refusing(plugins: Collection[str] = ()) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (LookupError, ValueError, TypeError, ArithmeticError) as error:
        if plugins:
            raise InputError(
                f"the checkpoint does not fit the `memory` of the plug-in moves "
                f"({', '.join(plugins)}): {error}. Resume with the moves that began the run."
            ) from error
        raise InputError(
            f"a chain's last checkpoint is refused, since no chain of this run could have "
            f"saved it: {cause_of(error)}."
        ) from error
