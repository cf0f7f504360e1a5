"""The provenance is the part of `summary.json` that says how a run's draws were made."""

from collections import Counter
from importlib.metadata import version
from typing import Any

from ...mcmc.tempering import Ladder
from ...models.problem import BOTH_ENDS, LEFT_END, RIGHT_END
from ..sampler.plugins import to_pass
from ..store.chunk_file import Checkpoint
from ..store.keys import GENE, SAMPLING, STOPPING
from ..store.run_store import RunStore
from .dated import dating_settings

_ENDS = {LEFT_END: "start", RIGHT_END: "end", BOTH_ENDS: "both"}


def provenance(store: RunStore, span: range) -> dict[str, Any]:
    """Return the provenance. Counts run up to the checkpoint with the last record of `span`."""
    schedule, sampling = store.manifest.schedule, store.manifest.sampling
    draws = span.stop - schedule.burn_in
    sweeps = schedule.sweeps(draws) if draws > 0 else span.stop
    checkpoints = [chain.checkpoint(sweeps) for chain in store.chains]
    return {
        "moves": _moves(sampling.moves, checkpoints),
        **({"tempering": list(map(_ladder, checkpoints))} if sampling.temperatures > 1 else {}),
        "warnings": list(store.manifest.warnings),
        "settings": _settings(store),
        "seed": sampling.seed,
        "version": version("coalign"),
    }


def _moves(weights: dict[str, float], checkpoints: list[Checkpoint]) -> dict[str, dict[str, int]]:
    proposed: Counter[str] = Counter()
    accepted: Counter[str] = Counter()
    for checkpoint in checkpoints:
        for name, counts in checkpoint.counts.items():
            proposed[name] += counts[0]
            accepted[name] += counts[1]
    return {
        name: {"proposed": proposed[name], "accepted": accepted[name]}
        for name in {**weights, **proposed}
    }


def _ladder(checkpoint: Checkpoint) -> dict[str, Any]:
    ladder = Ladder.of(checkpoint.state)
    return {"heats": ladder.heats().tolist(), "swap_rates": ladder.rates()}


def _partial(taxa: tuple[str, ...], ends: tuple[int, ...]) -> dict[str, Any]:
    """Return the partial sequences by name, if there are any, with their unsequenced ends."""
    found = {taxon: _ENDS[own] for taxon, own in zip(taxa, ends, strict=False) if own}
    return {"partial": found} if found else {}


def _settings(store: RunStore) -> dict[str, Any]:
    manifest = store.manifest
    problem, sampling = manifest.problem, manifest.sampling
    return {
        "genes": [
            {key: gene[key] for key in ("name", "alphabet", "code", "model", "indel")}
            | _partial(problem.taxa, gene.get("partial", ()))
            for gene in map(GENE.encode, problem.genes)
        ],
        "links": list(problem.links),
        "priors": problem.priors,
        "state": problem.state,
        "clock": problem.clock,
        **dating_settings(problem),
        "fixed": list(problem.fixed),
        **{name: value for name, value in SAMPLING.encode(sampling).items() if name != "seed"},
        "passed_moves": to_pass(sampling),
        "burn_in": manifest.schedule.sweeps(manifest.checks.unused),
        "thin": manifest.schedule.thin or sampling.thin,
        **STOPPING.encode(manifest.stopping),
        "target_ess": None if sampling.optimize else manifest.stopping.ess,
        "precision": manifest.precision,
    }
