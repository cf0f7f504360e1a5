"""This module has a small family, and ways to run it and to compare runs."""

import subprocess
import sys
import tarfile
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from coalign.models.draws import DrawChunk, StoredDraw, pack_columns
from coalign.runs.execution.segment import Segment
from coalign.runs.execution.worker import SavingRunner
from coalign.runs.formats.sources import sources_of
from coalign.runs.inputs.request import Request
from coalign.runs.launch import Launch, plan
from coalign.runs.progress import Observer
from coalign.runs.results.export import export
from coalign.runs.store.folder import writing
from coalign.runs.store.run_store import RunStore

FAMILY = {
    "sp|P1|a:b": "ACGTTGCAAGTCCGATAGGCTA",
    "it's(1,2);": "ACGTTGCAGTCCGATTGGCTA",
    "<b>é&": "ACGATGCAAGTNCGATAGCTAA",
    "123": "ACTTTGCRAGTCGATAGGCTA",
    "plain": "ACTTTGCAAGTCGATAGGCTA",
}
PROTEINS = dict(
    zip(list(FAMILY)[:0:-1], ["MKVLAEWQFH", "MKILEWQFH", "MRVLAEWQYH", "MKVAEWKFH"], strict=True)
)
CODING = dict(zip(FAMILY, ["ATGAAAGTTCTGTAA", "ATGAAGGTCTAA", "ATGAGAGTTCTA"], strict=False))
STORED_RUNS = Path(__file__).parent.parent / "data" / "stored-runs"
COMMAND = [sys.executable, "-m", "coalign"]


class Notes(Observer):
    def __init__(self):
        self.warnings = []

    def warn(self, message):
        self.warnings.append(message)


def write_family(path, family=FAMILY):
    path.write_text("".join(f">{name}\n{row}\n" for name, row in family.items()), "utf-8")
    return path


def write_study(folder):
    """Write three genes, `a` to `c`. Some taxa lack the last two, and the last is coding."""
    genes = {"a": FAMILY, "b": PROTEINS, "c": CODING}
    return [write_family(folder / f"{name}.fasta", gene) for name, gene in genes.items()]


def exported(folder, chain=1):
    """Return the bytes of each export of one chain."""
    with TemporaryDirectory() as scratch:
        paths = {name: Path(scratch, name) for name in ("trace", "trees", "alignments")}
        export(folder, chain, paths, Observer())
        return {name: path.read_bytes() for name, path in paths.items()}


def all_exported(folder):
    return [exported(folder, chain + 1) for chain in range(len(RunStore.open(folder).chains))]


def unpacked(folder, archive="format-1.tar.xz"):
    """Unpack the stored runs of an archive into the folder, and return the folder."""
    with tarfile.open(STORED_RUNS / archive) as runs:
        runs.extractall(folder, filter="data")
    return folder


def advance(folder, sweeps, every=10**9):
    """Resume in this process, which is much quicker, with a checkpoint `every` so many sweeps."""
    with writing(folder):
        store = RunStore.open(folder)
        findings, runner = store.recover(), SavingRunner(store)
        for chain, files in enumerate(store.chains):
            for first in range(files.sweeps(), sweeps, every):
                stop = min(first + every, sweeps)
                segment = Segment(chain, store.manifest.schedule, first, stop, 10**9, None)
                runner.prepare(segment)
                runner.advance(segment, lambda _: True)
    return findings


def sampled(sequences, output, draws=20, **options):
    """Make a short run in this process, without its result files, and return its folder."""
    defaults = {"model": "JC", "seed": 1, "burn_in": 4, "thin": 1, "draws": draws}
    request = Request.of(sources_of(sequences), defaults | options | {"output": output})
    store, _ = plan(request, Launch())
    with writing(output):
        store.update()
    advance(output, store.manifest.sweeps(draws))
    return output


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def start(*arguments, **options):
    """Start the command, as the leader of a process group of its own."""
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def wait_until(condition, process=None):
    """Poll. The limit only keeps a broken program from hanging the tests."""
    for _ in range(30_000):
        if condition():
            return
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.01)
    raise AssertionError("the condition never came true")


def made_up_chunk(values):
    """Return one draw of three taxa for each value, which is its only scalar and sets its width."""
    parents = np.array([3, 3, 3, -1], np.int32)
    draws = []
    for value in values:
        columns = pack_columns(np.ones((1 + int(abs(value)) % 3, 3), bool))
        draws.append(StoredDraw({"x": value}, parents, np.array([1, 2, 3, 0.0]), (columns,)))
    return DrawChunk.of(draws)
