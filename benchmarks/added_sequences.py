"""Measure `--from`: add a family's last sequences to a run of the others, beside a fresh run."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from Bio import SeqIO

import coalign


def timed(sequences: dict[str, str], output: Path, **options: object) -> coalign.Result:
    """Run to convergence, and print the CPU time of this process and of the chains'."""
    before = sum(os.times()[:4])
    result = coalign.run(sequences, output=output, jobs=1, quiet=True, **options)
    seconds, summary = sum(os.times()[:4]) - before, result.summary
    burn_in, sweeps = summary["settings"]["burn_in"], summary["draws"] * summary["settings"]["thin"]
    print(f"{output.name}: {seconds:.1f} CPU-s, {burn_in} + {sweeps} sweeps", flush=True)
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
    arguments = parser.parse_args()
    family = {record.id: str(record.seq) for record in SeqIO.parse(arguments.family, "fasta")}
    with tempfile.TemporaryDirectory() as folder:
        old = timed(dict(list(family.items())[: -arguments.added]), Path(folder, "old"), seed=0)
        for seed in range(1, arguments.seeds + 1):
            fresh = timed(family, Path(folder, f"fresh-{seed}"), seed=seed)
            added = timed(family, Path(folder, f"from-{seed}"), seed=seed, from_=old.directory)
            print(differences(fresh, added))


if __name__ == "__main__":
    main()
