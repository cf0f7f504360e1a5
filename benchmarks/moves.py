"""What each move adds: effective samples per CPU-second with it, over those without it."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from numpy.typing import NDArray
from programs import compile_coalign, run_coalign
from samples import markdown_table

from coalign.moves.library import MOVES

OPTIONAL = (
    "node",
    "branch",
    "parent",
    "column",
    "nni",
    "spr",
    "guided-spr",
    "scale",
    "three-way",
    "overrelax",
    "window",
    "mau",
)
"""`OPTIONAL` holds the moves that a default chain could do without, or could take on."""
DEFAULT_SEEDS = 3
"""`DEFAULT_SEEDS` is above 1 because every ratio shares the error of the default runs."""


def is_default(move: str) -> bool:
    return MOVES[move].weight > 0


def rates(fasta: Path, seconds: float, switched: str | None, seed: int) -> NDArray[np.float64]:
    """Return the ESS per CPU-second with one move switched: the least, and the geometric mean."""
    options = [f"--move={switched}={0 if is_default(switched) else 1}"] if switched else []
    sample = run_coalign(fasta, seconds, ["--seed", str(seed), *options])
    ess = sample.ess().values()
    return np.array([min(ess), geometric_mean(ess)]) / sample.cpu_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="FASTA files")
    parser.add_argument("--seconds", type=float, default=120, help="for each run")
    parser.add_argument("--moves", nargs="+", default=OPTIONAL)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    options = parser.parse_args()
    files, moves = options.files, options.moves
    compile_coalign(files[0], [f"--move={move}=1" for move in moves])
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = {
            (move, file): [
                pool.submit(rates, file, options.seconds, move, seed)
                for seed in range(1 if move else DEFAULT_SEEDS)
            ]
            for move in (None, *moves)
            for file in files
        }

    def mean(move: str | None, file: Path) -> NDArray[np.float64]:
        return np.mean([run.result() for run in runs[move, file]], axis=0)

    def cell(move: str | None, file: Path) -> str:
        values = mean(move, file)
        if move:
            values = (values / mean(None, file)) ** (-1 if is_default(move) else 1)
        return "{:.2f} ({:.2f})".format(*values)

    rows = [[move or "defaults", *(cell(move, file) for file in files)] for move in (None, *moves)]
    print(markdown_table(["move", *(file.stem for file in files)], rows))


if __name__ == "__main__":
    main()
