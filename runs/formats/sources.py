"""A gene's sequences come from a file, or from objects that are given in Python."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...models.errors import InputError
from . import text
from .dots import resolve_dots
from .records import parse_records
from .rows import Contents, Record

_CODON = 3


@dataclass(frozen=True)
class NamedGene:
    """This is one entry of a dict of genes."""

    name: str
    sequences: Any


Source = str | os.PathLike[str] | Mapping[str, Any] | Iterable[Any] | NamedGene
"""A source is a path, `-` for standard input, sequences by name, or Biopython records."""


_FILE_ENDING = re.compile(r"\w\.(fa|fas|fasta|f[an]a|phy|phylip|nex|nexus|aln|sto|gbk?|txt|gz)$")
"""Text with such an ending names a file even if that is missing, and is no row with a dot in it."""


def sources_of(given: Any) -> list[Source]:
    """Return a source for each gene: of a list of paths, of a dict of genes, or the only one."""
    if isinstance(given, list | tuple) and given and all(map(_is_path, given)):
        return list(given)
    if isinstance(given, Mapping) and given and all(map(_is_gene, given.values())):
        for name in map(str, given):
            if "/" in name or not name.isprintable() or not name.strip("."):
                raise InputError(f"the gene name {name!r} is unfit for a folder. Choose another.")
        return [NamedGene(str(name), sequences) for name, sequences in given.items()]
    return [] if given is None else [given]


def source_name(source: Source) -> str:
    if isinstance(source, NamedGene):
        return source.name
    return text.stem(Path(source)) if isinstance(source, str | os.PathLike) else "sequences"


def read_source(source: Source) -> tuple[str, Contents]:
    """Return the words that name the source in a message, and its contents."""
    given: Any = source.sequences if isinstance(source, NamedGene) else source
    if _is_path(given):
        label = text.describe(Path(given))
        return label, parse_records(text.read_text(Path(given)), label)
    label = f"the gene '{source.name}'" if isinstance(source, NamedGene) else "the input"
    contents = Contents(_given_records(given))
    resolve_dots(contents, usually_match=False)
    return label, contents


def read_records(path: Path, warn: Callable[[str], None]) -> tuple[str, list[Record]]:
    """Return the words that name the file, and its records as they were written."""
    label, contents = read_source(path)
    for warning in contents.warnings:
        warn(f"in {label}, {warning}")
    return label, contents.records


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_gene(value: Any) -> bool:
    """Return whether a dict's value is a whole gene. Text is a sequence, unless it names a file."""
    if isinstance(value, str):
        is_file = not value.isalpha() and os.path.isfile(value)  # noqa: PTH113, which may raise
        return is_file or bool(_FILE_ENDING.search(value))
    if isinstance(value, Mapping | os.PathLike) or hasattr(value, "get_alignment_length"):
        return True
    return isinstance(value, list | tuple) and bool(value) and hasattr(value[0], "seq")


def _given_records(source: Any) -> list[Record]:
    pairs: list[tuple[Any, Any]]
    try:
        if isinstance(source, Mapping):
            pairs = [(name, getattr(row, "seq", row)) for name, row in source.items()]
        else:
            pairs = [(record.id, record.seq) for record in source]
        return [Record(str(name), str(name), _letters(name, row)) for name, row in pairs]
    except (AttributeError, TypeError) as error:
        raise InputError(
            "sequences must be a path, a dict from names to sequences, Biopython records, "
            "a list of paths, or a dict from the names of genes to their sequences."
        ) from error


def _letters(name: Any, row: Any) -> str:
    """Return a sequence that is given as text, or as a list of letters or of codons."""
    if isinstance(row, str):
        return row
    if isinstance(row, Mapping | set) or any(len(item) > _CODON for item in row):
        raise InputError(
            f"{name!r} holds a {type(row).__name__}, and not one sequence. For several genes, "
            "give a dict from each gene's name to a dict from names to sequences."
        )
    return "".join(row)
