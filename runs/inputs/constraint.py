"""`--constraint` gives a tree, perhaps with polytomies and only some taxa, for every draw."""

from dataclasses import replace
from pathlib import Path

from ...models.errors import InputError
from ...models.problem import Problem
from ...models.trees.clock import Clock
from ...models.trees.constraint import Constraint, has_clades, has_splits
from ...models.trees.tree import Tree
from ..formats import text
from ..formats.trees import read_groups
from ..progress import Observer
from ..settings import TreeText


def with_constraint(problem: Problem, source: Path | TreeText, observer: Observer) -> Problem:
    label = str(source) if isinstance(source, TreeText) else text.describe(source)
    groups = read_groups(source, problem.taxa, observer.warn)
    constraint = Constraint(len(problem.taxa), groups, problem.clock)
    if not constraint.clades:
        outside = "another sequence" if problem.clock else "two other sequences, or --clock"
        raise InputError(
            f"{label} constrains nothing, since every tree agrees with it. A sequence that it "
            f"leaves out may go anywhere, so a group needs {outside}: ((A,B),C,D); keeps C and D "
            "out of the group of A and B."
        )
    _check_given_tree(problem, constraint, label)
    count, kind = len(constraint.clades), "clade" if problem.clock else "split"
    free = len(problem.taxa) - len(constraint.named)
    observer.note(
        f"Keeping {count} {kind}{'s' * (count > 1)} of {label} in every draw."
        + f" It leaves out {free} of the sequences, which may go anywhere." * bool(free)
    )
    return replace(problem, constraint=constraint.groups)


def _check_given_tree(problem: Problem, constraint: Constraint, label: str) -> None:
    """Refuse a held tree that lacks a group. A mere starting tree is rearranged."""
    if not (given := problem.tree) or "topology" not in problem.fixed:
        return
    is_root_held = problem.clock and (given.is_rooted or "lengths" in problem.fixed)
    for clade in constraint.clades:
        one = Constraint(constraint.taxa, [clade, constraint.named], is_root_held)
        if not (
            has_clades(one, Clock.from_parents(given))
            if is_root_held
            else has_splits(one, Tree.from_parents(given.parents, given.lengths))
        ):
            names = text.listed([problem.taxa[taxon] for taxon in sorted(clade)])
            raise InputError(f"the tree that --fix-tree holds lacks a group of {label}: {names}.")
