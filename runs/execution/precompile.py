"""This module compiles a run's kernels once, before its chains' processes start."""

import fcntl
import hashlib
import importlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import event

from ... import mcmc, models, moves
from ...models.compiled.cache import cache_folder
from ...models.compiled.claims import claiming
from ...models.compiled.fingerprint import digest
from ...models.compiled.jit import compile_callees
from ...models.problem import CalibrationSpec, Dating, GeneSpec, Problem, TreeSpec
from ...moves.guided_tbr import GuidedTBRMove
from ..progress import Observer
from ..sampler import build
from ..sampler.options import SamplerOptions
from .child_process import ChildProcess

_ROWS = ("ACGT", "ACG-", "A-GT", "AC-T", "ACGT")
_TREE = TreeSpec((5, 5, 6, 6, 7, 7, 8, 8, -1), (0.1, 0.1, 0.1, 0.1, 0.2, 0.1, 0.2, 0.1, 0.0))
"""The tree is ultrametric, so that it can be fixed under a clock too."""
_CONSTRAINT = ((2, 3), (0, 1, 2, 3, 4))
_CALIBRATIONS = (CalibrationSpec((0, 1), "lognormal(2,1)"),)
_DATING = Dating(
    "lognormal", "coalescent", 4.0, (0, 1, 2, 3, 4), (1, 1, 2, 3, 4), (), _CALIBRATIONS
)
_SWEEPS = 10
_MOST_HELPERS = 5


class CompileNotice(event.Listener):
    """This listener tells the user, once, if numba starts to compile.

    Loading from the cache is silent, and so is ArviZ, which compiles a little in every process.
    """

    def __init__(self, observer: Observer) -> None:
        self._observer, self._is_told = observer, False
        self._process = os.getpid()

    @contextmanager
    def watching(self) -> Iterator[None]:
        with event.install_listener("numba:run_pass", self):
            yield

    def on_start(self, started: Any) -> None:
        is_ours = os.getpid() == self._process and "arviz" not in str(started.data["module"])
        if is_ours and not self._is_told:
            self._is_told = True
            self._observer.note(
                "Compiling the parts of coalign that this run is the first to use, which can "
                "take a minute. Later runs skip this."
            )

    def on_end(self, _: object) -> None:
        pass


def compile_kernels(
    problem: Problem, weights: dict[str, float], options: SamplerOptions, jobs: int = 1
) -> None:
    """Fill the cache by running a tiny chain of the same kind, unless that was done before.

    The same code serves all data and all substitution models. Plug-ins see only the real data.
    """
    tiny = _miniature(problem)
    used = {name: 1.0 for name, weight in weights.items() if weight and name not in options.plugins}
    if not problem.ignores_gaps:
        # The chain leaves it out, but the helpers would compile it.
        used.pop(GuidedTBRMove.name, None)
    plain = SamplerOptions(cooling=None if options.cooling is None else range(_SWEEPS))
    mark = completion_mark(tiny, sorted(used), plain)
    if mark.exists():
        return
    mark.parent.mkdir(parents=True, exist_ok=True)
    with mark.with_suffix(".lock").open("ab") as lock:
        # Of a batch's families or a worker's chains, one compiles and the others then load.
        with suppress(OSError):  # some shared file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        modules = [type(move).__module__ for move in build.moves_of(tiny, used, plain)]
        with _compiling_in_parallel(modules, min(jobs - 1, _MOST_HELPERS)):
            chain = build.new_chain(tiny, used, 0, 0, plain)
            for _ in range(_SWEEPS):
                chain.sweep(tune=True)
            build.restored_chain(tiny, used, chain.save(), plain).draw()
        mark.touch()


@contextmanager
def _compiling_in_parallel(modules: list[str], helpers: int) -> Iterator[None]:
    """For the length of the block, let other processes compile these modules' functions too."""
    with ExitStack() as stack:
        for _ in range(helpers):
            stack.callback(ChildProcess(_compile_modules, modules).close)
        stack.enter_context(claiming())
        yield


def _compile_modules(_: object, modules: list[str]) -> None:
    """Compile from the last move to the first, which is where the tiny chain begins."""
    with claiming():
        for name in 2 * modules[::-1]:  # what was claimed at first may be free by the second turn
            compile_callees(importlib.import_module(name))


def completion_mark(*kind: object) -> Path:
    """Return the file whose presence says that the kernels of one kind of run are in the cache.

    It is in the folder of this processor and compiler. Any edit of the source gives another file,
    so the tiny chain runs again and compiles whatever has changed.
    """
    return cache_folder() / f"complete-{digest(_source_digest(), kind)}"


@cache
def _source_digest() -> str:
    folders = (Path(package.__path__[0]) for package in (models, mcmc, moves))
    sources = (source for folder in folders for source in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()


def _miniature(problem: Problem) -> Problem:
    """Return a problem of five short sequences that needs the same kernels as `problem`.

    Its last taxon lacks each gene that some taxon lacks.
    """
    genes, fixed = [], [part for part in problem.fixed if "." not in part]
    for index, gene in enumerate(problem.genes):
        rows = _ROWS if all(gene.sequences) else (*_ROWS[:-1], "-" * len(_ROWS[0]))
        sequences = tuple(row.replace("-", "") for row in rows)
        tiny = GeneSpec(f"gene{index}", "dna", sequences, "HKY+G4", gene.indel)
        genes.append(replace(tiny, branch_hmm=gene.branch_hmm, rows=gene.rows and rows))
        fixed += [f"{tiny.name}.alignment"] * problem.fixes_alignment(gene)
    return Problem(
        tuple("abcde"),
        tuple(genes),
        state=problem.state,
        clock=problem.clock,
        tree=problem.tree and _TREE,
        fixed=tuple(fixed),
        constraint=problem.constraint and _CONSTRAINT,
        prior_only=problem.prior_only,
        dating=problem.dating and _DATING,
    )
