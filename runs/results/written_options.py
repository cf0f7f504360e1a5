"""This module reads back the options of `summarize` that made the results in a run's folder."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from ...analysis.alignment.decoding import DEFAULT_DECODING, METHODS, Decoding
from ...models.problem import Problem
from ..inputs.taxa import outgroup_of
from ..store.layout import ResultFile
from ..store.run_store import RunStore
from .report_sections import UNFIT, read_json


class WrittenOptions(NamedTuple):
    decoding: Decoding
    outgroup: tuple[int, ...]
    discard: float
    reference: str | None


def written_options(store: RunStore) -> WrittenOptions:
    """Return the options in `summary.json`, with the default for each that it lacks."""
    problem = store.manifest.problem
    taxa = problem.taxa
    stored = read_json(store.folder / ResultFile.SUMMARY, dict)

    def read(convert: Callable[[Any], Any]) -> Any:
        with suppress(*UNFIT):
            return convert(stored)
        return None

    return WrittenOptions(
        decoding=read(_decoding) or DEFAULT_DECODING,
        outgroup=read(lambda x: outgroup_of(tuple(map(str, x["outgroup"]["taxa"])), taxa)) or (),
        discard=read(lambda x: float(x["discard"])) or 0.0,
        reference=read(lambda x: _reference(x, problem)),
    )


def _decoding(stored: Any) -> Decoding:
    method, threshold = stored["decoding"]["method"], stored["decoding"]["pair_threshold"]
    method = METHODS[METHODS.index(method)]
    return Decoding(method) if threshold is None else Decoding(method, float(threshold))


def _reference(stored: Any, problem: Problem) -> str | None:
    """Return the sequence that numbers some gene's sites in place of that gene's first."""
    for described, gene in zip(stored["genes"], problem.genes, strict=True):
        _, *others = (name for name, own in zip(problem.taxa, gene.sequences, strict=True) if own)
        if "reference" in described and described["reference"] in others:
            return str(described["reference"])
    return None
