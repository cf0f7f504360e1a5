"""This module says whether to trust a run, in words for a reader who is no statistician."""

import math
import re
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .glossary import meaning

_LEAST_PROGRESS = 0.02
"""Below `_LEAST_PROGRESS`, the estimate of the work left says only that there is much."""


@dataclass(frozen=True)
class Verdict:
    headline: str
    sentences: list[str]
    command: str | None
    """`command` is what continues a run that has not converged."""

    @classmethod
    def of(cls, description: dict[str, Any], folder: Path) -> "Verdict":
        """Return the verdict on the content of `summary.json`."""
        if description["converged"]:
            return cls("The run converged", _grounds(description), None)
        sentences = ["Do not rely on the probabilities below yet.", *_obstacle(description)]
        if description["settings"]["plugins"]:
            sentences.append("If a plug-in move was passed in Python, use coalign.resume instead.")
        return cls("The run has not converged", sentences, resume_command(description, folder))


def resume_command(description: dict[str, Any], folder: Path) -> str:
    target = description["settings"]["target_ess"]
    return f"coalign resume {shlex.quote(str(folder))} --target-ess {target:g}"


def _grounds(description: dict[str, Any]) -> list[str]:
    settings = description["settings"]
    worth = (
        f"Even the slowest quantity is measured as well as by {description['min_ess']:,.0f} "
        f"independent samples; {settings['target_ess']:g} were asked for."
    )
    if settings["chains"] == 1:
        caveat = "One chain cannot show that it missed a better answer, so two are safer."
        return ["The two halves of the one chain give the same answer.", worth, caveat]
    return [
        f"{settings['chains']} independent chains give the same answer, so you can use the "
        "probabilities below, as far as the model suits your sequences.",
        worth,
    ]


def _obstacle(description: dict[str, Any]) -> list[str]:
    if description["in_burn_in"]:
        return [
            "It stopped in burn-in, while the chains were still moving away from their first "
            "guess. It is too early to say how much longer it needs."
        ]
    limiting = description["limiting"]
    sentences = [f"What holds it back: {limiting}."]
    if gloss := meaning(name := limiting.split()[0]):
        sentences.append(f"Here {name} is {gloss}.")
    if re.search(r"\bESS\b", limiting):
        sentences.append("The ESS is the number of independent samples that the draws are worth.")
    elif "R-hat" in limiting:
        sentences.append("R-hat is 1 when the chains agree.")
    return [*sentences, _work_left(description["draws"], description["progress"])]


def _work_left(draws: int, progress: float) -> str:
    if progress < _LEAST_PROGRESS:
        return f"It may need over {1 / _LEAST_PROGRESS:.0f} times the sampling done so far."
    needed = math.ceil(draws / progress)
    step = 10 ** max(0, len(str(needed)) - 2)
    needed = math.ceil(needed / step) * step
    ratio = needed / draws
    work = f"{ratio - 1:.0%} more than" if ratio < 2 else f"{ratio:.2g} times"
    return (
        f"As a rough guess, it needs {work} the sampling done so far: "
        f"{needed:,} draws in a chain, where it has {draws:,}."
    )
