"""This module reads the user's files into a problem."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...models.problem import Problem
from ..formats.sources import Source
from ..progress import Observer
from ..sampler import build
from ..settings import STATES, Modelling
from .constraint import with_constraint
from .dating import with_dating
from .foreground import check_foreground, with_foreground
from .genes import all_taxa, read_genes
from .memory import check_memory
from .partial import with_partial
from .sequence_warnings import sequence_warnings
from .tree_units import in_substitutions


def state_problem(sources: Sequence[Source], modelling: Modelling, observer: Observer) -> Problem:
    genes = read_genes(sources, modelling, observer)
    taxa = all_taxa([gene.family for gene in genes], observer)
    fixed = tuple(f"{gene.family.name}.alignment" for gene in genes if gene.family.rows)
    problem = Problem(
        taxa,
        tuple(gene.spec(taxa) for gene in genes),
        dict(modelling.priors),
        modelling.state,
        modelling.clock,
        fixed=("alignment",) if len(fixed) == len(genes) else fixed,
        links=tuple(sorted(set(modelling.link))),
    )
    check_memory(problem)
    problem = with_dating(problem, modelling, observer)
    problem = with_partial(problem, [gene.modelling.partial for gene in genes], observer)
    problem = with_foreground(problem, [gene.modelling.foreground for gene in genes])
    problem = _with_tree(problem, modelling, observer)
    check_foreground(problem, observer)
    if modelling.constraint is not None:
        problem = with_constraint(problem, modelling.constraint, observer)
    if modelling.prior_only:  # without data, the state spaces do not differ
        problem = replace(problem, prior_only=True, state=STATES[0])
    problem = build.complete(problem)
    for family, own in genes:
        for warning in family.warnings:
            observer.warn(warning)
        for warning in sequence_warnings(family, is_detected=own.alphabet is None):
            observer.warn(f"in {family.name}, " * (len(genes) > 1) + warning)
    if modelling.code and not any(gene.code for gene in problem.genes):
        observer.warn("--code is ignored, since no gene is read with --alphabet codon.")
    if modelling.stops and not any(gene.code for gene in problem.genes):
        observer.warn("--stops is ignored, since no gene is read with --alphabet codon.")
    if "lengths" in problem.fixed:
        problem.priors.pop("branch_length", None)
    used = {name.rpartition(".")[2] for name in problem.priors}
    for name, text in modelling.priors.items():
        shared = problem.priors.get(name.rpartition(".")[2])
        if name not in (*used, *problem.priors) and shared != text:
            observer.warn(
                f"the prior on {name} is ignored, since this run has no such parameter. "
                f"Its priors are on {', '.join(problem.priors) or 'nothing'}."
            )
    return problem


def _with_tree(problem: Problem, modelling: Modelling, observer: Observer) -> Problem:
    if modelling.tree is None:
        return problem
    from ..formats.trees import read_tree

    path, is_fixed = modelling.tree, modelling.fix_tree
    tree, has_lengths = read_tree(
        path, problem.taxa, observer.note, problem.clock, fixed=is_fixed, binary=is_fixed
    )
    if has_lengths and problem.dating:  # whose lengths are only a start, in any unit
        tree, has_lengths = in_substitutions(tree, problem.genes, Observer(), True), False
    elif has_lengths:
        tree = in_substitutions(tree, problem.genes, observer, may_scale=not is_fixed)
    fixed: tuple[str, ...] = ()
    if not is_fixed:
        observer.note(f"Starting from {'the tree in ' * isinstance(path, Path)}{path}.")
    elif has_lengths:
        fixed = ("topology", "lengths")
        observer.note(f"Holding the topology and the branch lengths of {path}.")
    else:
        fixed = ("topology",)
        observer.note(f"Holding the topology of {path}. The branch lengths are sampled.")
    return replace(problem, tree=tree, fixed=fixed + problem.fixed)
