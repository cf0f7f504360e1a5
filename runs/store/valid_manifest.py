"""These checks say whether coalign could have written a manifest. A checksum cannot say."""

import math
import re
from dataclasses import is_dataclass
from itertools import combinations
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from ...models.alphabet import ALPHABETS, DNA, pieces
from ...models.codons import CODON, sense_codons
from ...models.dating.parameters import CLOCK_MODELS, TREE_PRIORS
from ...models.embedding.vectors import unpack
from ...models.problem import Dating, GeneSpec, Problem, Start
from ..settings import LARGEST_PRECISION, MAX_COUNT, STATES
from .layout import check_gene_names
from .manifest import Manifest
from .valid_records import check_trees

_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")


def check_manifest(manifest: Manifest) -> None:
    """Raise `ValueError` for an unfit one. Models, priors and moves are checked with a chain."""
    _check_type(manifest, Manifest, "run")
    _check_problem(manifest.problem)
    sampling, schedule, checks = manifest.sampling, manifest.schedule, manifest.checks
    if not (re.fullmatch(r"[0-9a-f]{1,64}", manifest.identity) and manifest.version.isprintable()):
        raise ValueError("its identity or its version is unfit")
    if not set(manifest.outgroup) < set(range(len(manifest.problem.taxa))):
        raise ValueError("its outgroup is not some of its taxa")
    if manifest.origin and not manifest.origin.starts:
        raise ValueError("its origin gives no start")
    for start in manifest.origin.starts if manifest.origin else ():
        _check_start(start, manifest.problem)
    counts = (schedule.burn_in, checks.skipped, checks.set_aside, checks.due - 1)
    if not all(0 <= count <= MAX_COUNT for count in counts):
        raise ValueError("a count of sweeps or of draws is out of range")
    if len(manifest.reached) not in (0, sampling.chains):
        raise ValueError("it does not give the sweeps of each chain")
    if schedule.thin is not None and not 1 <= schedule.thin <= MAX_COUNT:
        raise ValueError("its thinning is out of range")
    if not 0 < manifest.checkpoint_every < math.inf:
        raise ValueError("the time between checkpoints is out of range")
    precision, speed = manifest.default_precision, manifest.speed
    if precision is not None and not 0 < precision <= LARGEST_PRECISION:
        raise ValueError("its default precision is out of range")
    if speed is not None and not 1 / MAX_COUNT < speed < MAX_COUNT:
        raise ValueError("its speed is out of range")
    if not all(0 <= weight < math.inf for weight in sampling.moves.values()):
        raise ValueError("a move's weight is out of range")
    if not all(map(str.isprintable, (*sampling.moves, *sampling.plugins, *sampling.passed_moves))):
        raise ValueError("a move's name is unfit")


def _check_problem(problem: Problem) -> None:
    taxa = problem.taxa
    if len(set(taxa)) < max(2, len(taxa)) or not all(taxa) or _CONTROL.search("".join(taxa)):
        raise ValueError("the taxa are too few, or their names are repeated or unfit")
    if not problem.genes or problem.state not in STATES:
        raise ValueError("it has no gene, or an unknown state space")
    check_gene_names([gene.name for gene in problem.genes])
    for gene in problem.genes:
        _check_gene(gene, len(taxa))
    if tree := problem.tree:
        check_trees(np.array([tree.parents]), np.array([tree.lengths], float), len(taxa))
    _check_constraint(problem)
    if problem.dating:
        _check_dating(problem, problem.dating)


def _check_dating(problem: Problem, dating: Dating) -> None:
    taxa, dates = range(len(problem.taxa)), (dating.present, *dating.earliest, *dating.latest)
    if dating.clock_model not in CLOCK_MODELS or dating.tree_prior not in TREE_PRIORS:
        raise ValueError("its clock model or its tree prior is unknown")
    if not problem.clock or "lengths" in problem.fixed:
        raise ValueError("it has time trees without a clock, or with held lengths")
    if {len(dating.earliest), len(dating.latest)} not in ({0}, {len(taxa)}):
        raise ValueError("it does not have the dates of each taxon")
    if not all(map(math.isfinite, dates)) or np.greater(dating.earliest, dating.latest).any():
        raise ValueError("a date is out of range")
    groups = [set(calibration.taxa) for calibration in dating.calibrations]
    if not set(dating.undated).union(*groups) <= set(taxa) or any(len(g) < 2 for g in groups):
        raise ValueError("its calibrated or undated taxa are unfit")


