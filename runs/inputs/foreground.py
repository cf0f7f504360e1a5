"""`--foreground` names the clade of a branch-site model, which needs a topology that is held."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...models.errors import InputError
from ...models.problem import Problem
from ...models.substitution.foreground import stem
from ...models.substitution.model import parse_model
from ...models.trees.tree import Tree
from ..formats.text import listed
from ..progress import Observer
from .taxa import listed_taxa


def with_foreground(problem: Problem, choices: Sequence[Path | Sequence[str] | None]) -> Problem:
    """Return the problem with a clade for each gene that has a branch-site model."""
    genes = list(problem.genes)
    for index, (gene, choice) in enumerate(zip(problem.genes, choices, strict=True)):
        if choice is not None and parse_model(gene.model).has_foreground:
            genes[index] = replace(gene, foreground=listed_taxa(choice, problem.taxa))
    if any(choices) and not any(parse_model(gene.model).has_foreground for gene in genes):
        raise InputError(
            "--foreground goes with a branch-site model. Give --model GY94+BS for the branch "
            "that leads to the clade, or GY94+BSclade for the branches within it too."
        )
    return replace(problem, genes=tuple(genes))


def check_foreground(problem: Problem, observer: Observer) -> None:
    """Refuse a branch-site model unless its foreground is some branches of a held topology."""
    if not (genes := [gene for gene in problem.genes if gene.foreground]):
        return
    if problem.tree is None or "topology" not in problem.fixed:
        raise InputError(
            "the branch-site model needs a topology that cannot change, since its foreground is a "
            "set of branches. Give one with --tree FILE --fix-tree, such as an earlier run's."
        )
    if problem.clock:
        raise InputError(
            "the branch-site model cannot have a clock: selection speeds up the foreground, which "
            "a clock rules out."
        )
    tree = Tree.from_parents(problem.tree.parents, problem.tree.lengths)
    for gene in genes:
        names, sites = (
            listed([problem.taxa[k] for k in gene.foreground]),
            parse_model(gene.model).site_model,
        )
        assert sites and sites.foreground
        branches = sites.foreground(tree, gene.foreground)
        if branches.all() or len(gene.foreground) == tree.leaves:
            raise InputError(f"the foreground, {names}, leaves no branch for the background.")
        if not stem(tree, gene.foreground).any():
            raise InputError(
                f"the foreground, {names}, is not a clade of the tree: no branch parts just these "
                "sequences from the others."
            )
        label = f"In {gene.name}, the" if len(problem.genes) > 1 else "The"
        observer.note(f"{label} foreground is {branches.sum()} of the {len(branches)} branches.")
    if "lengths" in problem.fixed:
        observer.warn(
            "the tree's branch lengths are held too, which bears on dN/dS. To sample them, as "
            "codeml would fit them, give the tree without lengths."
        )
