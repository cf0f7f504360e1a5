"""This module matches the leaves of a tree to the taxa, however other programs label them."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ...models.errors import InputError, unknown_name
from .newick import unmarked
from .text import listed


def match_leaves(
    names: list[str], taxa: Sequence[str], label: str, is_partial: bool = False
) -> tuple[list[int], list[str]]:
    """Return each leaf's taxon, or -1 if it has none, and words for what had to be assumed.

    A taxon's exact name always wins. Every taxon must have a leaf, unless the tree `is_partial`
    and has no other leaf, which might be that taxon misspelt.
    """
    if "" in names:
        raise InputError(f"{label}: leaf {names.index('') + 1} has no name.")
    spelt = {_composed(taxon): taxon for taxon in taxa}
    if len(spelt) == len(taxa):
        names = [spelt.get(_composed(name), name) for name in names]
    number_of, changes = {taxon: number for number, taxon in enumerate(taxa)}, []
    absent = number_of.keys() - set(names)
    bare = [name if name in number_of else _bare(name, absent) for name in names]
    if any(old != new and new in absent for old, new in zip(names, bare, strict=True)):
        changes.append("the marks on its leaves are ignored")
    names = bare
    if len(names) == len(taxa) and not any(taxon.isdecimal() for taxon in taxa):
        in_order = {str(number): taxon for number, taxon in enumerate(taxa, start=1)}
        if in_order.keys() & names and {in_order.get(name, name) for name in names} == set(taxa):
            names = [in_order.get(name, name) for name in names]
            changes.append("a number stands for the sequence at that place in the input")
    if repeated := [
        name for name, uses in Counter(names).items() if uses > 1 and name in number_of
    ]:
        raise InputError(f"{label}: the name '{repeated[0]}' is repeated.")
    foreign, known = [name for name in names if name not in number_of], set(names)
    missing = [taxon for taxon in taxa if taxon not in known]
    if missing and is_partial and foreign:
        raise InputError(f"{label}: {unknown_name('sequence', foreign[0], missing)}")
    if missing and not is_partial:
        causes = [f"Only in the tree: {listed(foreign)}."] if foreign else []
        causes.append(f"Only in the sequences: {listed(missing)}.")
        if nearest := difflib.get_close_matches(missing[0], foreign, n=1):
            causes.append(f"Should '{nearest[0]}' be '{missing[0]}'?")
        raise InputError(f"{label}: the names do not match the sequences. {' '.join(causes)}")
    if foreign:
        changes.append(f"the leaves without a sequence are pruned: {listed(foreign)}")
    return [number_of.get(name, -1) for name in names], changes


def _bare(name: str, absent: set[str]) -> str:
    """Return the label without its marks, or the number that PAML's output puts before a name."""
    for shorter in (unmarked(name), re.sub(r"^\d+_", "", unmarked(name))):
        if shorter in absent or shorter.isdecimal():
            return shorter
    return name


def _composed(name: str) -> str:
    """Return the name in NFC, since some programs write an accent as a character of its own."""
    return unicodedata.normalize("NFC", name)
