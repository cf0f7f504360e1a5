"""This module describes a run's state in a few plain lines."""

from collections.abc import Iterator
from typing import Any

from .analysis.report.page import certainty
from .analysis.report.svg import HIGH_PROBABILITY
from .analysis.report.verdict import resume_command
from .runs.results.optimum import Optimum
from .runs.results.results import Results
from .runs.store.layout import ExtraFile, OptimumFile, ResultFile


def findings(results: Results | Optimum) -> list[str]:
    """Return what was found, whether to trust it, and where the files are."""
    if isinstance(results, Optimum):
        files = f"Results in {results.store.folder}: {', '.join(OptimumFile)}"
        return [*_optimum(results.description), files]
    description, folder = results.description, results.store.folder
    settings, counts = description["settings"], certainty(results.summary)
    draws = f"{description['draws']:,} in each of {settings['chains']} chains"
    lines, report = [_verdict(description)], folder / ResultFile.REPORT
    if not description["converged"]:
        lines.append(f"To go on until it converges: {resume_command(description, folder)}")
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
        f"Alignment: {counts['columns']:,} columns, {counts['sure_columns']:,} of them "
        f"with a probability of {HIGH_PROBABILITY} or more.",
        _tree(results, counts),
        *_selection(description),
        f"Results in {folder}: {', '.join(_main_files(results))} and more.",
        *([f"Open {report} in a browser."] if report.exists() else []),
    ]


def _main_files(results: Results) -> list[str]:
    alignments: list[str] = [ResultFile.FASTA, ResultFile.COLUMNS]
    if len(results.genes) > 1:
        alignments = ["a folder for each gene", ExtraFile.CONCATENATED]
    return [*alignments, ResultFile.TREE, ResultFile.SUMMARY]


def _selection(description: dict[str, Any]) -> Iterator[str]:
    for name, quantity in description["diagnostics"].items():
        if name.rpartition(".")[2] in ("omega", "omega_mean") and quantity["mean"] is not None:
            interval = "{mean:.3g}, from {lower:.3g} to {upper:.3g} (95%)".format(**quantity)
            yield f"dN/dS ({name}): {interval}."
    for gene in description["genes"]:
        if sites := gene.get("selected_sites"):
            supported = sum(site["probability"] >= HIGH_PROBABILITY for site in sites)
            yield (
                f"Positive selection in {gene['name']}: likely at {len(sites)} of the sites, "
                f"{supported} of them with a probability of {HIGH_PROBABILITY} or more."
            )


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


def _tree(results: Results, counts: dict[str, int]) -> str:
    length = f"Tree: mean length {results.summary.trace['tree_length'].mean():.3g}"
    if not counts["splits"]:
        return f"{length}."
    kind = "clades" if results.store.manifest.problem.clock else "splits"
    supported = f"{counts['sure_splits']} of {counts['splits']} {kind}"
    return f"{length}, {supported} with a probability of {HIGH_PROBABILITY} or more."
