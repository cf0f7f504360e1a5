"""`export` writes a chain's draws in the formats of other programs, a chunk at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from ...analysis.phylogeny.trees import newick, nexus_sample
from ...models.draws import DrawChunk
from ...models.errors import InputError, unknown_name
from ...models.problem import Problem
from ..formats.alignments import drawn_rows, fasta
from ..progress import Observer
from ..store.run_store import RunStore
from ..store.user_files import check_writable, write


def export(
    folder: Path,
    chain: int | None,
    outputs: Mapping[str, Path],
    observer: Observer,
    gene: str | None = None,
) -> None:
    """Write the kept draws of a chain, counted from 1, to a path for each key of `FORMATS`.

    Without a chain, all follow each other, and the trace says which each draw is from.
    """
    store = RunStore.open(folder)
    if chain is not None and not 1 <= chain <= len(store.chains):
        raise InputError(f"there is no chain {chain}: this run has 1 to {len(store.chains)}.")
    check_outside(list(outputs.values()), store)
    span = store.require_kept()
    if store.manifest.sampling.optimize:
        observer.warn("this run optimised. Each draw is the best state so far, and no sample.")
    elif store.is_burn_in(span):
        observer.warn("the run is still in burn-in. Exporting the later half of that.")
    problem, chains = store.manifest.problem, store.records(span)
    names = [own.name for own in problem.genes]
    if gene is not None and gene not in names:
        raise unknown_name("gene", gene, names)
    kept = slice(None) if gene is None else slice(names.index(gene), names.index(gene) + 1)
    for name, path in outputs.items():
        records = _labelled(chains) if chain is None else chains[chain - 1]
        chunks = (replace(part, alignments=part.alignments[kept]) for part in records)
        write(path, FORMATS[name](replace(problem, genes=problem.genes[kept]), chunks), folder)


def _labelled(chains: Iterable[Iterable[DrawChunk]]) -> Iterator[DrawChunk]:
    for number, chain in enumerate(chains, start=1):
        for chunk in chain:
            label = {"chain": np.full(len(chunk), float(number))}
            yield replace(chunk, scalars=label | chunk.scalars)


def trace_text(problem: Problem, chain: Iterable[DrawChunk]) -> Iterator[str]:
    """Yield a Tracer log. Numbers are written in full, so that they read back exactly."""
    draw = 0
    for chunk in chain:
        if draw == 0:
            yield "\t".join(["draw", *chunk.scalars]) + "\n"
        for row in zip(*(values.tolist() for values in chunk.scalars.values()), strict=True):
            yield "\t".join([str(draw), *(repr(value).removesuffix(".0") for value in row)]) + "\n"
            draw += 1


def trees_text(problem: Problem, chain: Iterable[DrawChunk]) -> Iterator[str]:
    """Yield one Newick tree per line."""
    for chunk in chain:
        for parents, lengths in zip(chunk.parents, chunk.shown_lengths, strict=True):
            yield newick(parents, lengths, problem.taxa) + "\n"


def alignments_text(problem: Problem, chain: Iterable[DrawChunk]) -> Iterator[str]:
    """Yield FASTA blocks with an empty line between them. Several genes are concatenated."""
    separator, has_some = "", np.any([gene.residues for gene in problem.genes], axis=0)
    taxa = list(compress(problem.taxa, has_some))
    for chunk in chain:
        for genes in zip(*chunk.alignments, strict=True):
            yield separator + fasta(taxa, list(compress(drawn_rows(problem, genes), has_some)))
            separator = "\n"


FORMATS: dict[str, Callable[[Problem, Iterable[DrawChunk]], Iterator[str]]] = {
    "trace": trace_text,
    "trees": trees_text,
    "nexus": lambda problem, chain: nexus_sample(problem.taxa, chain),
    "alignments": alignments_text,
}


def check_outside(paths: list[Path], store: RunStore) -> None:
    check_writable(paths)
    for path in paths:
        if store.holds(path):
            raise InputError(f"cannot write {path}: it is inside the run's store.")
