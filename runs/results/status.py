"""`status` reads where a run stands, without disturbing it."""

from pathlib import Path
from typing import Any

from ...analysis.convergence.diagnostics import diagnose
from ...analysis.convergence.naming import Names
from ...analysis.report.verdict import resume_command
from ..sampler.plugins import to_pass
from ..store.run_store import RunStore
from .optimum import Optimum
from .results import time_left, verdict


def status(folder: Path) -> dict[str, Any]:
    """Return each chain's saved sweeps, and the diagnostics of the draws in hand.

    If a file is `damaged`, there are no diagnostics, and the sweeps are those before the damage.
    """
    store = RunStore.open(folder)
    sweeps, findings = zip(*(chain.inspect() for chain in store.chains), strict=True)
    short = store.cut_short(store.manifest.reached, sweeps)
    damaged = [finding for i, own in enumerate(findings) for finding in own or short.get(i, ())]
    state = {"running": store.is_live(), "sweeps": list(sweeps), "damaged": damaged}
    if damaged:
        return state | {"converged": False}
    if store.manifest.sampling.optimize and store.kept():
        return state | Optimum.of(store).findings()
    manifest = store.manifest
    rule = manifest.stopping.ess, manifest.precision
    if not manifest.sampling.optimize:
        state["command"] = resume_command(folder, *rule, to_pass(manifest.sampling))
    if not (span := store.kept()):
        return state | {"converged": False, "in_burn_in": True, "draws": 0, "diagnostics": {}}
    diagnostics = diagnose(store.records(span), *rule, Names.of(manifest.problem))
    seconds = time_left(store, span, diagnostics).to_list()
    return state | verdict(store, span, diagnostics) | {"seconds_left": seconds}
