"""This module finds the taxa that a user names in an option."""

from collections.abc import Sequence

from ...models.errors import unknown_name


def taxon_numbers(pieces: Sequence[str], taxa: Sequence[str]) -> list[int]:
    """Return the taxa in a list that was split at its commas, though a name may hold some too."""
    numbers, pieces = [], [piece.strip() for piece in pieces]
    while pieces:
        sizes = [n for n in range(1, len(pieces) + 1) if ",".join(pieces[:n]) in taxa]
        if not sizes:
            raise unknown_name("sequence", pieces[0], taxa)
        numbers.append(taxa.index(",".join(pieces[: sizes[-1]])))
        pieces = pieces[sizes[-1] :]
    return numbers
