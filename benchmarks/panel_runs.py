"""This module makes and measures one family's runs for `convergence.py`."""

import csv
import json
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import residue_pairs
from programs import COALIGN, cpu_seconds, is_protein, without_gaps
from samples import read_log

from coalign.analysis.libraries import library
from coalign.runs.settings import DEFAULT_PRECISION

_FIXED_LIMITS = ("--chains=2", "--burn-in=200", "--thin=1", "--seed=1")
_FOLDERS = ("models", "mcmc", "moves", "analysis", "runs")
_compiled: set[tuple[object, ...]] = set()


def program_of(checkout: Path, folder: Path) -> list[str]:
    """Copy a checkout's source into the folder, and return the command that runs it."""
    package = folder.absolute() / "coalign"
    shutil.rmtree(package, ignore_errors=True)
    shutil.copytree(checkout / "app", package, ignore=shutil.ignore_patterns(*_FOLDERS))
    for name in _FOLDERS:
        shutil.copytree(checkout / name, package / name)
    return ["env", f"PYTHONPATH={package.parent}", *COALIGN]


@contextmanager
def _prepared(fasta: Path, program: Sequence[str]) -> Iterator[tuple[Path, list[str]]]:
    """Give a folder that holds the family without its gaps, and the command that runs it there.

    A tiny run comes before the first family of each alphabet, to compile the kernels.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bare = without_gaps(fasta, folder).rename(folder / "family.fasta")
        run = [*program, "run", "family.fasta", "-o", "run", "--overwrite", "--jobs=2"]
        if (kind := (*program, is_protein(bare))) not in _compiled:
            cpu_seconds([*run, "--chains=1", "--burn-in=1", "--thin=1", "--draws=20"], folder)
            _compiled.add(kind)
        yield folder, run


def _exported(folder: Path, program: Sequence[str], chains: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the scalars by [chain, draw, scalar], and the partners by [chain, draw, query]."""
    scalars, partners = [], []
    for chain in range(1, chains + 1):
        files = "--trace", f"{chain}.log", "--alignments", f"{chain}.fasta"
        cpu_seconds([*program, "export", "run", f"--chain={chain}", *files], folder)
        log = folder / f"{chain}.log"
        scalars.append(read_log(log, log.read_text().split("\n")[0].split("\t")[1:]))
        partners.append(residue_pairs.read_partners(folder / f"{chain}.fasta"))
    return np.array(scalars), np.array(partners)


def until_converged(fasta: Path, seed: int, seconds: float) -> dict[str, Any]:
    """Time the whole command with its default rule, and keep the probabilities that it finds."""
    with _prepared(fasta, COALIGN) as (folder, run):
        limits = f"--precision={DEFAULT_PRECISION}", f"--max-time={seconds}"
        started = time.monotonic()
        cpu_seconds([*run, f"--seed={seed}", *limits], folder)
        elapsed = time.monotonic() - started
        summary = json.loads((folder / "run" / "summary.json").read_text())
        found = {key: summary[key] for key in ("converged", "limiting", "draws", "precision")}
        if summary["converged"]:
            _, partners = _exported(folder, COALIGN, summary["settings"]["chains"])
            with (folder / "run" / "splits.tsv").open() as table:
                rows = csv.DictReader(table, delimiter="\t")
                found["splits"] = {row["taxa"]: float(row["probability"]) for row in rows}
            found["pairs"] = residue_pairs.probabilities(partners)
        imprecise = summary["imprecise"] or {}
        is_named = bool(imprecise.get("regions") or imprecise.get("splits"))
        is_named |= any(words in summary["limiting"] for words in ("slowest: ", "the split ("))
        return found | {"seconds": elapsed, "max_time": seconds, "is_named": is_named}


def ess_rates(fasta: Path, program: Sequence[str], seconds: float) -> dict[str, float | None]:
    """Return the ESS per CPU-second of the slowest scalar and of the median uncertain pair.

    This uses only options and exports that every version has.
    """
    with _prepared(fasta, program) as (folder, run):
        cpu = cpu_seconds([*run, *_FIXED_LIMITS, f"--max-time={seconds}"], folder)
        scalars, partners = _exported(folder, program, chains=2)
    varying = [series for series in np.moveaxis(scalars, -1, 0) if np.ptp(series)]
    slowest = min(float(library("arviz").ess(series, method="bulk")) for series in varying)
    pair = residue_pairs.median_ess(partners)
    return {"scalar": slowest / cpu, "pair": pair and pair / cpu}
