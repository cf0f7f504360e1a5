"""The provenance is the part of `summary.json` that says how a run's draws were made."""

from collections import Counter
from importlib.metadata import version
from typing import Any

from ...mcmc.tempering import Ladder
from ...models.problem import BOTH_ENDS, LEFT_END, RIGHT_END, Problem
from ..sampler.plugins import to_pass
from ..store.chunk_file import Checkpoint
from ..store.keys import GENE, PART, SAMPLING, STOPPING
from ..store.manifest import Manifest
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
        **_ancestry(store.manifest),
        "warnings": list(store.manifest.warnings),
        "settings": _settings(store, span),
        "seed": sampling.seed,
        "version": version("coalign"),
    }


def _ancestry(manifest: Manifest) -> dict[str, Any]:
    """Return the run that this one started from, or those that it pools, if any."""
    if origin := manifest.origin:
        added = set(range(len(manifest.problem.taxa))) - set(origin.starts[0].places)
        taxa = [manifest.problem.taxa[taxon] for taxon in sorted(added)]
        return {"from": {"folder": origin.folder, "chains": len(origin.starts), "added": taxa}}
    parts = [
        {k: v for k, v in PART.encode(part).items() if k != "lineages"} for part in manifest.parts
    ]
    return {"combined": parts} if parts else {}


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


def _foreground(taxa: tuple[str, ...], clade: tuple[int, ...]) -> dict[str, Any]:
    return {"foreground": [taxa[taxon] for taxon in clade]} if clade else {}


def _constraint(problem: Problem) -> dict[str, Any] | None:
    """Return the taxa that the constraint names, and its clades or its splits' smaller sides."""
    if not problem.constraint:
        return None
    *groups, named = map(set, problem.constraint)
    sides = (own if problem.clock else min(own, named - own, key=len) for own in groups)
    taxa, *names = ([problem.taxa[taxon] for taxon in sorted(own)] for own in (named, *sides))
    return {"taxa": taxa, "groups": names}


def _settings(store: RunStore, span: range) -> dict[str, Any]:
    manifest = store.manifest
    unused = max(manifest.checks.unused, span.start - manifest.schedule.burn_in)
    problem, sampling = manifest.problem, manifest.sampling
    return {
        "genes": [
            {key: gene[key] for key in ("name", "alphabet", "code", "model", "indel")}
            | _partial(problem.taxa, gene.get("partial", ()))
            | ({"embed": gene["embedding"]["model"]} if "embedding" in gene else {})
            | _foreground(problem.taxa, gene.get("foreground", ()))
            for gene in map(GENE.encode, problem.genes)
        ],
        "links": list(problem.links),
        "priors": problem.priors,
        "state": problem.state,
        "clock": problem.clock,
        **dating_settings(problem),
        "fixed": list(problem.fixed),
        "constraint": _constraint(problem),
        "prior_only": problem.prior_only,
        **{name: value for name, value in SAMPLING.encode(sampling).items() if name != "seed"},
        "passed_moves": to_pass(sampling),
        "burn_in": manifest.schedule.sweeps(unused),
        "thin": manifest.schedule.thin or sampling.thin,
        **STOPPING.encode(manifest.stopping),
        "target_ess": None if sampling.optimize else manifest.stopping.ess,
        "precision": manifest.precision,
    }
