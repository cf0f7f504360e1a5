"""This module writes the file that `arviz.from_netcdf` opens: one dataset for each netCDF group.

It is written without xarray, which takes a second to import Dask wherever that is installed.
"""

import io
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..alignment.support import ConsensusAlignment
from ..libraries import library


def write_posterior(
    path: str | PathLike[str],
    trace: dict[str, NDArray[np.float64]],
    alignments: Sequence[ConsensusAlignment],
) -> None:
    """Write the groups `posterior` and `columns`, replacing any file at `path`."""
    image = io.BytesIO()  # HDF5 itself does not recover from a full disk
    with library("h5netcdf").File(image, "w") as file:
        _write_trace(file.create_group("posterior"), trace)
        _write_columns(file.create_group("columns"), alignments)
    Path(path).write_bytes(image.getbuffer())


def _write_trace(group: Any, trace: dict[str, NDArray[np.float64]]) -> None:
    group.attrs["inference_library"] = "coalign"
    dimensions = ("chain", "draw")
    for name, size in zip(dimensions, next(iter(trace.values())).shape, strict=True):
        _add_dimension(group, name, np.arange(size))
    for name, series in trace.items():
        group.create_variable(name, dimensions, data=series)


def _write_columns(group: Any, alignments: Sequence[ConsensusAlignment]) -> None:
    """Write the genes' columns end to end. Both columns and genes are numbered from 1."""
    widths = [len(alignment.present) for alignment in alignments]
    _add_dimension(group, "column", np.arange(sum(widths)) + 1)
    group.create_variable("gene", ("column",), data=np.repeat(np.arange(len(widths)) + 1, widths))
    for name, values in ConsensusAlignment.end_to_end(alignments).column_measures().items():
        group.create_variable(name, ("column",), data=values).attrs["coordinates"] = "gene"


def _add_dimension(group: Any, name: str, coordinates: NDArray[np.intp]) -> None:
    group.dimensions[name] = len(coordinates)
    group.create_variable(name, (name,), data=coordinates)
