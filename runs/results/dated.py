"""These are the results that only a run of time trees has."""

from typing import Any

from ...analysis.phylogeny.rooting import clades_of
from ...analysis.phylogeny.temporal_signal import root_to_tip
from ...analysis.summary.summary import Summary
from ...models.problem import Problem
from ..formats.tables import listed, tab_separated

_HEADER = (
    "taxa",
    "probability",
    "age",
    "age_lower",
    "age_upper",
    "date",
    "date_lower",
    "date_upper",
)


def dating_settings(problem: Problem) -> dict[str, Any]:
    """Return the entry `dating` of the settings in `summary.json`, if there is one."""
    if not (dating := problem.dating):
        return {}
    sampled = sum(first < last for first, last in zip(dating.earliest, dating.latest, strict=True))
    calibrations = [
        {
            "taxa": [problem.taxa[taxon] for taxon in calibration.taxa],
            "is_root": len(calibration.taxa) == len(problem.taxa),
            "distribution": calibration.distribution,
        }
        for calibration in dating.calibrations
    ]
    return {
        "dating": {
            "clock_model": dating.clock_model,
            "tree_prior": dating.tree_prior,
            "tips": {"present": dating.present, "sampled": sampled} if dating.latest else None,
            "calibrations": calibrations,
        }
    }


def temporal_signal(problem: Problem, summary: Summary) -> dict[str, Any]:
    """Return the entry `root_to_tip` of `summary.json`, if there is one."""
    regression = root_to_tip(problem, [alignment.present for alignment in summary.alignments])
    return {"root_to_tip": regression} if regression else {}


def ages_table(summary: Summary) -> str:
    """Return each node of the summary tree, the root first, with its age and any date."""
    tree, heights = summary.majority, summary.majority.heights
    assert heights
    below = clades_of(tree, len(summary.taxa))
    rows = []
    for node in reversed(range(len(below))):
        ages = heights.mean[node], heights.lower[node], heights.upper[node]
        names = listed([summary.taxa[taxon] for taxon in sorted(below[node])])
        numbers = (float(f"{x:.9g}") for x in (tree.support[node], *ages, *heights.dates_of(node)))
        rows.append([names, *numbers])
    return tab_separated(_HEADER[: len(rows[0])], rows)
