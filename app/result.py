"""What `coalign.run` and `coalign.load` return."""

from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from numpy.typing import NDArray

from .analysis.libraries import library
from .analysis.trees import ete_tree
from .models.errors import InputError
from .runs.optimum import Optimum
from .runs.results import Results


class Result:
    """The results of a run at one moment. It does not change when the run goes on."""

    def __init__(self, results: Results | Optimum) -> None:
        self._results = results
        self._taxa = results.store.manifest.problem.taxa

    @property
    def _sampled(self) -> Results:
        if isinstance(self._results, Optimum):
            raise InputError("this run found an optimum, and has no posterior to describe.")
        return self._results

    @property
    def directory(self) -> Path:
        """The run's folder."""
        return self._results.store.folder

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return self._results.description

    @cached_property
    def alignment(self) -> MultipleSeqAlignment:
        """The consensus alignment, or the best one of an optimum, in input order."""
        rows = zip(self._taxa, self._results.rows, strict=True)
        return MultipleSeqAlignment(SeqRecord(Seq(row), name, name, "") for name, row in rows)

    @property
    def column_probabilities(self) -> NDArray[np.float64]:
        """For each consensus column, the probability that exactly its residues form a column."""
        return self._sampled.consensus.probability

    @property
    def tree(self) -> Any:
        """The summary tree as an `ete3.Tree`, with posterior support, or an optimum's tree."""
        if isinstance(self._results, Optimum):
            return ete_tree(self._results.best.parents, self._results.best.lengths, self._taxa)
        return self._results.summary.tree

    @cached_property
    def inference_data(self) -> Any:
        """The content of `posterior.nc`, as `arviz.from_netcdf` gives it."""
        with TemporaryDirectory() as folder:
            path = Path(folder, "posterior.nc")
            self._sampled.summary.write_netcdf(path)
            data = library("arviz").from_netcdf(path)
            for group in ("posterior", "columns"):
                data[group].load().close()
            return data

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        if isinstance(self._results, Optimum):
            state = "an optimum"
        taxa, columns = len(self._taxa), len(self._results.rows[0])
        return f"<coalign.Result {self.directory}: {taxa} sequences, {columns} columns, {state}>"
