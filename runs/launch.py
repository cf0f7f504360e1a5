"""Beginning a run and resuming one: from a user's request to a folder of results."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

from ..models.errors import InputError
from ..models.problem import GeneSpec, Problem
from . import assemble
from .execution.burn_in import first_schedule
from .execution.driver import drive
from .execution.meter import Meter
from .execution.pool import LocalPool
from .formats.sequences import Source, read_family
from .formats.text import read_text
from .progress import Observer
from .results import Results
from .settings import DEFAULT_CHECKPOINT, Modelling, Resources, Sampling, Stopping
from .store import run_store
from .store.manifest import Manifest
from .store.run_store import RunStore
from .store.schedule import FIRST_CHECK, Checks


@dataclass(frozen=True)
class Launch:
    """What holds for one command, and not for the run as a whole."""

    resources: Resources = field(default_factory=Resources)
    observer: Observer = field(default_factory=Observer)
    started: float = field(default_factory=time.time)
    """When the clock of `max_time` began."""


def begin(
    sources: Sequence[Source],
    folder: Path | None,
    modelling: Modelling,
    sampling: Sampling,
    stopping: Stopping,
    launch: Launch,
    overwrite: bool = False,
) -> Results:
    """Check everything, and only then create the folder and sample."""
    problem = _problem(sources, modelling, launch.observer)
    sampling = replace(
        sampling,
        seed=secrets.randbelow(2**31) if sampling.seed is None else sampling.seed,
        moves=assemble.move_weights(sampling.moves, problem.state, problem.clock),
    )
    manifest = Manifest(
        identity=secrets.token_hex(8),
        version=version("coalign"),
        problem=problem,
        sampling=sampling,
        stopping=stopping,
        checkpoint_every=launch.resources.checkpoint_every or DEFAULT_CHECKPOINT,
        schedule=first_schedule(sampling),
        checks=Checks(),
    )
    store = RunStore(folder or Path(f"{problem.genes[0].name}.coalign"), manifest)
    _check_free(store.folder, overwrite)
    with run_store.writing(store.folder) as lock:
        _check_free(store.folder, overwrite)  # another process may have got here first
        run_store.clear(store.folder)
        store.update()
        gene = problem.genes[0]
        launch.observer.note(
            f"Model {gene.model}, indels {gene.indel}, seed {sampling.seed}. "
            f"Sampling {sampling.chains} chain{'s' * (sampling.chains > 1)} into {store.folder}."
        )
        try:
            return _finish(store, lock, launch)
        except InputError:
            if not any(chain.sweeps() for chain in store.chains):
                run_store.remove_store(store.folder)
            raise


def resume(folder: Path, stopping: Stopping | None, launch: Launch) -> Results:
    """Go on to the stored stopping rule, or to one that replaces it."""
    RunStore.open(folder)  # refuse what is no run, or a newer one, before touching it
    with run_store.writing(folder) as lock:
        store = RunStore.open(folder)
        if store.manifest.version != version("coalign"):
            launch.observer.warn(
                f"this run began under coalign {store.manifest.version}. Its further draws are "
                "valid, but may differ from those that version would make."
            )
        if launch.resources.checkpoint_every:
            store.update(checkpoint_every=launch.resources.checkpoint_every)
        return _finish(store, lock, launch, stopping)


def _problem(sources: Sequence[Source], modelling: Modelling, observer: Observer) -> Problem:
    if len(sources) != 1:
        raise InputError(
            f"{len(sources)} sequence files were given, but this version takes one gene a run. "
            "Put sequences of one gene in one file, and run different genes separately."
        )
    family = read_family(sources[0], modelling.alphabet, observer.note)
    lengths = sorted({min(map(len, family.sequences)), max(map(len, family.sequences))})
    observer.note(
        f"Read {len(family.taxa)} sequences of {' to '.join(map(str, lengths))} residues. "
        f"Alphabet: {family.alphabet.name}{'' if modelling.alphabet else ' (detected)'}."
    )
    model = modelling.model or assemble.default_model(family.alphabet.name)
    matrix = assemble.matrix_path(model)
    gene = GeneSpec(
        name=family.name,
        alphabet=family.alphabet.name,
        sequences=family.sequences,
        model=model,
        indel=modelling.indel or assemble.DEFAULT_INDEL,
        matrix=read_text(matrix) if matrix else None,
    )
    return assemble.complete(Problem(family.taxa, (gene,), dict(modelling.priors)))


def _check_free(folder: Path, overwrite: bool) -> None:
    if run_store.is_run(folder):
        if not overwrite:
            raise InputError(
                f"{folder} already holds a run. Continue it with `coalign resume`, "
                "choose another folder with -o, or replace it with --overwrite."
            )
    elif not run_store.is_vacant(folder):
        raise InputError(f"{folder} exists and is not a coalign run. Choose another with -o.")


def _finish(
    store: RunStore, lock: int, launch: Launch, stopping: Stopping | None = None
) -> Results:
    """Sample to the stopping rule, and write the results."""
    observer = launch.observer
    for finding in store.recover():
        observer.warn(
            f"{finding} Going on from the last good file; "
            "what follows it is kept in that chain's damaged/ folder."
        )
    if stopping is not None and stopping != store.manifest.stopping:
        store.update(stopping=stopping, checks=_checks_for(stopping, store))
    if not assemble.is_compiled():
        observer.note("Compiling the sampler, which takes up to a minute. Later runs skip this.")
        assemble.compile_kernels()
    max_time = store.manifest.stopping.max_time
    deadline = launch.started + max_time if max_time else None
    with (
        LocalPool(store, lock, launch.resources.jobs, deadline) as pool,
        Meter(store, pool, observer) as meter,
    ):
        drive(store, pool, meter)
    observer.note("Summarising the draws.")
    results = Results.of(store)
    results.write()
    return results


def _checks_for(stopping: Stopping, store: RunStore) -> Checks:
    """Under a new rule, the first check is of the draws in hand."""
    manifest = store.manifest
    old = manifest.stopping
    if old.at_convergence and stopping.at_convergence and old.ess == stopping.ess:
        is_cut = stopping.draws and manifest.checks.skipped + stopping.draws < manifest.checks.due
        if not is_cut:
            return manifest.checks
    draws = store.kept().stop - manifest.schedule.burn_in
    return Checks(due=max(FIRST_CHECK, draws), skipped=manifest.checks.skipped)
