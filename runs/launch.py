"""This module begins and resumes runs, from a user's request to a folder of results."""

import secrets
import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

from ..models.errors import InputError
from ..models.problem import Problem
from .execution.backend import Backend, backend_of
from .execution.convergence import set_aside_unsettled
from .execution.driver import drive
from .execution.pool import Pool
from .execution.precompile import CompileNotice
from .execution.progress_monitor import ProgressMonitor
from .formats.sources import source_name
from .inputs.embedding import embedded_model, with_embeddings
from .inputs.memory import check_memory, fitting_jobs
from .inputs.moves import check_use, complete_moves
from .inputs.origin import origin_of
from .inputs.problem import state_problem
from .inputs.request import Request
from .inputs.resume_match import holds_same_run
from .inputs.taxa import outgroup_of
from .machine import cores
from .progress import Observer, WarningRecorder
from .results.loading import results_of
from .results.optimum import Optimum, search_sampling, search_stopping
from .results.result_files import write_results
from .results.results import Results
from .sampler import plugins
from .sampler.options import Plugins, SamplerOptions
from .settings import (
    DEFAULT_CHECKPOINT,
    DEFAULT_PRECISION,
    MOST_DEFAULT_CHAINS,
    PRECISION_CHAINS,
    Resources,
    Sampling,
    Stopping,
)
from .store.folder import clear, remove_store, require_free, writing
from .store.manifest import Manifest
from .store.run_store import RunStore
from .store.schedule import FIRST_CHECK, Checks, first_schedule

_MODELS = ("model", "indel")


@dataclass(frozen=True)
class Launch:
    """A launch is what holds for one command, and not for the run as a whole."""

    resources: Resources = field(default_factory=Resources)
    observer: Observer = field(default_factory=Observer)
    started: float = field(default_factory=time.time)
    """`max_time` is counted from this moment."""
    plugins: Plugins = field(default_factory=dict)
    """These moves were passed in Python."""

    @cached_property
    def compiling(self) -> CompileNotice:
        return CompileNotice(self.observer)


def plan(request: Request, launch: Launch) -> tuple[RunStore, SamplerOptions]:
    """Read and check everything. Nothing is written."""
    sampling, stopping = request.sampling, request.stopping
    if sampling.optimize and request.modelling.prior_only:
        raise InputError("--optimize fits the sequences, which --prior-only ignores. Choose one.")
    if sampling.optimize:
        sampling, stopping = search_sampling(sampling), search_stopping(stopping)
    plugins.packed(launch.plugins)  # refuses a move that cannot reach the chains
    recorder = WarningRecorder(launch.observer)
    with launch.compiling.watching():
        problem = state_problem(request.sources, request.modelling, recorder)
        if sampling.seed is None:
            chains = _unseeded_chains(request, problem, launch.resources)
            sampling = replace(sampling, seed=secrets.randbelow(2**31), chains=chains)
        model = embedded_model(problem, request.modelling.embed)
        if (outgroup := outgroup_of(request.outgroup, problem.taxa)) and problem.clock:
            recorder.warn(
                "a clock places the root, so --outgroup only says how often it falls there. "
                "--constraint can hold it there."
            )
        sampling, options = complete_moves(problem, sampling, launch.plugins)
        check_use(problem, request.sampling.moves, sampling.moves, options, launch.observer)
        older = request.origin
        origin = origin_of(older, problem, model, sampling.chains, recorder) if older else None
    manifest = Manifest(
        identity=secrets.token_hex(8),
        version=version("coalign"),
        problem=problem,
        sampling=sampling,
        stopping=stopping,
        checkpoint_every=launch.resources.checkpoint_every or DEFAULT_CHECKPOINT,
        schedule=first_schedule(sampling),
        checks=Checks(),
        default_precision=None if stopping.target_ess or sampling.optimize else DEFAULT_PRECISION,
        warnings=tuple(recorder.warnings),
        outgroup=outgroup,
        origin=origin,
    )
    folder = request.output or Path(f"{source_name(request.sources[0])}.coalign")
    if older and folder.resolve() == older.resolve():
        raise InputError(f"--from leaves {folder} as it is. Choose another folder with -o.")
    return RunStore(folder, manifest), options


def _unseeded_chains(request: Request, problem: Problem, resources: Resources) -> int:
    """Return the chains of a run without a seed, whose default may depend on the machine."""
    chains, temperatures = request.sampling.chains, request.sampling.temperatures
    if not request.has_default_chains or chains != PRECISION_CHAINS or resources.scheduler:
        return chains
    jobs = min(resources.jobs or cores(), fitting_jobs(problem, temperatures))
    return max(chains, min(jobs, MOST_DEFAULT_CHAINS))


def begin(request: Request, launch: Launch, overwrite: bool = False) -> Results | Optimum:
    """Check everything, and only then create the folder and sample."""
    return _begin(*plan(request, launch), request, launch, overwrite)


def begin_or_resume(request: Request, launch: Launch) -> Results | Optimum:
    """Begin the run, or resume it to the request's stopping rule if the folder has it."""
    store, options = plan(request, launch)
    if not holds_same_run(store, request):
        return _begin(store, options, request, launch, overwrite=False)
    launch.observer.note(f"Resuming the run in {store.folder}.")
    return resume(store.folder, request.stopping, launch, store.manifest.outgroup)


