"""This module describes a run's state in a few plain lines."""

from collections.abc import Iterator
from typing import Any

from .analysis.certainty import HIGH_PROBABILITY
from .analysis.convergence.time_left import TimeLeft
from .analysis.report.dated_words import estimates, signal_words
from .analysis.report.hypotheses import PRIOR_ONLY, rooting
from .analysis.report.page import certainty
from .analysis.report.verdict import errors_reached, few_chains, promise, resume_command
from .runs.results.optimum import Optimum
from .runs.results.results import Results
from .runs.store.layout import ExtraFile, OptimumFile, ResultFile

_MOST_NAMED = 3


def findings(results: Results | Optimum) -> list[str]:
    """Return what was found, whether to trust it, and where the files are."""
    if isinstance(results, Optimum):
        files = f"Results in {results.store.folder}: {', '.join(OptimumFile)}"
        return [*_optimum(results.description), files]
    description, folder = results.description, results.store.folder
    settings = description["settings"]
    draws = f"{description['draws']:,} in each of {settings['chains']} chains"
    lines, report = [_verdict(description)], folder / ResultFile.REPORT
    if description["converged"]:
        lines += few_chains(settings)
    else:
        rule = settings["target_ess"], settings["precision"]
        command = resume_command(folder, *rule, settings["passed_moves"])
        lines += [f"Time left: {results.time_left}.", f"To go on until it converges: {command}"]
    if settings["chains"] == 1:
        draws = f"{description['draws']:,} in one chain"
    if description["in_burn_in"]:
        lines.append(f"Draws: {draws}, from the later half of burn-in.")
    else:
        schedule = f"burn-in {settings['burn_in']:,} sweeps, thinning {settings['thin']}"
        if parts := description.get("combined"):
            schedule = f"pooled from {len(parts)} runs"
        lines.append(f"Draws: {draws} ({schedule}).")
    return [
        *lines,
        *_swaps(description),
        *_alignment_and_tree(results),
        *filter(None, [rooting(description)]),
        *_errors(description),
        *_selection(description),
        *_dates(description),
        f"Results in {folder}: {', '.join(_main_files(results))} and more.",
        *([f"Open {report} in a browser."] if report.exists() else []),
    ]


def _main_files(results: Results) -> list[str]:
    alignments: list[str] = [ResultFile.FASTA, ResultFile.COLUMNS]
    if len(results.genes) > 1:
        alignments = ["a folder for each gene", ExtraFile.CONCATENATED]
    return [*alignments, ResultFile.TREE, ResultFile.SUMMARY]


def _dates(description: dict[str, Any]) -> Iterator[str]:
    yield from (f"{title}: {found}." for title, found in estimates(description).items())
    if regression := description.get("root_to_tip"):
        yield signal_words(regression)


_RATIOS = ("omega", "omega_mean", "omega_foreground")


def _selection(description: dict[str, Any]) -> Iterator[str]:
    for name, quantity in description["diagnostics"].items():
        if name.rpartition(".")[2] in _RATIOS and quantity["mean"] is not None:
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
        return [*lines, "No draws are saved yet.", *_outlook(status)]
    source = "from the later half of burn-in" if status["in_burn_in"] else "after burn-in"
    lines += [f"Draws: {status['draws']:,} a chain, {source}.", _verdict(status)]
    lines += [*filter(None, [errors_reached(status)]), *_outlook(status), ""]
    fields = {"mean": ".6g", "ess_bulk": ".0f", "ess_tail": ".0f", "r_hat": ".3f"}
    rows = {"": list(fields)}
    for name, values in status["diagnostics"].items():
        rows[name] = ["-" if values[k] is None else format(values[k], f) for k, f in fields.items()]
    width = max(map(len, rows))
    return lines + [
        name.ljust(width) + "".join(cell.rjust(12) for cell in cells)
        for name, cells in rows.items()
    ]


def _outlook(status: dict[str, Any]) -> Iterator[str]:
    if status["converged"] or "command" not in status:
        return
    least, most = status.get("seconds_left", (0, None))
    yield f"Time left: {TimeLeft(least) if most is None else TimeLeft(least, most)}."
    if not status["running"]:
        yield f"To go on until it converges: {status['command']}"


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
        return f"Converged: {promise(description)}."
    return f"Not converged: {description['limiting']}."


def _alignment_and_tree(results: Results) -> list[str]:
    counts = certainty(results.summary, results.description["settings"])
    sampled, held = counts["columns"], counts["held_columns"]
    alignment = f"Alignment: {sampled + held:,} columns"
    tree = f"Tree: mean length {results.summary.trace['tree_length'].mean():.3g}"
    if results.store.manifest.problem.prior_only:
        return [PRIOR_ONLY, f"{tree}."]
    if not results.summary.imprecise:
        return [f"{alignment}.", f"{tree}.", "There are too few draws to tell what is sure."]
    sure = f"with a probability of {HIGH_PROBABILITY} or more"
    if counts["splits"]:
        kind = "clades" if results.store.manifest.problem.clock else "splits"
        tree += f", {counts['sure_splits']} of {counts['splits']} {kind} {sure}"
    if not sampled:
        return [f"{alignment}, held as given.", f"{tree}."]
    if held:
        alignment += f", {held:,} held as given and {sampled:,} sampled"
    among = "those" if held else "them"
    return [f"{alignment}, {counts['sure_columns']:,} of {among} {sure}.", f"{tree}."]


def _errors(description: dict[str, Any]) -> Iterator[str]:
    """Yield the typical errors, and the regions and splits whose errors are the largest."""
    if not (reached := errors_reached(description)):
        return
    yield reached
    imprecise = description["imprecise"]
    regions, splits = imprecise["regions"], imprecise["splits"]
    if regions or splits:
        yield f"Errors above {imprecise['threshold']} remain in:"
    for places, count, file in (
        (regions, len(regions), ResultFile.SUMMARY),
        (splits, imprecise["split_count"], ResultFile.SPLITS),
    ):
        yield from (f"  {place['name']}: {place['error']:.2f}" for place in places[:_MOST_NAMED])
        if count > _MOST_NAMED:
            yield f"  and {count - _MOST_NAMED:,} more in {file}"
