"""This module runs and scores each program on one reference, without its gaps or case."""

import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from programs import COALIGN
from reliability import column_bins, pair_bins, residue_bins
from samples import splits

from coalign.runs.formats.alignments import fasta
from coalign.runs.formats.sequences import read_family
from coalign.runs.results.scoring import score

PEERS = {
    "muscle": ["muscle", "-align", "input.fasta", "-output", "/dev/stdout"],
    "mafft": ["mafft", "--localpair", "--maxiterate", "1000", "--anysymbol", "input.fasta"],
}
EMBEDDED = "embed"
"""This program is coalign with the recommended language model."""
_FAILED = {"recall": 0.0, "precision": 0.0, "columns": 0.0, "failed": True}

Outcome = dict[str, Any]


class Options(NamedTuple):
    """These are the options of `coalign run`, and those of a `summarize` after it, if any."""

    run: list[str]
    summarize: list[str]


def _call(command: list[Any], folder: Path) -> bytes:
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def tree_distance(reference: Path, tree: Path) -> int:
    """Count the splits that only one of the two trees has (Robinson and Foulds 1981)."""
    return len(splits(reference.with_suffix(".nwk").read_text()) ^ splits(tree.read_text()))


def _coalign(reference: Path, options: Options, folder: Path) -> Outcome:
    _call([*COALIGN, "run", "input.fasta", "-o", "run", "--seed=1", *options.run], folder)
    if options.summarize:
        _call([*COALIGN, "summarize", "run", *options.summarize], folder)
    run = folder / "run"
    outcome = score(reference, run / "consensus.fasta")
    summary = json.loads((run / "summary.json").read_text())
    outcome["kind"] = summary["genes"][0]["calibration"]
    bins, outcome["mean_probability"] = residue_bins(reference, run)
    outcome["residue_bins"] = bins.tolist()
    outcome["pair_bins"] = pair_bins(reference, run).tolist()
    if reference.with_suffix(".nwk").exists():
        outcome["column_bins"] = column_bins(reference, run).tolist()
        outcome["tree"] = tree_distance(reference, run / "consensus.nwk")
        outcome["resolved_tree"] = tree_distance(reference, run / "mcc.nwk")
    return outcome


def _peer(reference: Path, program: str, alphabet: str, folder: Path) -> Outcome:
    (folder / "aligned").write_bytes(_call(PEERS[program], folder))
    outcome = score(reference, folder / "aligned")
    if program == "mafft" and reference.with_suffix(".nwk").exists():
        model = "LG+G4" if alphabet == "protein" else "HKY+G4"
        _call(["iqtree2", "-s", "aligned", "-m", model, "-seed", "1"], folder)
        outcome["tree"] = tree_distance(reference, folder / "aligned.treefile")
    return outcome


def outcome_of(program: str, reference: Path, options: Options) -> Outcome:
    """Run and score one program. `options` are coalign's. A program that fails scores 0."""
    family, started = read_family(reference, None, lambda _: None), _children_seconds()
    with tempfile.TemporaryDirectory() as name:
        Path(name, "input.fasta").write_text(fasta(family.taxa, family.sequences), "utf-8")
        try:
            if program in PEERS:
                outcome = _peer(reference, program, family.alphabet.name, Path(name))
            else:
                embed = ["--embed=esm2"] * (program == EMBEDDED)
                outcome = _coalign(reference, options._replace(run=embed + options.run), Path(name))
        except subprocess.CalledProcessError as error:
            print(f"{program} FAILED on {reference.stem}: {error.stderr[-500:]!r}", flush=True)
            outcome = _FAILED
    return outcome | {"seconds": _children_seconds() - started}
