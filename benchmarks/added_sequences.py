"""Measure `--from`: add a family's last sequences to a run of the others, beside a fresh run."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from Bio import SeqIO

import coalign

_OLD_FACTOR = 3
"""With a fixed number of sweeps, the old run gets this many times as many."""


def limits(sweeps: int | None, factor: int = 1) -> dict[str, int]:
    """Return the options for four chains of so many sweeps, of which a fifth are burn-in."""
    if sweeps is None:
        return {}
    burn_in = factor * sweeps // 5
    return {"chains": 4, "burn_in": burn_in, "thin": 1, "draws": factor * sweeps - burn_in}


def timed(sequences: dict[str, str], output: Path, **options: object) -> coalign.Result:
    """Run, and print the CPU time of this process and the chains', and the errors reached."""
    before = sum(os.times()[:4])
    result = coalign.run(sequences, output=output, jobs=1, quiet=True, **options)
    seconds, summary = sum(os.times()[:4]) - before, result.summary
    burn_in, sweeps = summary["settings"]["burn_in"], summary["draws"] * summary["settings"]["thin"]
    print(f"{output.name}: {seconds:.1f} CPU-s, {burn_in} + {sweeps} sweeps;", end=" ")
    print("converged" if summary["converged"] else "unconverged", summary["precision"], flush=True)
    return result


def differences(one: coalign.Result, other: coalign.Result) -> str:
    """Compare two runs' splits, and their scalars' means in Monte Carlo errors."""
    tables = [(each.directory / "splits.tsv").read_text().splitlines()[1:] for each in (one, other)]
    a, b = ({row.split("\t")[0]: float(row.split("\t")[1]) for row in own} for own in tables)
    largest = max(abs(a.get(split, 0) - b.get(split, 0)) for split in a | b)
    scores = []
    for name in one.inference_data["posterior"].data_vars:
        both = [each.summary["diagnostics"][name] for each in (one, other)]
        error = np.sqrt(sum(own["sd"] ** 2 / own["ess_bulk"] for own in both))
        scores.append(abs(both[0]["mean"] - both[1]["mean"]) / error)
    return f"splits differ by at most {largest:.3f}, and means by {max(scores):.1f} errors"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", type=Path)
    parser.add_argument("--added", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--sweeps", type=int, help="stop there, and compare the errors instead")
    arguments = parser.parse_args()
    family = {record.id: str(record.seq) for record in SeqIO.parse(arguments.family, "fasta")}
    with tempfile.TemporaryDirectory() as folder:
        older = dict(list(family.items())[: -arguments.added])
        old = timed(older, Path(folder, "old"), seed=0, **limits(arguments.sweeps, _OLD_FACTOR))
        for seed in range(1, arguments.seeds + 1):
            options = {"seed": seed, **limits(arguments.sweeps)}
            fresh = timed(family, Path(folder, f"fresh-{seed}"), **options)
            added = timed(family, Path(folder, f"from-{seed}"), from_=old.directory, **options)
            print(differences(fresh, added))


if __name__ == "__main__":
    main()
