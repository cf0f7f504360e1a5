"""What each move adds: effective samples per CPU-second with it, over those without it."""

import argparse
from pathlib import Path

from programs import run_coalign
from samples import markdown_table

from coalign.moves.library import MOVES

OPTIONAL = ("node", "branch", "parent", "nni", "spr", "scale")
"""Moves that a chain can do without, if it has the others."""
UNUSED = ("three-way", "overrelax", "window", "mau")


def rate(fasta: Path, seconds: float, *options: str) -> float:
    sample = run_coalign(fasta, seconds, ["--seed", "1", *options])
    return sample.slowest()[1] / sample.cpu_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="FASTA files")
    parser.add_argument("--seconds", type=float, default=120, help="for each run")
    parser.add_argument("--moves", nargs="+", default=OPTIONAL + UNUSED)
    options = parser.parse_args()
    default = {file: rate(file, options.seconds) for file in options.files}
    rows = [["defaults, in ESS a CPU-second", *(f"{value:.3g}" for value in default.values())]]
    for move in options.moves:
        is_on = MOVES[move].weight > 0
        changed = f"--move={move}={0 if is_on else 1}"
        ratios = (rate(file, options.seconds, changed) / default[file] for file in options.files)
        rows.append([move, *(f"{1 / ratio if is_on else ratio:.2f}" for ratio in ratios)])
    print(markdown_table(["move", *(file.stem for file in options.files)], rows))


if __name__ == "__main__":
    main()
