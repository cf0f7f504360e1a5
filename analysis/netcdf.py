"""The file that `arviz.from_netcdf` opens: one xarray dataset for each netCDF group."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .libraries import library
from .support import ConsensusAlignment

_COLUMN_MEASURES = ("probability", "ess", "standard_error", "pair_probability")


def write_posterior(
    path: str | PathLike[str],
    trace: dict[str, NDArray[np.float64]],
    alignments: Sequence[ConsensusAlignment],
) -> None:
    """Write the groups `posterior` and `columns`, replacing any file at `path`."""
    _posterior(trace).to_netcdf(path, mode="w", group="posterior", engine="h5netcdf")
    _columns(alignments).to_netcdf(path, mode="a", group="columns", engine="h5netcdf")


def _posterior(trace: dict[str, NDArray[np.float64]]) -> Any:
    variables = {name: (("chain", "draw"), series) for name, series in trace.items()}
    dataset = library("xarray").Dataset(variables, attrs={"inference_library": "coalign"})
    return dataset.assign_coords({name: np.arange(size) for name, size in dataset.sizes.items()})


def _columns(alignments: Sequence[ConsensusAlignment]) -> Any:
    """The genes' columns end to end. Both columns and genes are numbered from 1."""
    widths = [len(alignment.present) for alignment in alignments]
    variables = {
        name: ("column", np.concatenate([getattr(alignment, name) for alignment in alignments]))
        for name in _COLUMN_MEASURES
    }
    coordinates = {
        "column": np.arange(sum(widths)) + 1,
        "gene": ("column", np.repeat(np.arange(len(widths)) + 1, widths)),
    }
    return library("xarray").Dataset(variables, coordinates)
