"""`score` compares an alignment file, or a run, with a reference alignment."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...analysis.alignment.support import as_draw
from ...analysis.summary.accuracy import Reference
from ...models.errors import InputError
from ..formats import text
from ..formats.names import names_of
from ..formats.sequences import check_count
from ..formats.sources import read_records
from ..store.layout import ResultFile
from ..store.run_store import RunStore
from .loading import results_of
from .written_options import written_options

_GAPS = str.maketrans(".~*", "---")
_UNKNOWN = set("XN?")


@dataclass(frozen=True)
class _Alignment:
    label: str
    rows: Mapping[str, str]
    """The rows are by name, in the case in which they were written, with `-` for a gap."""

    @classmethod
    def read(cls, path: Path) -> "_Alignment":
        warn = partial(logging.getLogger("coalign").warning, "Warning: %s")
        label, records = read_records(path, warn)
        check_count(records, label)
        names = names_of(records, label, lambda _: None)
        rows = ["".join(record.row.split()).translate(_GAPS) for record in records]
        for name, row in zip(names, rows, strict=True):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"{label} is not an alignment: '{name}' has {len(row)} columns, "
                    f"and '{names[0]}' has {len(rows[0])}."
                )
        return cls(label, dict(zip(names, rows, strict=True)))

    def sequences(self) -> dict[str, str]:
        return {name: row.replace("-", "").upper() for name, row in self.rows.items()}

    def without_padding(self, test: "_Alignment") -> "_Alignment":
        """Return the alignment with gaps for the unknown ends that the test has left out."""
        kept = test.sequences()
        rows = {name: _unpadded(row, kept.get(name, "")) for name, row in self.rows.items()}
        return _Alignment(self.label, rows)

    def present(self, taxa: Sequence[str]) -> NDArray[np.bool_]:
        return self._flags(taxa, "-".__ne__)

    def as_reference(self, taxa: Sequence[str]) -> Reference:
        """Return the reference, whose upper-case residues are trusted, or all if there are none."""
        present, upper = self.present(taxa), self._flags(taxa, str.isupper)
        trusted = upper if upper.any() else present
        if not np.any(trusted.sum(axis=1) > 1):
            raise InputError(
                f"{self.label} has nothing to score: no column holds two trusted residues. "
                "Where case is mixed, only upper case is trusted."
            )
        return Reference(present, trusted)

    def _flags(self, taxa: Sequence[str], test: Callable[[str], bool]) -> NDArray[np.bool_]:
        return np.array([np.fromiter(map(test, self.rows[taxon]), bool) for taxon in taxa]).T


def _unpadded(row: str, kept: str) -> str:
    sequence = row.replace("-", "").upper()
    before, found, after = sequence.partition(kept) if kept else ("", "", "")
    if not found or set(before + after) - _UNKNOWN:
        return row
    letters = np.array(list(row))
    places = np.flatnonzero(letters != "-")
    letters[places[: len(before)]] = letters[places[len(sequence) - len(after) :]] = "-"
    return "".join(letters)


def score(reference: Path, test: Path) -> dict[str, Any]:
    """Return the scores of a file, or of a run's consensus.

    A sample of single letters also has `posterior_mean`.
    """
    truth = _Alignment.read(reference)
    if str(test) != text.STANDARD_INPUT and test.is_dir():
        return _score_run(truth, RunStore.open(test))
    return _score_alignment(truth, _Alignment.read(test))


def _score_alignment(truth: _Alignment, test: _Alignment) -> dict[str, Any]:
    truth = truth.without_padding(test)
    _check_same(truth, test)
    taxa = list(test.rows)
    return truth.as_reference(taxa).score(as_draw(test.present(taxa))).to_dict()


def _score_run(truth: _Alignment, store: RunStore) -> dict[str, Any]:
    """Return a run's scores. Its consensus is the one last written, if there is one."""
    problem, label = store.manifest.problem, f"the run in {store.folder}"
    if len(problem.genes) > 1:
        example = store.gene_folders()[0] / ResultFile.FASTA
        raise InputError(f"{label} has several genes. Score one's alignment, such as {example}.")
    inputs = dict(zip(problem.taxa, problem.genes[0].sequences, strict=True))
    truth = truth.without_padding(_Alignment(label, inputs))
    _check_same(truth, _Alignment(label, inputs))
    if (written := store.folder / ResultFile.FASTA).exists():
        consensus = _Alignment.read(written)
    else:
        consensus = _Alignment(label, dict(zip(problem.taxa, results_of(store).rows, strict=True)))
    scores = _score_alignment(truth, consensus)
    if store.manifest.sampling.optimize or problem.genes[0].width > 1:
        return scores
    span = store.after_discarding(written_options(store).discard)
    mean = truth.as_reference(problem.taxa).expectation(store.records(span))
    return scores | {"posterior_mean": mean.to_dict()}


def _check_same(truth: _Alignment, test: _Alignment) -> None:
    expected, found = truth.sequences(), test.sequences()
    lacking = [
        f"{one.label} lacks {text.listed(names)}"
        for one, other in ((test, truth), (truth, test))
        if (names := [name for name in other.rows if name not in one.rows])
    ]
    if lacking:
        raise InputError(f"the sequences' names differ: {'; '.join(lacking)}.")
    for name, sequence in expected.items():
        for place, letters in enumerate(zip_longest(sequence, found[name]), start=1):
            if letters[0] != letters[1]:
                one, other = (repr(letter) if letter else "none" for letter in letters)
                raise InputError(
                    f"sequence '{name}' differs at residue {place}: "
                    f"{truth.label} has {one}, and {test.label} has {other}."
                )
