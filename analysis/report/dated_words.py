"""This module says in words how a run was dated, and what it found."""

import math
from collections.abc import Iterator
from typing import Any

from ...models.dating.parameters import CLOCK_MODELS, TREE_PRIORS
from ..convergence.naming import MOST_NAMED
from .number_format import counted

LARGEST_P_VALUE = 0.05
_ESTIMATES = {
    "clock_rate": "Clock rate, in substitutions per site and unit of time",
    "root_date": "Date of the root",
    "root_height": "Age of the root",
    "clock_spread": "Spread of the branches' log rates",
}


def tree_prior_words(settings: dict[str, Any]) -> str:
    """Return the prior on time trees, for the list of priors."""
    words = TREE_PRIORS[settings["dating"]["tree_prior"]].description
    if "sampling_rate" in settings["priors"]:
        words += " with serial sampling (Stadler 2010)"
    return f"{words} on time trees"


def dating_sentences(settings: dict[str, Any]) -> Iterator[str]:
    """Yield the sentences of the methods paragraph on the clock, the dates and the calibrations."""
    if not (dating := settings.get("dating")):
        return
    yield f"Branch lengths followed {CLOCK_MODELS[dating['clock_model']].description}."
    if tips := dating["tips"]:
        sampled = f", of which {tips['sampled']:,} were sampled between bounds" * bool(
            tips["sampled"]
        )
        yield f"The tree was dated by the tips' dates{sampled}."
    for calibration in dating["calibrations"]:
        yield f"The age of {_node(calibration)} had the prior {calibration['distribution']}."


def _node(calibration: dict[str, Any]) -> str:
    names = calibration["taxa"]
    if calibration["is_root"]:
        return "the root"
    if len(names) > MOST_NAMED:
        names = [*names[: MOST_NAMED - 1], counted(len(names) - MOST_NAMED + 1, "other")]
    return f"the last common ancestor of {', '.join(names[:-1])} and {names[-1]}"


def estimates(description: dict[str, Any]) -> dict[str, str]:
    """Return the main estimates of a dated run with their intervals, by their titles."""
    if not (dating := description["settings"].get("dating")):
        return {}
    titles = _ESTIMATES | {
        f"calibrated_age_{number}": f"Age of {_node(calibration)}"
        for number, calibration in enumerate(dating["calibrations"], start=1)
        if not calibration["is_root"]
    }
    known = ((title, description["diagnostics"].get(name)) for name, title in titles.items())
    return {
        title: _interval(found) for title, found in known if found and found["mean"] is not None
    }


def _interval(found: dict[str, float]) -> str:
    """Return a mean and its interval, with the digits that the interval's width calls for."""
    width = found["upper"] - found["lower"]
    decimals = max(0, 1 - math.floor(math.log10(width))) if width > 0 else 3
    mean, lower, upper = (f"{found[key]:.{decimals}f}" for key in ("mean", "lower", "upper"))
    return f"{mean}, from {lower} to {upper} (95%)"


def signal_words(regression: dict[str, Any]) -> str:
    """Return the verdict of the root-to-tip regression."""
    numbers = (
        f"slope {regression['slope']:.2g}, R² {regression['r_squared']:.2f}, "
        f"p = {regression['p_value']:.2g} against shuffled dates"
    )
    if regression["slope"] > 0 and regression["p_value"] <= LARGEST_P_VALUE:
        return f"The dates carry a signal: later tips lie farther from the root ({numbers})."
    return (
        f"The dates show no clear signal ({numbers}), so the rate and the ages may rest on the "
        "priors."
    )