def _check_constraint(problem: Problem) -> None:
    groups = [set(group) for group in problem.constraint]
    if groups and not (
        len(groups) < len(problem.taxa)
        and groups[-1] <= set(range(len(problem.taxa)))
        and all(group and group <= groups[-1] for group in groups)
        and all(a <= b or a.isdisjoint(b) for a, b in combinations(groups, 2))
    ):
        raise ValueError("its constraint is not a tree of its taxa")


def _check_gene(gene: GeneSpec, taxa: int) -> None:
    if gene.alphabet not in (*ALPHABETS, CODON) or len(gene.sequences) != taxa:
        raise ValueError("a gene lacks a known alphabet, or an entry for each taxon")
    if sum(map(bool, gene.sequences)) < 2:
        raise ValueError("a gene has fewer than two sequences")
    if not set("".join(gene.sequences)) <= set(ALPHABETS.get(gene.alphabet, DNA).letters):
        raise ValueError("a sequence has a letter outside its alphabet")
    if gene.alphabet == CODON:
        _check_codons(gene)
    if gene.embedding:
        unpack(gene.embedding, gene.residues)
    if gene.matrix == "":  # the model's name would be looked up as a file
        raise ValueError("its matrix is empty")
    if gene.rows is not None:
        gapless = tuple(row.replace("-", "") for row in gene.rows)
        if gapless != gene.sequences or len(set(map(len, gene.rows))) > 1:
            raise ValueError("the held alignment is not one of the sequences")


def _check_start(start: Start, problem: Problem) -> None:
    places, tree = start.places, start.tree
    check_trees(np.array([tree.parents]), np.array([tree.lengths], float), len(places))
    kept = [place for place in places if place >= 0]
    if len(set(kept)) < max(2, len(kept)) or max(kept) >= len(problem.taxa):
        raise ValueError("a chain's start does not have two or more of its taxa")
    if len(start.rows) != len(problem.genes) or not any(start.rows):
        raise ValueError("a chain's start does not have its genes")
    for rows, residues in zip(start.rows, (gene.residues for gene in problem.genes), strict=True):
        found = [len(row) - row.count("-") for row in rows]
        if rows and (
            len(rows) != len(places)
            or len(set(map(len, rows))) > 1
            or any(p >= 0 and residues[p] != n for p, n in zip(places, found, strict=True))
        ):
            raise ValueError("a chain's start is not an alignment of its sequences")


def _check_codons(gene: GeneSpec) -> None:
    if any(len(row) % gene.width for row in (*gene.sequences, *(gene.rows or ()))):
        raise ValueError("a sequence is not of whole codons")
    codons = {codon for row in gene.rows or gene.sequences for codon in pieces(row, gene.width)}
    if not all(sense_codons(codon, gene.code or 0) for codon in codons - {"---"}):
        raise ValueError("a codon is a stop, or has a gap inside")


def _check_type(value: Any, kind: Any, name: str) -> None:
    """Check a value against an annotation of the kinds that the manifest's classes use."""
    if get_origin(kind) is UnionType:
        if value is None:
            return
        kind = get_args(kind)[0]
    outer, inner = get_origin(kind) or kind, get_args(kind)
    if kind is not Any and not isinstance(value, (int, float) if kind is float else outer):
        raise ValueError(f"'{name}' has a value of the wrong type")
    if is_dataclass(kind):
        for field, annotation in get_type_hints(kind).items():
            _check_type(getattr(value, field), annotation, field)
    elif outer is tuple:
        for item in value:
            _check_type(item, inner[0], name)
    elif outer is dict:
        for item in value.values():
            _check_type(item, inner[1], name)
