"""`--from` takes each chain's start from the draws of an older run.

Chains that descend from one chain may agree only because that chain missed a mode. So two of them
share an old chain only if the old run converged, with several chains. Otherwise the new chains
that are left over start afresh, and all are as independent as those of any run.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...analysis.convergence.diagnostics import diagnose
from ...models.draws import StoredDraw, unpack_columns
from ...models.errors import InputError
from ...models.problem import Dating, GeneSpec, Problem, Start, TreeSpec
from ..formats.text import listed
from ..progress import Observer
from ..store.ancestry import Origin
from ..store.run_store import RunStore
from .differences import differing, facts_of, in_words

_DATA = ("taxa", "sequences", "rows", "partial", "tree", "priors")
"""These facts follow the sequences, as does the prior on their length."""


def origin_of(
    folder: Path, problem: Problem, language_model: str | None, chains: int, observer: Observer
) -> Origin:
    if problem.tree:
        raise InputError("--from and --tree both give the chains' first tree. Choose one.")
    store = RunStore.open(folder)
    store.require_sample("run --from")
    old, span = store.manifest.problem, store.require_kept()
    genes = [_same_gene(gene, problem, old) for gene in problem.genes]
    places = _places(old, problem, genes)
    if sum(place >= 0 for place in places) < 2 or all(gene is None for gene in genes):
        raise InputError(
            f"{folder} has fewer than two of these sequences, so its draws give no start. A "
            "sequence must keep its name and its letters, and one of several genes its name."
        )
    is_converged = len(store.chains) > 1 and _is_converged(store, span)
    count = chains if is_converged else min(chains, len(store.chains))
    starts = tuple(_start(draw, places, genes) for draw in _spread(store, span, count))
    _describe(folder, old, problem, places, observer)
    _warn_of_changes(folder, old, problem, language_model, observer)
    if count < chains:
        cause = "has not converged" if store.chains[1:] else "has only one chain"
        observer.note(
            f"That run {cause}, so each of its chains starts only one of these. "
            f"Chains that start afresh, as a check: {chains - count} of {chains}."
        )
    manifest = store.manifest
    return Origin(str(folder), manifest.identity, manifest.lineages, is_converged, starts)


def _same_gene(gene: GeneSpec, problem: Problem, old: Problem) -> int | None:
    """Return the old gene of this name and width of letter. A lone gene may have a new name."""
    is_lone = len(problem.genes) == len(old.genes) == 1
    for index, other in enumerate(old.genes):
        if (is_lone or other.name == gene.name) and other.width == gene.width:
            return index
    return None


def _places(old: Problem, problem: Problem, genes: list[int | None]) -> tuple[int, ...]:
    """Return each old taxon's new number, or -1 if it is gone or one of its sequences changed."""
    numbers = {name: number for number, name in enumerate(problem.taxa)}
    pairs = [
        (old.genes[i], new) for i, new in zip(genes, problem.genes, strict=True) if i is not None
    ]
    return tuple(
        numbers[name]
        if name in numbers
        and all(a.sequences[taxon] == b.sequences[numbers[name]] for a, b in pairs)
        else -1
        for taxon, name in enumerate(old.taxa)
    )


def _is_converged(store: RunStore, span: range) -> bool:
    manifest = store.manifest
    if store.is_burn_in(span):
        return False
    rule = manifest.stopping.ess, manifest.precision
    return manifest.checks.passed or diagnose(store.records(span), *rule).converged


def _spread(store: RunStore, span: range, count: int) -> Iterator[StoredDraw]:
    """Yield each chain's last draw in turn, and then earlier ones, as far apart as can be."""
    rounds = -(-count // len(store.chains))
    for start in range(count):
        turn, chain = divmod(start, len(store.chains))
        place = len(span) - 1 - turn * len(span) // rounds
        for chunk in store.records(span[place : place + 1])[chain]:
            yield from chunk


def _start(draw: StoredDraw, places: tuple[int, ...], genes: list[int | None]) -> Start:
    def rows(gene: int) -> tuple[str, ...]:
        present = unpack_columns(draw.alignments[gene], len(places)).T
        return tuple(map("".join, np.where(present, "x", "-").tolist()))

    tree = TreeSpec(tuple(draw.parents.tolist()), tuple(draw.lengths.tolist()))
    return Start(places, tree, tuple(() if i is None else rows(i) for i in genes), draw.scalars)


def _describe(
    folder: Path, old: Problem, problem: Problem, places: tuple[int, ...], observer: Observer
) -> None:
    placed = [name for taxon, name in enumerate(problem.taxa) if taxon not in places]
    changes = {
        "Added": [name for name in placed if name not in old.taxa],
        "Changed": [name for name in placed if name in old.taxa],
        "Removed": [name for name in old.taxa if name not in problem.taxa],
    }
    observer.note(
        f"Starting from the draws of {folder}."
        + "".join(f" {kind}: {listed(names)}." for kind, names in changes.items() if names)
    )


def _without_taxa(dating: Dating) -> tuple[object, ...]:
    """Return what stays the same in a dating when sequences are added or removed."""
    distributions = [calibration.distribution for calibration in dating.calibrations]
    return dating.clock_model, dating.tree_prior, dating.present is None, distributions


def _warn_of_changes(
    folder: Path, old: Problem, problem: Problem, language_model: str | None, observer: Observer
) -> None:
    if len(old.genes) != len(problem.genes):
        return
    before, after = facts_of(old), facts_of(problem, language_model)
    for facts, own in ((before, old), (after, problem)):  # these hold numbers of taxa
        facts["constraint"] = "constraint" in facts
        facts["foreground"] = [bool(gene.foreground) for gene in own.genes]
        facts["dating"] = own.dating and _without_taxa(own.dating)
    changed = [in_words(key) for key in differing(before, after) if key not in _DATA]
    priors = (name for name in old.priors if not name.endswith("sequence_length"))
    changed += [
        f"prior on {n}" for n in priors if problem.priors.get(n, old.priors[n]) != old.priors[n]
    ]
    if changed:
        observer.warn(
            f"this run differs from {folder} in its {', '.join(changed)}. --from gives only the "
            "start: to keep the old models, give their options again."
        )
