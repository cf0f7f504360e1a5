"""A run's state in a few plain lines."""

import shlex
from typing import Any

import numpy as np

from .runs.optimum import Optimum
from .runs.results import Results
from .runs.store.run_store import OptimumFile, ResultFile

_SURE = 0.95


def findings(results: Results | Optimum) -> list[str]:
    """What was found, whether to trust it, and where the files are."""
    if isinstance(results, Optimum):
        files = f"Results in {results.store.folder}: {', '.join(OptimumFile)}"
        return [*_optimum(results.description), files]
    description, folder = results.description, results.store.folder
    settings, probability = description["settings"], results.consensus.probability
    draws = f"{description['draws']:,} in each of {settings['chains']} chains"
    lines = [_verdict(description)]
    if not description["converged"]:
        command = f"coalign resume {shlex.quote(str(folder))} --target-ess"
        lines.append(f"To go on until it converges: {command} {settings['target_ess']:g}")
    if settings["chains"] == 1:
        draws = f"{description['draws']:,} in one chain"
    if description["in_burn_in"]:
        lines.append(f"Draws: {draws}, from the later half of burn-in.")
    else:
        schedule = f"burn-in {settings['burn_in']:,} sweeps, thinning {settings['thin']}"
        lines.append(f"Draws: {draws} ({schedule}).")
    return [
        *lines,
        *_swaps(description),
        f"Alignment: {len(probability):,} columns, {np.sum(probability >= _SURE):,} of them "
        f"with a probability of {_SURE} or more.",
        _tree(results),
        f"Results in {folder}: {', '.join(ResultFile)}",
    ]


def status_lines(status: dict[str, Any]) -> list[str]:
    sweeps = ", ".join(map(str, status["sweeps"]))
    lines = [f"{'Running' if status['running'] else 'Not running'}. Sweeps saved: {sweeps}."]
    if "optimum" in status:
        return lines + _optimum(status)
    if not status["draws"]:
        return [*lines, "No draws are saved yet."]
    source = "from the later half of burn-in" if status["in_burn_in"] else "after burn-in"
    lines += [f"Draws: {status['draws']:,} a chain, {source}.", _verdict(status), ""]
    fields = {"mean": ".6g", "ess_bulk": ".0f", "ess_tail": ".0f", "r_hat": ".3f"}
    rows = {"": list(fields)}
    for name, values in status["diagnostics"].items():
        rows[name] = ["-" if values[k] is None else format(values[k], f) for k, f in fields.items()]
    width = max(map(len, rows))
    return lines + [
        name.ljust(width) + "".join(cell.rjust(12) for cell in cells)
        for name, cells in rows.items()
    ]


def _optimum(description: dict[str, Any]) -> list[str]:
    best = description["optimum"]
    scores = ", ".join(f"{score:.2f}" for score in description["best_by_chain"])
    return [
        *([] if description["cooled"] else ["Cooling is not over. `coalign resume` finishes it."]),
        "This is the best state found: an optimum, and not a sample of the posterior.",
        f"Log probability of letters and gaps: {best['log_joint']:.2f} (by chain: {scores}).",
        f"Alignment: {best['alignment_length']:,.0f} columns. "
        f"Tree: length {best['tree_length']:.3g}.",
    ]


def _swaps(description: dict[str, Any]) -> list[str]:
    ladders = description.get("tempering", [])
    rates = [rate for ladder in ladders for rate in ladder["swap_rates"] if rate is not None]
    if not rates:
        return []
    hottest = min(ladder["heats"][-1] for ladder in ladders)
    return [f"Heats: 1 to {hottest:.2g}, with swap rates of {min(rates):.2f} to {max(rates):.2f}."]


def _verdict(description: dict[str, Any]) -> str:
    if description["converged"]:
        return f"Converged: the smallest effective sample size is {description['min_ess']:.0f}."
    return f"Not converged: {description['limiting']}."


def _tree(results: Results) -> str:
    summary = results.summary
    length = f"Tree: mean length {summary.trace['tree_length'].mean():.3g}"
    clock = results.store.manifest.problem.clock
    splits, kind = len(summary.taxa) - 3 + clock, "clades" if clock else "splits"
    if splits < 1:
        return f"{length}."
    sure = sum(by_chain.mean() >= _SURE for by_chain in summary.split_frequencies.values())
    return f"{length}, {sure} of {splits} {kind} with a probability of {_SURE} or more."
