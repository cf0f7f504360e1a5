"""This module words what a run assumed about its tree, for the report and the terminal."""

from typing import Any

from ..convergence.naming import abridged
from .number_format import counted

PRIOR_ONLY = (
    "This is a sample of the prior: the sequences were ignored, and the alignment is a placeholder."
)


def rooting(description: dict[str, Any]) -> str:
    """Return how an outgroup roots the summary tree and how often it holds, or "" without one."""
    if not (outgroup := description.get("outgroup")):
        return ""
    names, share = abridged(outgroup["taxa"]), _share(outgroup["probability"])
    if outgroup["rooted_on"] is None:
        return f"The clock places the root, which parts {names} from the rest in {share} draws."
    text = f"The tree is rooted on {names}."
    if outgroup["rooted_on"] != outgroup["taxa"]:
        text = (
            f"The summary tree mixes the outgroup ({names}) with the other sequences, and is "
            f"rooted on the nearest group that it has: {abridged(outgroup['rooted_on'])}."
        )
    if outgroup["probability"] < 1:
        text += f" The outgroup is a clade in {share} draws."
    return text


def constraint(settings: dict[str, Any]) -> str:
    """Return a sentence on the constraint, or "" without one."""
    if not (given := settings.get("constraint")):
        return ""
    groups = counted(len(given["groups"]), "clade" if settings["clock"] else "split")
    return f"Every tree was constrained to have {groups} among {len(given['taxa']):,} of the taxa."


def _share(probability: float) -> str:
    """Return a share of the draws, which rounding never turns into all or none."""
    if probability in (0, 1):
        return "all the" if probability else "none of the"
    return f"{min(max(probability, 0.001), 0.999):.1%} of the"
