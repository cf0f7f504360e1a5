"""This module runs coalign and BAli-Phy on the same posterior, one chain on one core."""

import re
import resource
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from math import log
from pathlib import Path
from typing import NamedTuple

from samples import SCALARS, Sample, read_log, splits

COALIGN = (sys.executable, "-m", "coalign")
_PRIORS = ("branch_length=exponential(0.3)", "indel_length=shifted_exponential(10,1)")
_PEER_SCALARS = ("likelihood", "|T|", "#indels", "|A|")
_PEER_BURN_IN = 0.1
_TIMED_OUT = 124
PEER_EXAMPLES = Path("/usr/share/doc/bali-phy/examples/sequences")
CODING = "env-clustal-codons"
"""`CODING` is the stem of the one file that is read as codons."""


class Models(NamedTuple):
    ours: str
    priors: tuple[str, ...]
    peers: str
    width: int = 1
    """`width` scales branch lengths, which are per base in BAli-Phy and per codon in coalign."""


_GAMMA, _ALPHA = "+Rates.gamma[4,alpha~log_normal[0,1]]", "alpha=lognormal(0,1)"
_PROTEIN = Models("LG+G4m", (_ALPHA,), f"lg08+f[pi=lg08_freq]{_GAMMA}")
_DNA = Models("K80+G4m", (_ALPHA, "kappa=lognormal(1,1)"), f"k80[kappa~log_normal[1,1]]{_GAMMA}")
_CODON = Models(
    "GY94+FO",
    ("kappa=lognormal(1,1)", "omega=uniform(0,1)", "frequencies=dirichlet(1)"),
    "gy94[kappa~log_normal[1,1],omega~uniform[0,1],pi=f1x4]",
    width=3,
)


def is_protein(fasta: Path) -> bool:
    rows = (line for line in fasta.read_text().upper().splitlines() if not line.startswith(">"))
    return not set("EFILPQ").isdisjoint("".join(rows))


def _models(fasta: Path) -> Models:
    if fasta.stem == CODING:
        return _CODON
    return _PROTEIN if is_protein(fasta) else _DNA


def without_gaps(fasta: Path, folder: Path) -> Path:
    """Write a family's bare sequences, in upper case, to a file of the same name in the folder."""
    lines = fasta.read_text().splitlines(keepends=True)
    folder.mkdir(exist_ok=True)
    bare = (x if x.startswith(">") else re.sub("[-.]", "", x).upper() for x in lines)
    (folder / fasta.name).write_text("".join(bare))
    return folder / fasta.name


def cpu_seconds(command: Sequence[str | Path], folder: Path, status: int = 0) -> float:
    """Run a command to its end, and return the CPU time of it and of all its processes."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode != status:
        sys.exit(f"{command[0]} ended with status {done.returncode}:\n{done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _command(fasta: Path, options: Sequence[str]) -> list[str | Path]:
    models = _models(fasta)
    priors = *_PRIORS, *models.priors, f"indel_rate=loglaplace({-4 - log(models.width)},0.707)"
    run: list[str | Path] = [*COALIGN, "run", fasta.resolve(), "-o", "run", "--chains", "1"]
    run += ["--indel", "rs07", "--model", models.ours]
    return [*run, *(f"--prior={prior}" for prior in priors), *options]


def compile_coalign(fasta: Path, options: Sequence[str] = ()) -> None:
    """Make a tiny run, so that a timed one finds its kernels compiled."""
    with tempfile.TemporaryDirectory() as name:
        cpu_seconds([*_command(fasta, options), "--burn-in", "1", "--draws", "10"], Path(name))


def run_coalign(fasta: Path, seconds: float, options: Sequence[str] = ()) -> Sample:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cpu = cpu_seconds([*_command(fasta, options), "--max-time", f"{seconds}s"], folder)
        cpu_seconds([*COALIGN, "export", "run", "--trace", "log", "--trees", "trees"], folder)
        trees = (folder / "trees").read_text().splitlines()
        return Sample(read_log(folder / "log", SCALARS), list(map(splits, trees)), cpu)


def run_bali_phy(fasta: Path, seconds: float) -> Sample:
    models = _models(fasta)
    run: list[str | Path] = ["timeout", str(seconds), "bali-phy", fasta.resolve(), "--name=peer"]
    run += ["--scale=1", "-I", "rs07", "-S", models.peers]
    run += ["-B", f"~iid[num_branches[tree],exponential[{0.3 / models.width:g}]]"]
    run += ["--alphabet=Codons"] * (models.width > 1)
    with tempfile.TemporaryDirectory() as name:
        cpu = cpu_seconds(run, Path(name), _TIMED_OUT)
        scalars = read_log(Path(name, "peer-1", "C1.log"), _PEER_SCALARS)
        trees = Path(name, "peer-1", "C1.trees").read_text().split("\n")[:-1]
    scalars[:, SCALARS.index("tree_length")] *= models.width
    start = int(_PEER_BURN_IN * len(scalars))
    return Sample(scalars[start:], list(map(splits, trees[start:])), cpu)


def peer_seconds_per_iteration(fasta: Path, seconds: float) -> float:
    """Return the time of one of BAli-Phy's iterations, over its first `seconds`."""
    return seconds * (1 - _PEER_BURN_IN) / len(run_bali_phy(fasta, seconds).scalars)
