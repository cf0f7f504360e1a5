"""This module measures a run on hundreds of simulated proteins, beside MAFFT and IQ-TREE.

MAFFT runs as L-INS-i, and IQ-TREE with LG+G4 on its alignment.
"""

import time
from pathlib import Path

import numpy as np
from aligners import Options, outcome_of, tree_distance
from programs import COALIGN, cpu_seconds, without_gaps
from simulated import Kind, simulate

from coalign.runs.results.scoring import score

_LARGE = Kind("AMINOACID 1", "LG", length=300, indel_rate=0.01, mean_branch=0.08)


def simulated_family(folder: Path, sequences: int) -> tuple[Path, Path]:
    """Write a family, and return the files of its true alignment and of its bare sequences."""
    stem = folder / f"true{sequences}"
    simulate(_LARGE._replace(leaves=sequences), stem, np.random.default_rng(sequences))
    return stem.with_suffix(".fasta"), without_gaps(stem.with_suffix(".fasta"), folder / "bare")


def seconds_to_first_sweep(fasta: Path, folder: Path) -> float:
    """Time a command until its first chain has saved a sweep. This includes that sweep."""
    options = "--chains=2", "--burn-in=0", "--thin=1", "--draws=1"
    started = time.time()
    cpu_seconds([*COALIGN, "run", fasta, "-o", "first", "--overwrite", *options], folder)
    return min(file.stat().st_mtime for file in (folder / "first").glob("*/*/*.h5")) - started


def beside_peers(reference: Path, run: Path) -> str:
    """Compare the wrong columns, and the MCC tree's Robinson-Foulds distance from the true one."""
    ours = score(reference, run / "consensus.fasta")
    peer = outcome_of("mafft", reference, Options([], []))
    columns = f"{1 - ours['columns']:.1%} of columns wrong, against {1 - peer['columns']:.1%}"
    distance = tree_distance(reference, run / "mcc.nwk")
    return f"{columns}; tree distance {distance}, against {peer['tree']}"
