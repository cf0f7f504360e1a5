"""This module defines `coalign.run`, `coalign.resume`, `coalign.load` and `coalign.combine`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .display import display, notes
from .mcmc.move import Move
from .models.errors import InputError
from .result import Result
from .runs import combine as pooling
from .runs import launch
from .runs.formats.sources import Source, sources_of
from .runs.inputs.option_types import name_list
from .runs.inputs.request import Request, continuation
from .runs.inputs.taxa import outgroup_of
from .runs.results.loading import results_of
from .runs.sampler.options import Plugins
from .runs.sampler.plugins import adopt
from .runs.store.run_store import RunStore

PathLike = str | os.PathLike[str]
Moves = Mapping[Any, float] | Iterable[Any]
"""`Moves` are names, plug-in classes or plug-in instances: with their weights, or as a list."""


def run(
    sequences: Source | Sequence[PathLike] | None = None,
    *,
    output: PathLike | None = None,
    config: PathLike | None = None,
    alphabet: str | None = None,
    code: int | None = None,
    stops: str | None = None,
    model: str | None = None,
    indel: str | None = None,
    embed: PathLike | None = None,
    state: str | None = None,
    clock: bool | None = None,
    dates: PathLike | Mapping[str, Any] | None = None,
    calibrate: Mapping[Any, str] | Sequence[str] | None = None,
    clock_model: str | None = None,
    tree_prior: str | None = None,
    priors: Mapping[str, str] | None = None,
    tree: PathLike | Any = None,
    fix_tree: bool | None = None,
    fix_alignment: bool | None = None,
    constraint: PathLike | Any = None,
    outgroup: PathLike | Sequence[str] | None = None,
    prior_only: bool | None = None,
    partial: PathLike | Sequence[str] | None = None,
    foreground: PathLike | Sequence[str] | None = None,
    partitions: PathLike | None = None,
    genes: Mapping[str, Mapping[str, Any]] | None = None,
    link: Sequence[str] | None = None,
    moves: Moves | None = None,
    move_settings: Mapping[str, Mapping[str, Any]] | None = None,
    from_: PathLike | None = None,
    anneal: bool | None = None,
    temperatures: int | None = None,
    optimize: bool | None = None,
    chains: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    seed: int | None = None,
    burn_in: int | None = None,
    thin: int | None = None,
    draws: int | None = None,
    max_time: float | str | None = None,
    precision: float | None = None,
    target_ess: float | None = None,
    checkpoint_every: float | str | None = None,
    debug: bool | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Result:
    """Sample trees and alignments, and write the run's folder, as `coalign run` does.

    `sequences` is a path, a dict from names to sequences, or Biopython records. For several genes
    it is a list of paths, or a dict from each gene's name to its sequences. `tree` is a path,
    Newick text or an ete3 tree. The other arguments are the command's options.
    Raises `InputError` for bad input.
    """
    given = dict(locals())
    for name in ("sequences", "config", "overwrite", "quiet"):
        del given[name]
    given["moves"], plugins = _weights_and_plugins(moves)
    request = Request.of(sources_of(sequences), given, None if config is None else Path(config))
    with display(quiet) as observer:
        start = launch.Launch(request.resources, observer, plugins=plugins)
        return Result(launch.begin(request, start, overwrite))


def resume(
    directory: PathLike,
    *,
    moves: Moves | None = None,
    draws: int | None = None,
    max_time: float | str | None = None,
    precision: float | None = None,
    target_ess: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint_every: float | str | None = None,
    debug: bool = False,
    quiet: bool = False,
) -> Result:
    """Continue a run, as `coalign resume` does.

    `moves` are the plug-ins that were passed to `run`. The stored weights hold.
    """
    rule = {"draws": draws, "max_time": max_time, "precision": precision, "target_ess": target_ess}
    means = {"jobs": jobs, "checkpoint_every": checkpoint_every, "debug": debug}
    stopping, resources = continuation({**rule, **means, "scheduler": scheduler})
    with display(quiet) as observer:
        start = launch.Launch(resources, observer, plugins=_weights_and_plugins(moves)[1])
        return Result(launch.resume(Path(directory), stopping, start))


def load(
    directory: PathLike, *, outgroup: PathLike | Sequence[str] | None = None, discard: float = 0.0
) -> Result:
    """Summarise the draws that a run has saved. It may be live or stopped; nothing is written.

    The keywords are those options of `coalign summarize`.
    """
    store = RunStore.open(Path(directory))
    names = None if outgroup is None else name_list("outgroup", outgroup)
    return Result(results_of(store, outgroup_of(names, store.manifest.problem.taxa), discard))


def combine(
    directories: Sequence[PathLike],
    *,
    output: PathLike,
    precision: float | None = None,
    target_ess: float | None = None,
    outgroup: PathLike | Sequence[str] | None = None,
    discard: float = 0.0,
    overwrite: bool = False,
    quiet: bool = False,
) -> Result:
    """Pool separate runs of one posterior into a new folder, as `coalign combine` does."""
    folders = [directories] if isinstance(directories, str | os.PathLike) else directories
    options = pooling.Pooling.of(output, precision, target_ess, outgroup, discard, overwrite)
    with notes(quiet) as observer:
        return Result(pooling.combine(list(map(Path, folders)), options, observer))


def _weights_and_plugins(moves: Moves | None) -> tuple[dict[str, Any], Plugins]:
    """Return each move's weight, and the plug-ins among the moves.

    In a list, a plug-in has its own `weight`, and a name has weight 1.
    """
    if isinstance(moves, str | type | Move) or not isinstance(moves, Iterable | None):
        raise InputError(f"moves must be a list or a dict, not {moves!r}.")
    weights: dict[str, Any] = {}
    plugins: Plugins = {}
    for move in moves or ():
        if isinstance(move, str):
            name, weight = move, 1.0
        else:
            name, make = adopt(move)
            plugins[name], weight = make, move.weight
        if name in weights:
            raise InputError(f"two moves are named '{name}'. Give each a `name` of its own.")
        weights[name] = moves[move] if isinstance(moves, Mapping) else weight
    return weights, plugins
