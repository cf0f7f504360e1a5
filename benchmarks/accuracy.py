"""Score coalign, MUSCLE and MAFFT L-INS-i on reference alignments in FASTA.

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
from pathlib import Path

import numpy as np
from aligners import PEERS, Outcome, outcome_of
from programs import compile_coalign
from reliability import BINS, calibration_error, plot
from samples import markdown_table

from coalign.runs.formats.sequences import read_family

PROGRAMS = ("coalign", *PEERS)
_MOST_SEQUENCES = 30
"""`_MOST_SEQUENCES` bounds the size of a family in the sets that are pooled."""
_POOLED = "BB2 to BB5"

Sets = dict[str, list[dict[str, Outcome]]]
"""`Sets` holds, for each family of each set, the outcomes by program."""


def _set_of(family: str) -> str:
    """Return a family's set: BB11001 is in BB11, and dna3 in dna."""
    return _POOLED if re.match("BB[2-5]", family) else re.sub(r"\d{1,3}$", "", family)


def _is_wanted(file: Path) -> bool:
    if _set_of(file.stem) != _POOLED:
        return True
    return len(read_family(file, None, lambda _: None).taxa) <= _MOST_SEQUENCES


def _mean(families: list[dict[str, Outcome]], program: str, key: str) -> np.ndarray:
    return np.mean([family[program].get(key, 0) for family in families], axis=0)


def _cells(families: list[dict[str, Outcome]]) -> Iterator[str]:
    for program in families[0]:
        means = (_mean(families, program, key) for key in ("recall", "precision", "columns"))
        yield " / ".join(f"{mean:.3f}" for mean in means)


def _scores(sets: Sets, programs: list[str]) -> str:
    rows = ([name, str(len(families)), *_cells(families)] for name, families in sets.items())
    return markdown_table(["recall / precision / columns", "families", *programs], rows)


def _runs(sets: Sets) -> str:
    rows = []
    for name, families in sets.items():
        counts = (
            _mean(families, "coalign", key) * len(families) for key in ("failed", "converged")
        )
        rows.append([name, *(f"{x:.0f}" for x in (*counts, _mean(families, "coalign", "seconds")))])
    return markdown_table(["coalign", "failed", "converged", "mean seconds"], rows)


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


def _kept_outcome(program: str, file: Path, options: list[str], work: Path) -> Outcome:
    kept = work / f"{file.stem}.{program}.json"
    if not kept.exists():
        kept.write_text(json.dumps(outcome_of(program, file, options)))
    return dict(json.loads(kept.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--work", type=Path, default=Path("build/accuracy"))
    parser.add_argument("--options", type=shlex.split, default="--max-time=20s --target-ess=200")
    parser.add_argument("--programs", nargs="+", choices=PROGRAMS, default=PROGRAMS)
    given = parser.parse_args()
    if missing := [p for p in given.programs if p in PEERS and not shutil.which(p)]:
        sys.exit(f"Not on PATH. On Debian: apt-get install {' '.join(missing)}")
    given.work.mkdir(parents=True, exist_ok=True)
    compile_coalign(given.files[0], ["--indel=two-class"])
    sets: Sets = {}
    for file in filter(_is_wanted, given.files):
        outcomes = {p: _kept_outcome(p, file, given.options, given.work) for p in given.programs}
        sets.setdefault(_set_of(file.stem), []).append(outcomes)
        print(file.stem, *_cells([outcomes]), sep="   ", flush=True)
    tables = [_scores(sets, given.programs)]
    if "coalign" in given.programs:
        tables += [_runs(sets), _simulated(sets), _pairs(sets, given.work / "pairs.png")]
    print("", *tables, sep="\n\n")


if __name__ == "__main__":
    main()
