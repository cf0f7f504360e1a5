"""`combine` pools separate runs of one posterior, as the chains of one new run.

Their kept draws are copied, so the new folder needs none of the old. Each chain's last checkpoint
comes along, and the new run can go on from there.
"""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..analysis.draws.streaming import take
from ..models.draws import DrawChunk
from ..models.errors import InputError
from .inputs.differences import posterior_differences
from .inputs.option_types import checked
from .inputs.taxa import outgroup_of
from .progress import Observer
from .results.result_files import write_results
from .results.results import Results
from .settings import NameList, Sampling, Stopping
from .store.ancestry import Part
from .store.chunk_file import Checkpoint
from .store.folder import clear, require_free, writing
from .store.manifest import Manifest
from .store.run_store import Records, RunStore
from .store.schedule import FIRST_CHECK, Checks, Schedule


class Pooling(NamedTuple):
    """These are the options of `combine`."""

    output: Path
    rule: Stopping | None = None
    """This has the precision or the target ESS. The default is the first run's."""
    outgroup: NameList | None = None
    discard: float = 0.0
    overwrite: bool = False

    @classmethod
    def of(
        cls,
        output: object,
        precision: object,
        target_ess: object,
        outgroup: object,
        discard: float,
        overwrite: bool,
    ) -> "Pooling":
        """Check the options as a user gave them."""
        rule = checked({"precision": precision, "target_ess": target_ess})
        given = checked({"output": output, "outgroup": outgroup})
        stopping = Stopping(**rule) if rule else None
        return cls(given["output"], stopping, given.get("outgroup"), discard, overwrite)


class _Input(NamedTuple):
    store: RunStore
    span: range

    def parts(self) -> tuple[Part, ...]:
        manifest = self.store.manifest
        sampling, schedule = manifest.sampling, manifest.schedule
        own = Part(
            folder=str(self.store.folder),
            seed=sampling.seed or 0,
            chains=sampling.chains,
            burn_in=schedule.sweeps(self.span.start - schedule.burn_in),
            thin=schedule.thin or 1,
            draws=len(self.span),
            lineages=manifest.lineages,
        )
        return manifest.parts or (own,)


def combine(folders: Sequence[Path], pooling: Pooling, observer: Observer) -> Results:
    """Check the runs, and only then write the new folder and its results. They may be live."""
    if len(folders) < 2:
        raise InputError("`combine` needs two or more runs.")
    inputs = [_opened(folder, pooling) for folder in folders]
    _check_poolable(inputs)
    store = RunStore(pooling.output, _manifest(inputs, pooling))
    require_free(store.folder, pooling.overwrite)
    draws = min(len(each.span) for each in inputs)
    for each in inputs:
        if len(each.span) > draws:
            observer.warn(
                f"chains are compared at one length, so only {draws:,} of the {len(each.span):,} "
                f"draws in each chain of {each.store.folder} are taken, evenly spaced."
            )
    with writing(store.folder) as lock, store.holding(lock):
        require_free(store.folder, pooling.overwrite)
        clear(store.folder)
        store.update()
        _copy_chains(inputs, store, draws)
        observer.note(f"Summarising {len(store.chains)} chains of {len(inputs)} runs.")
        results = Results.of(store)
        write_results(results)
    return results


def _opened(folder: Path, pooling: Pooling) -> _Input:
    store = RunStore.open(folder)
    if pooling.output.resolve() == folder.resolve() or store.holds(pooling.output):
        raise InputError(f"{folder} is one of the runs to combine. Choose another folder with -o.")
    store.require_sample("combine", needs_data=False)
    if store.is_burn_in(span := store.after_discarding(pooling.discard)):
        raise InputError(f"{folder} is still in burn-in. Resume it, or leave it out.")
    return _Input(store, span)


def _check_poolable(inputs: Sequence[_Input]) -> None:
    first, *others = (each.store for each in inputs)
    for other in others:
        if found := list(posterior_differences(first.manifest.problem, other.manifest.problem)):
            raise InputError(
                f"{first.folder} and {other.folder} sample different posteriors, and cannot be "
                f"combined. They differ in their {', '.join(found)}."
            )
    for one, another in combinations([part for each in inputs for part in each.parts()], 2):
        both = f"{one.folder} and {another.folder} are not independent"
        if one.seed == another.seed:
            raise InputError(
                f"{both}: both have the seed {one.seed}, so their chains would agree for that "
                "reason alone. Give each run once, and each a --seed of its own."
            )
        if not set(one.lineages).isdisjoint(another.lineages):
            raise InputError(
                f"{both}: their chains descend, by --from, from the same chains, which had not "
                "converged. Leave one out."
            )


def _manifest(inputs: Sequence[_Input], pooling: Pooling) -> Manifest:
    manifests = [each.store.manifest for each in inputs]
    first, draws = manifests[0], min(len(each.span) for each in inputs)
    thin = max(manifest.schedule.thin or 1 for manifest in manifests)
    chains = sum(manifest.sampling.chains for manifest in manifests)
    sampling = Sampling(first.sampling.seed, chains, 0, thin)
    if all(_sampler(manifest) == _sampler(first) for manifest in manifests):
        sampling = replace(first.sampling, chains=chains, burn_in=0, thin=thin, anneal=False)
    outgroup = outgroup_of(pooling.outgroup, first.problem.taxa)
    return Manifest(
        identity=secrets.token_hex(8),
        version=version("coalign"),
        problem=first.problem,
        sampling=sampling,
        stopping=replace(pooling.rule or first.stopping, draws=draws, max_time=None),
        checkpoint_every=first.checkpoint_every,
        schedule=Schedule(0, thin),
        checks=Checks(due=max(FIRST_CHECK, draws)),
        default_precision=first.default_precision,
        warnings=first.warnings,
        reached=(draws * thin,) * chains,
        outgroup=outgroup or next((own.outgroup for own in manifests if own.outgroup), ()),
        parts=tuple(part for each in inputs for part in each.parts()),
    )


def _sampler(manifest: Manifest) -> object:
    """Return all that two chains must share, for one to go on from the other's checkpoint."""
    sampling = manifest.sampling
    return sampling.moves, sampling.move_settings, sampling.plugins, sampling.temperatures


def _copy_chains(inputs: Sequence[_Input], store: RunStore, draws: int) -> None:
    schedule = store.manifest.schedule
    sources = [records for each in inputs for records in each.store.records(each.span)]
    for source, chain in zip(sources, store.chains, strict=True):
        own = source.schedule
        end = source.store.checkpoint(own.sweeps(source.span.stop - own.burn_in))
        if not store.manifest.sampling.moves:
            end = Checkpoint({}, end.counts)
        chain.folder.mkdir()
        done = 0
        for chunk in _subsample(source, draws):
            chain.append(schedule.sweeps(done), schedule.sweeps(done + len(chunk)), chunk, end)
            done += len(chunk)


def _subsample(records: Records, draws: int) -> Iterator[DrawChunk]:
    """Yield this many evenly spaced draws, of which the chain's last is the last."""
    wanted, first = np.arange(1, draws + 1) * len(records.span) // draws - 1, 0
    for chunk in records:
        own = wanted[(first <= wanted) & (wanted < first + len(chunk))] - first
        if len(own):
            scalars = {name: values[own] for name, values in chunk.scalars.items()}
            yield replace(take(chunk, own), scalars=scalars)
        first += len(chunk)
