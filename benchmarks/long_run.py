"""The memory and CPU time of `coalign summarize` on a very long run.

The draws are synthetic: those of a short real run, replayed and perturbed so that new columns and
new splits never stop appearing.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from programs import COALIGN

from coalign.models.draws import Alignments, DrawChunk
from coalign.runs.store.run_store import RunStore

REAL_DRAWS = 1_000
DRAWS_PER_FILE = 20_000
SPLIT_COLUMNS = 0.01
"""`SPLIT_COLUMNS` is the proportion of columns that are parted in two at random."""
SWAPPED_TREES = 0.2
"""`SWAPPED_TREES` is the proportion of trees in which two random leaves change places."""
LIMIT_MB = 2_000


def _perturbed_gene(gene: Alignments, rng: np.random.Generator) -> Alignments:
    places = np.flatnonzero(rng.random(len(gene.columns)) < SPLIT_COLUMNS)
    whole = gene.columns[places]
    parted = whole & rng.integers(256, size=whole.shape, dtype=np.uint8)
    is_proper = parted.any(axis=1) & (parted != whole).any(axis=1)
    places, parted = places[is_proper], parted[is_proper]
    columns = gene.columns.copy()
    columns[places] ^= parted
    draws = np.searchsorted(np.cumsum(gene.widths), places, "right")
    widths = gene.widths + np.bincount(draws, minlength=len(gene.widths))
    return Alignments(np.insert(columns, places, parted, axis=0), widths.astype(np.int32))


def _perturbed(real: DrawChunk, taxa: int, rng: np.random.Generator) -> DrawChunk:
    parents = real.parents.copy()
    draws = np.flatnonzero(rng.random(len(real)) < SWAPPED_TREES)
    one, other = rng.integers(taxa, size=(2, len(draws)))
    parents[draws, one], parents[draws, other] = parents[draws, other], parents[draws, one]
    return DrawChunk(
        {name: x + rng.normal(0, x.std() / 10, len(x)) for name, x in real.scalars.items()},
        parents,
        real.lengths * rng.lognormal(0, 0.05, real.lengths.shape),
        tuple(_perturbed_gene(gene, rng) for gene in real.alignments),
    )


def lengthen(folder: Path, draws: int) -> None:
    """Add synthetic draws to a run that is thinned by 1, until each chain has `draws`."""
    store, rng = RunStore.open(folder), np.random.default_rng(1)
    manifest, span = store.manifest, store.kept()
    taxa, end = len(manifest.problem.taxa), manifest.schedule.sweeps(draws)
    for chain, records in zip(store.chains, store.records(span), strict=True):
        real, checkpoint = DrawChunk.joined(list(records)), chain.checkpoint(span.stop)
        replayed = DrawChunk.joined([real] * -(-DRAWS_PER_FILE // len(real)))
        for start in range(chain.sweeps(), end, DRAWS_PER_FILE):
            stop = min(start + DRAWS_PER_FILE, end)
            chunk = _perturbed(replayed.between(0, stop - start), taxa, rng)
            chain.append(start, stop, chunk, checkpoint)
    store.update(stopping=replace(manifest.stopping, draws=draws))


def summarize(folder: Path) -> tuple[float, float]:
    """Return the command's peak resident memory in MB, and its CPU seconds."""
    command = [*COALIGN, "summarize", str(folder), "--quiet"]
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    if status:
        sys.exit("coalign summarize failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_maxrss * unit / 1e6, usage.ru_utime + usage.ru_stime


def measure(fasta: Path, folder: Path, draws: int, chains: int) -> bool:
    options = f"--chains {chains} --seed 1 --burn-in 300 --thin 1 --draws {REAL_DRAWS} --quiet"
    subprocess.run([*COALIGN, "run", fasta, "-o", folder, *options.split()], check=True)
    for each in (REAL_DRAWS, max(REAL_DRAWS, draws // chains)):
        lengthen(folder, each)
        memory, seconds = summarize(folder)
        print(f"{chains * each:,} draws: {memory:,.0f} MB, {seconds:.1f} CPU-seconds", flush=True)
    return memory <= LIMIT_MB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="a FASTA file")
    parser.add_argument("--draws", type=int, default=1_000_000, help="in all chains together")
    parser.add_argument("--chains", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the run in this new folder")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch, "run")
        if not measure(options.file, folder, options.draws, options.chains):
            sys.exit(f"That is over the limit of {LIMIT_MB:,} MB.")


if __name__ == "__main__":
    main()
