"""`--partitions` cuts one aligned matrix into genes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...mcmc.spaces import STATE_SPACES
from ...models.alphabet import PROTEIN, detect_alphabet
from ...models.codons import CODON
from ...models.errors import InputError
from ...models.problem import NO_INDEL_MODEL
from ..formats import text
from ..formats.charsets import Part, parse_partitions
from ..formats.names import names_of
from ..formats.nexus import EXCLUDED, MIXED_MATRIX
from ..formats.rows import NUCLEOTIDES, Record
from ..formats.sequences import Written, check_count, tidied
from ..progress import Observer
from ..settings import Modelling
from ..store.layout import check_gene_names

_NUCLEOTIDES = re.compile(r"(?i)dna[fx]?|rna|nt")
_TYPE = re.compile(rf"{_NUCLEOTIDES.pattern}|aa|prot|protein|codon\d*|")
_PROTEIN = re.compile(
    r"(?i)(aa|prot|protein|auto|lg(4[mx])?|wag|jtt|(jtt-?)?dcmut|dayhoff|blosum(62)?|vt|cprev|rtrev"
    r"|mt(rev|mam|art|zoa|met|ver|inv)|q\.\w+)[fx]?(\+|$)"
)
"""A label such as `mtDNA` or `autosomal` only begins like one of these."""
_CODON = re.compile(r"(?i)codon(\d{0,2})")


def cut_matrix(matrix: Written, path: Path, observer: Observer) -> tuple[list[Part], list[Written]]:
    """Return the parts that the file at `path` defines, and the records of each."""
    label = text.describe(path)
    needless = (MIXED_MATRIX, EXCLUDED) if label == matrix.label else (MIXED_MATRIX,)
    for warning in matrix.warnings:
        if not warning.endswith(needless):
            observer.warn(warning)
    check_count(matrix.records, matrix.label)
    taxa = names_of(matrix.records, matrix.label, observer.note)
    rows = [np.array([tidied(record.row)]).view("U1") for record in matrix.records]
    for taxon, row in zip(taxa, rows, strict=True):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{matrix.label} is not an alignment, which --partitions needs: '{taxon}' has "
                f"{len(row)} columns, and '{taxa[0]}' has {len(rows[0])}."
            )
    parts = parse_partitions(text.read_text(path), label, len(rows[0]), observer.warn)
    check_gene_names([part.name for part in parts], f"its part of {label}")
    if models := sorted({part.kind for part in parts if not _TYPE.fullmatch(part.kind)}):
        observer.warn(
            f"the models in {label} are not used: {text.listed(models)}. Choose them with "
            "--model, or with --gene NAME.model=MODEL."
        )
    genes = []
    for part in parts:
        is_own = part.mask(len(rows[0]))
        own = _without_padding(["".join(row[is_own].tolist()) for row in rows])
        records = [Record(taxon, taxon, row) for taxon, row in zip(taxa, own, strict=True)]
        where = f"{matrix.label}, part {part.name!r}"
        declared = NUCLEOTIDES if _NUCLEOTIDES.fullmatch(part.kind) else matrix.declared
        genes.append(Written(part.name, where, records, declared))
    return parts, genes


def _without_padding(rows: list[str]) -> list[str]:
    """Turn a row of only unknown letters into gaps. A matrix pads a missing gene with either."""
    unknown = "-?X" if detect_alphabet(rows) is PROTEIN else "-?XN"
    return [row if row.strip(unknown) else "-" * len(row) for row in rows]


def settings_of(parts: Sequence[Part], modelling: Modelling, observer: Observer) -> list[Modelling]:
    """Return each part's settings. Codon positions are held, with their gaps as missing data."""
    settings = [_typed(modelling.of_gene(part.name), part) for part in parts]
    positions = {p.name: own for p, own in zip(parts, settings, strict=True) if p.is_interleaved}
    held = {name: _held(own) for name, own in positions.items()}
    if changed := [name for name, own in positions.items() if own != held[name]]:
        observer.warn(
            f"codon positions cannot be aligned one by one, so the alignment of "
            f"{text.listed(changed)} is held, and by default its gaps are missing data. "
            "--alphabet codon aligns a whole gene."
        )
    if modelled := [n for n, own in held.items() if str(own.indel).lower() != NO_INDEL_MODEL]:
        observer.warn(
            f"the codon positions {text.listed(modelled)} have an indel model each, so one indel "
            "counts several times. Give --indel none, or keep the gene whole with --alphabet codon."
        )
    return [held.get(part.name, own) for part, own in zip(parts, settings, strict=True)]


def _held(modelling: Modelling) -> Modelling:
    default = NO_INDEL_MODEL if STATE_SPACES[modelling.state].has_ancestors else None
    return replace(modelling, fix_alignment=True, indel=modelling.indel or default)


def _typed(modelling: Modelling, part: Part) -> Modelling:
    """Return the settings with the part's type of data, unless the user has chosen one."""
    if (codon := _CODON.fullmatch(part.kind)) and not part.is_interleaved:
        code = modelling.code or int(codon[1] or 0) or None
        return replace(modelling, alphabet=modelling.alphabet or CODON, code=code)
    if _PROTEIN.match(part.kind):
        return replace(modelling, alphabet=modelling.alphabet or PROTEIN.name)
    return modelling
