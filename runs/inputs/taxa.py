"""This module finds the taxa that a user names in an option."""

from collections.abc import Sequence
from pathlib import Path

from ...models.errors import InputError, unknown_name
from ..formats.text import read_text
from ..settings import NameList


def split_names(text: str) -> NameList:
    """Return the path after an `@`, or the names between commas."""
    text = text.strip()
    return Path(text[1:].strip()) if text.startswith("@") else tuple(text.split(","))


def pieces_of(names: Path | Sequence[str]) -> list[str]:
    """Return the names in a list or on a file's lines, but for blank ones."""
    pieces = read_text(names).split("\n") if isinstance(names, Path) else names
    return [piece for piece in pieces if piece.strip()]


def taxon_numbers(pieces: Sequence[str], taxa: Sequence[str], kind: str = "sequence") -> list[int]:
    """Return the taxa in a list that was split at its commas, though a name may hold some too."""
    numbers, pieces = [], [piece.strip() for piece in pieces]
    while pieces:
        sizes = [n for n in range(1, len(pieces) + 1) if ",".join(pieces[:n]) in taxa]
        if not sizes:
            raise unknown_name(kind, pieces[0], taxa)
        numbers.append(taxa.index(",".join(pieces[: sizes[-1]])))
        pieces = pieces[sizes[-1] :]
    return numbers


def listed_taxa(
    names: Path | Sequence[str], taxa: Sequence[str], kind: str = "sequence"
) -> tuple[int, ...]:
    """Return, in order, the taxa of a list or of a file's lines."""
    return tuple(sorted(set(taxon_numbers(pieces_of(names), taxa, kind))))


def named_taxa(names: NameList, taxa: Sequence[str], what: str) -> tuple[int, ...]:
    """Return the listed taxa, which must be some but not all."""
    numbers = listed_taxa(names, taxa)
    if len(numbers) in (0, len(taxa)):
        raise InputError(f"{what} names {'every' if numbers else 'no'} sequence.")
    return numbers


def outgroup_of(names: NameList | None, taxa: Sequence[str]) -> tuple[int, ...]:
    return () if names is None else named_taxa(names, taxa, "--outgroup")
