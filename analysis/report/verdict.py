"""This module says whether to trust a run, in words for a reader who is no statistician."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..convergence.naming import subject_of
from ..convergence.time_left import TimeLeft
from .glossary import meaning
from .hypotheses import PRIOR_ONLY

_SAFE_CHAINS = 4


@dataclass(frozen=True)
class Verdict:
    headline: str
    sentences: list[str]
    command: str | None
    """`command` is what continues a run that has not converged."""

    @classmethod
    def of(cls, description: dict[str, Any], folder: Path, time_left: TimeLeft) -> "Verdict":
        """Return the verdict on the content of `summary.json`."""
        settings = description["settings"]
        caveats = [PRIOR_ONLY] if settings.get("prior_only") else []
        if description["converged"]:
            return cls("The run converged", caveats + _grounds(description), None)
        sentences = [*caveats, *_obstacle(description), f"Time left: {time_left}."]
        rule = settings["target_ess"], settings["precision"]
        command = resume_command(folder, *rule, settings.get("passed_moves", ()))
        return cls("The run has not converged", sentences, command)


def resume_command(
    folder: Path, target_ess: float, precision: float | None, passed_moves: Sequence[str]
) -> str:
    """Return a shell command, or a line of Python if the run needs moves to be passed."""
    rule, value = ("precision", precision) if precision else ("target_ess", target_ess)
    if moves := ", ".join(passed_moves):
        return f"coalign.resume({str(folder)!r}, moves=[{moves}], {rule}={value:g})  # in Python"
    return f"coalign resume {shlex.quote(str(folder))} --{rule.replace('_', '-')} {value:g}"


def promise(description: dict[str, Any]) -> str:
    """Return what convergence means under the run's rule, as the end of a sentence."""
    if target := description["precision"]["target"]:
        return (
            "the uncertain probabilities of residue pairs, columns and splits have a typical Monte "
            f"Carlo error of at most {target:g}, unless every chain missed a mode"
        )
    return f"the smallest effective sample size is {description['min_ess']:.0f}"


def few_chains(settings: dict[str, Any]) -> list[str]:
    """Return a caution if the precision rule has fewer chains than it is meant for."""
    if not settings["precision"] or settings["chains"] >= _SAFE_CHAINS:
        return []
    return [f"Few chains miss a mode more easily, so a run with --chains {_SAFE_CHAINS} is safer."]


def errors_reached(description: dict[str, Any]) -> str:
    """Return a sentence with the errors, or "" if there are too few draws to tell."""
    if description["in_burn_in"] or description["precision"]["pairs"] is None:
        return ""
    return (
        "Typical Monte Carlo errors: {pairs:.3f} for residue pairs, {columns:.3f} for columns, "
        "{splits:.3f} for splits."
    ).format(**description["precision"])


def _grounds(description: dict[str, Any]) -> list[str]:
    settings = description["settings"]
    worth = f"This means that {promise(description)}."
    if not settings["precision"]:
        worth = (
            f"Even the slowest quantity is measured as well as by {description['min_ess']:,.0f} "
            f"independent samples; {settings['target_ess']:g} were asked for."
        )
    if settings["chains"] == 1:
        caveat = "One chain cannot show that it missed a better answer, so several are safer."
        return ["The two halves of the one chain give the same answer.", worth, caveat]
    kind = "chains, begun from an earlier run," if "from" in description else "independent chains"
    return [
        f"{settings['chains']} {kind} give the same answer, so you can use the "
        "probabilities below, as far as the model suits your sequences.",
        worth,
        *few_chains(settings),
    ]


def _obstacle(description: dict[str, Any]) -> list[str]:
    caution = "Do not rely on the probabilities below yet."
    if description["in_burn_in"]:
        return [caution, "It stopped in burn-in, before the chains had left their first guess."]
    if description["imprecise"]:
        caution = "Rely on a probability below only as far as its own error allows."
    limiting = description["limiting"]
    sentences = [caution, f"What holds it back: {limiting}."]
    name = subject_of(limiting, description["diagnostics"])
    if name and (gloss := meaning(name)):
        sentences.append(f"Here {name} is {gloss}.")
    if re.search(r"\bESS\b", limiting):
        sentences.append("The ESS is the number of independent samples that the draws are worth.")
    elif "R-hat" in limiting:
        sentences.append("R-hat is 1 when the chains agree.")
    return sentences