def _begin(
    store: RunStore, options: SamplerOptions, request: Request, launch: Launch, overwrite: bool
) -> Results | Optimum:
    require_free(store.folder, overwrite)
    if (choice := request.modelling.embed) is not None:
        threads = launch.resources.jobs or cores()
        problem = with_embeddings(store.manifest.problem, choice, threads, launch.observer)
        store = RunStore(store.folder, replace(store.manifest, problem=problem))
    _check_memory(store, launch.resources)
    with (
        backend_of(launch.resources, launch.observer) as backend,
        writing(store.folder) as lock,
    ):
        with store.holding(lock):
            require_free(store.folder, overwrite)  # another process may have been first
            clear(store.folder)
            store.update()
        genes, sampling = store.manifest.problem.genes, store.manifest.sampling
        models = (", ".join(dict.fromkeys(getattr(g, kind) for g in genes)) for kind in _MODELS)
        launch.observer.note(
            "Model {}, indels {}, ".format(*models)
            + f"seed {sampling.seed}. {_activity(sampling)} into {store.folder}."
        )
        try:
            with store.holding(lock):
                return _finish(store, lock, backend, launch, options)
        except InputError:
            if not any(chain.sweeps() for chain in store.chains):
                remove_store(store.folder)
            raise


def resume(
    folder: Path, stopping: Stopping | None, launch: Launch, outgroup: tuple[int, ...] = ()
) -> Results | Optimum:
    """Continue to the stored stopping rule, or to one that replaces it. So does an outgroup."""
    _check_memory(RunStore.open(folder), launch.resources)  # all before the folder is touched
    with (
        backend_of(launch.resources, launch.observer) as backend,
        writing(folder) as lock,
    ):
        store = RunStore.open(folder)
        sampling = store.manifest.sampling
        _check_pooled(store)
        options = SamplerOptions.of(
            sampling, plugins.resumed(sampling, launch.plugins, launch.observer)
        )
        if stopping and sampling.optimize:
            stopping = search_stopping(stopping)
        if store.manifest.version != version("coalign"):
            launch.observer.warn(
                f"this run began under coalign {store.manifest.version}. Its further draws are "
                "valid, but may differ from those that version would make."
            )
        with store.holding(lock):
            if launch.resources.checkpoint_every:
                store.update(checkpoint_every=launch.resources.checkpoint_every)
            if outgroup:
                store.update(outgroup=outgroup)
            return _finish(store, lock, backend, launch, options, stopping)


def _check_pooled(store: RunStore) -> None:
    """Refuse a run from `combine` whose chains cannot go on from their checkpoints."""
    manifest = store.manifest
    if not manifest.parts:
        return
    if not manifest.sampling.moves:
        cause = "pools runs whose moves or temperatures differ"
    elif not all(sweeps for sweeps, _ in (chain.inspect() for chain in store.chains)):
        cause = "has lost a chain"
    else:
        return
    raise InputError(
        f"{store.folder} {cause}, and cannot be resumed. Resume those runs, and combine them "
        f"again: {', '.join(part.folder for part in manifest.parts)}."
    )


def _activity(sampling: Sampling) -> str:
    chains = f"{sampling.chains} chain{'s' * (sampling.chains > 1)}"
    if sampling.optimize:
        return f"Optimising with {chains}"
    heated = f", each at {sampling.temperatures} temperatures," * (sampling.temperatures > 1)
    return f"Sampling {chains}{heated}"


def _check_memory(store: RunStore, resources: Resources) -> None:
    sampling = store.manifest.sampling
    if resources.scheduler is None:
        jobs = min(resources.jobs or cores(), sampling.chains)
        check_memory(store.manifest.problem, jobs, sampling.temperatures)


def _finish(
    store: RunStore,
    lock: int,
    backend: Backend,
    launch: Launch,
    options: SamplerOptions,
    stopping: Stopping | None = None,
) -> Results | Optimum:
    """Sample to the stopping rule, and write the results."""
    observer = launch.observer
    for finding in store.recover():
        observer.warn(
            f"{finding} Going on from the last good file; "
            "any file that follows it is kept in that chain's damaged/ folder."
        )
    if store.manifest.checks.set_aside:
        store.update(checks=replace(store.manifest.checks, set_aside=0))
    if stopping is not None and stopping != store.manifest.stopping:
        store.update(stopping=stopping, checks=_checks_for(stopping, store))
    with launch.compiling.watching():
        new_executor = backend.prepare(store, lock, options)
    max_time = store.manifest.stopping.max_time
    deadline = launch.started + backend.waited + max_time if max_time else None
    pool = Pool(store, new_executor, launch.resources, deadline, plugins.packed(launch.plugins))
    with pool, ProgressMonitor(store, pool, observer) as monitor:
        drive(store, pool, monitor)
    store.note_reached()
    set_aside_unsettled(store)
    if not store.manifest.sampling.optimize:
        observer.note("Summarising the draws.")
    results = results_of(store)
    write_results(results)
    return results


def _checks_for(stopping: Stopping, store: RunStore) -> Checks:
    """Return the checks for a new stopping rule. Its first check is of the draws in hand."""
    manifest = store.manifest
    old, precision = manifest.stopping, replace(manifest, stopping=stopping).precision
    is_same_rule = (old.ess, manifest.precision) == (stopping.ess, precision)
    if old.at_convergence and stopping.at_convergence and is_same_rule:
        is_cut = stopping.draws and manifest.checks.skipped + stopping.draws < manifest.checks.due
        if not is_cut:
            return manifest.checks
    draws = store.kept().stop - manifest.schedule.burn_in
    return Checks(due=max(FIRST_CHECK, draws), skipped=manifest.checks.skipped)
