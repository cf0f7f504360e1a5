"""`coalign.run` and `coalign.load`."""

import operator
import os
from collections.abc import Mapping
from pathlib import Path

from .display import display
from .models.errors import InputError
from .result import Result
from .runs.formats.sequences import Source
from .runs.launch import Launch, begin
from .runs.results import Results
from .runs.settings import DEFAULT_CHAINS, Modelling, Resources, Sampling, Stopping, seconds
from .runs.store.run_store import RunStore


def run(
    sequences: Source,
    *,
    output: str | os.PathLike[str] | None = None,
    alphabet: str | None = None,
    model: str | None = None,
    indel: str | None = None,
    priors: Mapping[str, str] | None = None,
    moves: Mapping[str, float] | None = None,
    chains: int = DEFAULT_CHAINS,
    jobs: int | None = None,
    seed: int | None = None,
    burn_in: int | None = None,
    thin: int | None = None,
    draws: int | None = None,
    max_time: float | str | None = None,
    target_ess: float | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Result:
    """Sample trees and alignments, and write the run's folder, as `coalign run` does.

    `sequences` is a path, a dict from names to sequences, or Biopython records. The other
    arguments are the command's options. Raises `InputError` for bad input.
    """
    modelling = Modelling(alphabet, model, indel, priors or {})
    weights = {name: float(weight) for name, weight in (moves or {}).items()}
    sampling = Sampling(_whole(seed), _whole(chains) or 0, _whole(burn_in), _whole(thin), weights)
    stopping = Stopping(_whole(draws), seconds(max_time), target_ess and float(target_ess))
    folder = None if output is None else Path(output)
    with display(quiet) as observer:
        launch = Launch(Resources(_whole(jobs)), observer)
        return Result(begin([sequences], folder, modelling, sampling, stopping, launch, overwrite))


def load(directory: str | os.PathLike[str]) -> Result:
    """Summarise the draws that a run has saved. It may be live or stopped; nothing is written."""
    return Result(Results.of(RunStore.open(Path(directory))))


def _whole(number: int | None) -> int | None:
    """numpy's integers as Python's, which JSON can hold."""
    try:
        return None if number is None else operator.index(number)
    except TypeError:
        raise InputError(f"expected a whole number, not {number!r}.") from None
