"""This module gives a problem's proteins the vectors of a language model, for `--embed`."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from threadpoolctl import threadpool_limits

from ...mcmc.spaces import STATE_SPACES
from ...models.embedding.projection import Projection, embedding_of
from ...models.embedding.vectors import Vectors
from ...models.errors import InputError
from ...models.problem import GeneSpec, Problem
from ..progress import Observer
from .language_models import chosen_model, load_model

_SECONDS_BETWEEN_NOTES = 15.0


def embedded_model(problem: Problem, choice: str | None) -> str | None:
    """Check that a problem can use the model that `--embed` chooses, and return its name."""
    if choice is None:
        return None
    if problem.prior_only:
        raise InputError("--prior-only ignores the sequences, and so --embed has nothing to read.")
    if not STATE_SPACES[problem.state].has_ancestors:
        raise InputError(f"the {problem.state} state cannot use --embed. Use --state history.")
    if not any(_can_embed(problem, gene) for gene in problem.genes):
        raise InputError(
            "--embed helps to align amino acids, but every gene here is of nucleotides or has a "
            "fixed alignment. Leave the option out."
        )
    return chosen_model(choice).name


def with_embeddings(problem: Problem, choice: str, threads: int, observer: Observer) -> Problem:
    """Return the problem with an embedding for each protein whose alignment is sampled."""
    genes = [gene for gene in problem.genes if _can_embed(problem, gene)]
    sequences = list(dict.fromkeys(own for gene in genes for own in gene.sequences))
    vectors = dict(zip(sequences, _vectors(sequences, choice, threads, observer), strict=True))
    name = chosen_model(choice).name
    embedded = {
        gene.name: replace(gene, embedding=embedding_of(name, [vectors[s] for s in gene.sequences]))
        for gene in genes
    }
    return replace(problem, genes=tuple(embedded.get(gene.name, gene) for gene in problem.genes))


def _can_embed(problem: Problem, gene: GeneSpec) -> bool:
    return gene.alphabet == "protein" and not problem.fixes_alignment(gene)


def _vectors(
    sequences: Sequence[str], choice: str, threads: int, observer: Observer
) -> list[Vectors]:
    """Return each sequence's vectors. One thread reads each, so their number changes nothing."""
    transformer, name = load_model(choice), chosen_model(choice).name
    projection, found = Projection.of(name), []
    observer.note(f"Reading {sum(map(len, sequences)):,} residues with {name}.")
    noted, pool = time.monotonic(), ThreadPoolExecutor(threads)
    try:
        with threadpool_limits(limits=1):
            for vectors in pool.map(lambda s: projection(s, transformer.read(s)), sequences):
                found.append(vectors)
                if time.monotonic() > noted + _SECONDS_BETWEEN_NOTES:
                    observer.note(f"Read {len(found)} of {len(sequences)} sequences.")
                    noted = time.monotonic()
    finally:
        pool.shutdown(cancel_futures=True)
    return found
