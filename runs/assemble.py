"""Putting a chain together from a problem and the weights of the moves."""

import math
from dataclasses import replace
from pathlib import Path

from ..mcmc.chain import Chain
from ..mcmc.start import blank_state, starting_state
from ..mcmc.state import Saved, State
from ..models.compiled.cache import cache_folder
from ..models.compiled.random import Random
from ..models.errors import InputError, unknown_name
from ..models.indel import INDEL_MODELS
from ..models.posterior import Posterior
from ..models.problem import GeneSpec, Problem
from ..models.substitution.model import parse_model
from ..moves.library import MOVES, moves_on

DEFAULT_INDEL = "rs07"


def default_model(alphabet: str) -> str:
    return "LG+G4" if alphabet == "protein" else "HKY+G4"


def matrix_path(model: str) -> Path | None:
    """The matrix file that a model's name refers to, if there is one."""
    name = parse_model(model)
    return None if name.is_built_in or not Path(name.matrix).is_file() else Path(name.matrix)


def complete(problem: Problem) -> Problem:
    """Check a problem, and state exactly the priors that it uses, so that defaults may change."""
    posterior = Posterior(problem)
    if problem.state == "collapsed":
        from ..models.collapsed.limits import check_collapsible

        check_collapsible(posterior)
    return replace(problem, priors=posterior.priors())


def describe_moves() -> list[tuple[str, float, str]]:
    """Each move's name, default weight and purpose."""
    return [(name, m.weight, (m.__doc__ or "").splitlines()[0]) for name, m in MOVES.items()]


def move_weights(
    overrides: dict[str, float], state: str = "history", clock: bool = False
) -> dict[str, float]:
    for name, weight in overrides.items():
        if name not in MOVES:
            raise unknown_name("move", name, MOVES)
        if not 0 <= weight < math.inf:
            raise InputError(f"the weight of the move {name} must be 0 or more, not {weight}.")
    weights = {
        name: move.default_weight(clock) for name, move in moves_on(state).items()
    } | overrides
    if not any(weights.values()):
        raise InputError("every move has weight 0, so the chain could not move.")
    return weights


def _chain(state: State, weights: dict[str, float], random: Random) -> Chain:
    moves = moves_on(state.posterior.problem.state)
    return Chain(state, [(move(), weights.get(name, 0.0)) for name, move in moves.items()], random)


def new_chain(problem: Problem, weights: dict[str, float], seed: int, index: int) -> Chain:
    random = Random([seed, index])
    return _chain(starting_state(Posterior(problem), random), weights, random)


def restored_chain(problem: Problem, weights: dict[str, float], saved: Saved) -> Chain:
    chain = _chain(blank_state(Posterior(problem)), weights, Random(0))
    chain.restore(saved)
    return chain


def _compiled_mark() -> Path:
    return cache_folder("moves") / "complete"


def is_compiled() -> bool:
    return _compiled_mark().exists()


def compile_kernels() -> None:
    """Fill the cache by running a tiny chain. The same code serves all data and all models."""
    for indel in INDEL_MODELS:
        gene = GeneSpec("tiny", "dna", ("ACGT", "ACG", "AGT", "ACT"), "HKY+G4", indel)
        weights = {name: math.ceil(move.weight) * 1.0 for name, move in MOVES.items()}
        chain = new_chain(Problem(tuple("abcd"), (gene,)), weights, seed=0, index=0)
        chain.sweep(tune=True)
        chain.draw()
    _compiled_mark().touch()
