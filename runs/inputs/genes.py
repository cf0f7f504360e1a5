"""This module reads the user's files into a problem's genes, over the taxa of them all."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...models.codons import CODON, STANDARD_CODE, Codons
from ...models.errors import InputError, unknown_name
from ...models.indel import INDEL_MODELS
from ...models.indel.tree_hmm import TREE_HMM
from ...models.problem import NO_INDEL_MODEL, GeneSpec
from ...models.substitution.model import parse_model
from ..formats.limits import MAX_GENES, MAX_SEQUENCES, MAX_SETTINGS_BYTES
from ..formats.sequences import Family, Written, family_of, read_written
from ..formats.sources import Source, source_name
from ..formats.text import listed, read_text
from ..progress import Observer
from ..sampler import build
from ..settings import Modelling
from ..store.layout import check_gene_names
from .partitions import cut_matrix, settings_of


class Choice(NamedTuple):
    family: Family
    modelling: Modelling
    """These settings have the gene's own options in place of the run's."""

    def spec(self, taxa: Sequence[str]) -> GeneSpec:
        family, modelling = self
        model = modelling.model or build.default_model(family.alphabet.name)
        spec = gene_spec(family, model, modelling.indel or build.default_indel(modelling.state))
        return replace(
            spec,
            sequences=_by_taxon(family.taxa, family.sequences, taxa, ""),
            rows=spec.rows and _by_taxon(family.taxa, spec.rows, taxa, "-" * len(spec.rows[0])),
        )


def read_genes(sources: Sequence[Source], modelling: Modelling, observer: Observer) -> list[Choice]:
    if len(sources) > MAX_GENES:
        raise InputError(f"{len(sources):,} files were given, over the limit of {MAX_GENES} genes.")
    genes: Iterable[Written]
    if modelling.partitions is None:
        names = list(map(source_name, sources))
        genes = (read_written(source, observer.note) for source in sources)
        check_gene_names(names)
        settings = list(map(modelling.of_gene, names))
    elif len(sources) == 1:
        matrix = read_written(sources[0], observer.note)
        parts, genes = cut_matrix(matrix, modelling.partitions, observer)
        names, settings = [part.name for part in parts], settings_of(parts, modelling, observer)
    else:
        raise InputError(f"--partitions cuts one matrix, but {len(sources)} files were given.")
    for name in modelling.genes:
        if name not in names:
            raise unknown_name("gene", name, names)
    return [
        _read(gene, own, observer, f"{gene.name}: " * (len(names) > 1))
        for gene, own in zip(genes, settings, strict=True)
    ]


def _read(written: Written, modelling: Modelling, observer: Observer, label: str) -> Choice:
    is_coding = modelling.model and parse_model(modelling.model).kind == "codons"
    if modelling.alphabet is None and is_coding:
        modelling = replace(modelling, alphabet=CODON)
    alphabet, code = modelling.alphabet, modelling.code or STANDARD_CODE
    family = family_of(
        written,
        alphabet,
        observer.note,
        modelling.fix_alignment,
        code,
        masks_stops=modelling.stops == "mask",
        may_lack=modelling.fix_alignment or modelling.partitions is not None,
    )
    is_detected = not (alphabet or family.is_declared)
    lengths = sorted({f(map(len, family.sequences)) // family.alphabet.width for f in (min, max)})
    observer.note(
        f"{label}Read {len(family.taxa)} sequences of {' to '.join(map(str, lengths))} residues. "
        f"Alphabet: {family.alphabet.name}{' (detected)' * is_detected}."
    )
    if family.rows:
        observer.note(f"{label}Holding the input's alignment of {len(family.rows[0]):,} columns.")
    return Choice(family, modelling)


def all_taxa(families: Sequence[Family], observer: Observer) -> tuple[str, ...]:
    """Return the taxa in order of first appearance.

    A misspelt name would make two taxa, so any missing taxon is warned of.
    """
    taxa = tuple(
        dict.fromkeys(taxon for family in families for taxon in family.named or family.taxa)
    )
    if len(taxa) > MAX_SEQUENCES:
        raise InputError(
            f"the files name {len(taxa):,} taxa in all, over the limit of {MAX_SEQUENCES:,}."
        )
    _check_overlap(families)
    for family in families:
        if missing := [taxon for taxon in taxa if taxon not in family.taxa]:
            are_named = set(missing) <= set(family.named)
            cause = (
                "Their rows are empty"
                if are_named
                else "Names must match exactly between the files"
            )
            observer.warn(
                f"{family.name} lacks {len(missing)} of the {len(taxa)} taxa: {listed(missing)}. "
                f"They stay on the tree. {cause}."
            )
    known = {taxon for family in families for taxon in family.taxa}
    if unknown := [taxon for taxon in taxa if taxon not in known]:
        observer.warn(
            f"there are no residues at all for {listed(unknown)}. Such a taxon wanders over the "
            "tree, which lowers the probability of every split, so it is best removed."
        )
    return taxa


def _check_overlap(families: Sequence[Family]) -> None:
    reached, waiting = set(families[0].taxa), list(families)
    while joined := [family for family in waiting if reached.intersection(family.taxa)]:
        reached.update(taxon for family in joined for taxon in family.taxa)
        waiting = [family for family in waiting if family not in joined]
    if waiting:
        raise InputError(
            f"{waiting[0].name} shares no sequence name with {families[0].name}, so they cannot "
            "share a tree. Give each taxon one name in all the files. For separate trees, use "
            "`coalign batch`."
        )


def _by_taxon(
    own: Sequence[str], rows: Sequence[str], taxa: Sequence[str], missing: str
) -> tuple[str, ...]:
    by_name = dict(zip(own, rows, strict=True))
    return tuple(by_name.get(taxon, missing) for taxon in taxa)


def gene_spec(family: Family, model: str, indel: str) -> GeneSpec:
    """Return the family as a gene, with the text of any file that a model's name refers to."""
    names = (*INDEL_MODELS, TREE_HMM.name, NO_INDEL_MODEL)
    is_trained = indel.lower() not in names and _is_file(indel)
    matrix, alphabet = build.matrix_path(model), family.alphabet
    return GeneSpec(
        name=family.name,
        alphabet=alphabet.name,
        sequences=family.sequences,
        model=model,
        indel=indel,
        matrix=read_text(matrix, MAX_SETTINGS_BYTES) if matrix else None,
        rows=family.rows,
        branch_hmm=read_text(indel, MAX_SETTINGS_BYTES) if is_trained else None,
        code=alphabet.code if isinstance(alphabet, Codons) else None,
    )


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except OSError:  # too long for a file's name
        return False
