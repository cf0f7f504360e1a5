"""The tool `fit` gives a branch HMM, trained on pairs of sequences or on the long-indel process."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..models.alphabet import detect_alphabet
from ..models.errors import InputError
from ..models.indel.base import RATE
from ..models.likelihood.float64 import letter_codes
from ..models.pairs.training import Aligned, Example, Training, Unaligned, train
from ..models.posterior.fixed_model import FixedModel
from ..models.simulation.long_indel import LongIndels, length_distribution
from ..runs.formats.sequences import Family, Written, check_count, family_of
from ..runs.formats.sources import read_records
from ..runs.inputs.memory import require_memory
from ..runs.progress import Observer
from .common import Models, set_up
from .simulate import simulation_input

_TURNOVERS = (0.025, 0.05, 0.1, 0.2, 0.4)
"""`_TURNOVERS` are the simulated times, as rate × time × mean length.

Each is about the proportion of the residues that are deleted.
"""
_EVENTS, _EVENTS_PER_PAIR = 20_000, 400
_CELL_BYTES, _STATE_BYTES = 32, 24


def fit_to_pairs(
    sources: Sequence[Path], models: Models, classes: int, aligned: bool, observer: Observer
) -> Training:
    pairs = _read_pairs(sources, models.alphabet, aligned, observer)
    if pairs[0].alphabet.width > 1:
        raise InputError("`fit` takes proteins or nucleotides. Translate the codons first.")
    alphabet, sequences = pairs[0].alphabet, tuple(s for pair in pairs for s in pair.sequences)
    everything = Family("", tuple(map(str, range(len(sequences)))), sequences, alphabet)
    if indel_names := [name for name in models.sets if name.startswith("indel_")]:
        raise InputError(f"{indel_names[0]} is what `fit` estimates, so it cannot be set.")
    inputs = set_up(everything, models, "rs07")
    observer.note(f"Training on {len(pairs):,} {alphabet.name} pair{'s' * (len(pairs) > 1)}.")
    if not aligned:
        cells = max(len(first) * len(second) for first, second in (p.sequences for p in pairs))
        cell = _CELL_BYTES + _STATE_BYTES * (2 * classes + 2)
        require_memory(cell * cells, "the longest pair", "Align the pairs, and give --aligned.")
    return train(
        list(map(_example, pairs)), FixedModel(inputs.gene, inputs.values).letters, classes
    )


def _read_pairs(
    sources: Sequence[Path], alphabet: str | None, aligned: bool, observer: Observer
) -> list[Family]:
    """Read the pairs: in each file the first two sequences, the next two, and so on."""
    written = []
    for source in sources:
        label, records = read_records(source, observer.warn)
        check_count(records, label)
        if len(records) % 2:
            raise InputError(f"{label} holds {len(records)} sequences, so its last has no partner.")
        for first in range(0, len(records), 2):
            written.append(
                Written("", f"{label}, pair {first // 2 + 1}", records[first : first + 2])
            )
    alphabet = alphabet or detect_alphabet(r.row for pair in written for r in pair.records).name
    return [family_of(pair, alphabet, lambda _: None, aligned) for pair in written]


def _example(pair: Family) -> Example:
    codes = list(map(pair.alphabet.encode, pair.sequences))
    if pair.rows is None:
        return Unaligned(*codes)
    rows = np.array([[letter != "-" for letter in row] for row in pair.rows])
    return Aligned([rows], letter_codes(codes, rows)[:, rows.all(axis=0)])


def fit_to_long_indels(lengths: str, models: Models, classes: int, seed: int) -> Training:
    inputs = simulation_input(replace(models, indel=None), 1, lengths)
    generator, rate = np.random.default_rng(seed), inputs.values[RATE.name]
    process, examples = LongIndels(rate, length_distribution(lengths), generator), []
    times = [turnover / (rate * process.mean_length) for turnover in _TURNOVERS]
    for time in times:
        residues = round(_EVENTS_PER_PAIR / (2 * rate * time))
        pairs = (process.draw_rows(residues, time) for _ in range(_EVENTS // _EVENTS_PER_PAIR))
        examples.append(Aligned(pairs))
    return train(examples, FixedModel(inputs.gene, inputs.values).letters, classes, times)
