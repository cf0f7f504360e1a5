"""Score coalign, with and without --embed, MUSCLE and MAFFT L-INS-i on references in FASTA.

A family with a Newick file of the same stem is taken as simulated, and its trees are scored too.
Outcomes are kept in the work folder, so an interrupted benchmark goes on. Delete it to start anew.
"""

import argparse
import json
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from aligners import EMBEDDED, PEERS, Options, Outcome, outcome_of
from fit_calibration import calibration_errors
from programs import compile_coalign
from reliability import BINS, calibration_error, plot
from samples import markdown_table

from coalign.runs.formats.sequences import read_family

PROGRAMS = ("coalign", EMBEDDED, *PEERS)
_MOST_SEQUENCES = 30
"""`_MOST_SEQUENCES` bounds the size of a family in the sets that are pooled."""
_POOLED = "BB2 to BB5"
_OPTIONS = "--burn-in=60 --thin=1 --draws=140"
"""A count of sweeps, unlike a time, gives the same alignments whatever the machine's load."""

Sets = dict[str, list[dict[str, Outcome]]]
"""`Sets` holds, for each family of each set, the outcomes by program."""


def _set_of(file: Path) -> str:
    """Return a family's set: BB11001 is in BB11, a simulated dna3 in dna, and others by folder."""
    if re.match("BB[2-5]", file.stem):
        return _POOLED
    is_numbered = file.stem.startswith("BB") or file.with_suffix(".nwk").exists()
    return re.sub(r"\d{1,3}$", "", file.stem) if is_numbered else file.parent.name


def _programs_for(file: Path, programs: list[str]) -> list[str]:
    family = read_family(file, None, lambda _: None)
    if _set_of(file) == _POOLED and len(family.taxa) > _MOST_SEQUENCES:
        return []
    is_real_protein = family.alphabet.name == "protein" and not file.with_suffix(".nwk").exists()
    return [program for program in programs if program != EMBEDDED or is_real_protein]


def _mean(families: list[dict[str, Outcome]], program: str, key: str) -> np.ndarray:
    return np.mean([family[program].get(key, 0) for family in families], axis=0)


def _cells(families: list[dict[str, Outcome]], programs: list[str]) -> Iterator[str]:
    for program in programs:
        keys = ("recall", "precision", "columns") if program in families[0] else ()
        yield " / ".join(f"{_mean(families, program, key):.3f}" for key in keys)


def _scores(sets: Sets, programs: list[str]) -> str:
    rows = ([name, str(len(each)), *_cells(each, programs)] for name, each in sets.items())
    return markdown_table(["recall / precision / columns", "families", *programs], rows)


def _runs(sets: Sets) -> str:
    outcomes = (run for each in sets.values() for family in each for run in family.values())
    rows, real = [], [run for run in outcomes if "kind" in run and "tree" not in run]
    for (name, families), program in product(sets.items(), ("coalign", EMBEDDED)):
        if runs := [family[program] for family in families if program in family]:
            failed, seconds = sum("failed" in run for run in runs), [r["seconds"] for r in runs]
            figures = (f"{x:.0f}" for x in (failed, np.mean(seconds), max(seconds)))
            errors = calibration_errors([run for run in runs if "kind" in run], real)
            rows.append([name, program, *figures, *(f"{error:.3f}" for error in errors)])
    header = ["failed", "mean CPU-seconds", "most", "calibration error", "once calibrated"]
    return markdown_table(["", "", *header], rows)


def _simulated(sets: Sets) -> str:
    trees = (("coalign", "tree"), ("coalign", "resolved_tree"), ("mafft", "tree"))
    rows = []
    for name, families in sets.items():
        if "column_bins" in families[0]["coalign"] and "mafft" in families[0]:
            error = calibration_error(_mean(families, "coalign", "column_bins"))
            rows.append([name, f"{error:.3f}", *(f"{_mean(families, *t):.2f}" for t in trees)])
    header = ["columns' calibration error", "tree distance", "MCC tree's", "MAFFT + IQ-TREE's"]
    return markdown_table(["", *header], rows)


def _pairs(sets: Sets, picture: Path) -> str:
    done = {name: [f for f in each if "failed" not in f["coalign"]] for name, each in sets.items()}
    bins = {name: _mean(each, "coalign", "pair_bins") for name, each in done.items() if each}
    plot(bins, picture)
    rows = (
        [name, *(f"{proportion:.2f}" for proportion in right / np.maximum(count, 1e-9))]
        for name, (count, _, right) in bins.items()
    )
    return markdown_table(["pairs right, from", *(f"{k / BINS:g}" for k in range(BINS))], rows)


def _kept_outcome(program: str, file: Path, options: Options, work: Path) -> Outcome:
    kept = work / f"{file.stem}.{program}.json"
    if not kept.exists():
        kept.write_text(json.dumps(outcome_of(program, file, options)))
    return dict(json.loads(kept.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--work", type=Path, default=Path("build/accuracy"))
    parser.add_argument("--options", type=shlex.split, default=_OPTIONS)
    parser.add_argument("--summarize", type=shlex.split, default=[], help="options of `summarize`")
    parser.add_argument("--programs", nargs="+", choices=PROGRAMS, default=PROGRAMS)
    given = parser.parse_args()
    if missing := [p for p in given.programs if p in PEERS and not shutil.which(p)]:
        sys.exit(f"Not on PATH. On Debian: apt-get install {' '.join(missing)}")
    given.work.mkdir(parents=True, exist_ok=True)
    compile_coalign(given.files[0], ["--indel=two-class"])
    options = Options(given.options, given.summarize)
    sets: Sets = {}
    for file in given.files:
        if programs := _programs_for(file, given.programs):
            outcomes = {p: _kept_outcome(p, file, options, given.work) for p in programs}
            sets.setdefault(_set_of(file), []).append(outcomes)
            print(file.stem, *_cells([outcomes], programs), sep="   ", flush=True)
    tables = [_scores(sets, given.programs), _runs(sets)]
    if "coalign" in given.programs:
        tables += [_simulated(sets), _pairs(sets, given.work / "pairs.png")]
    print("", *tables, sep="\n\n")


if __name__ == "__main__":
    main()
