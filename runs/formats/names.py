"""This module gives each record a name of its own, or says why it cannot have one."""

import re
from collections import Counter
from collections.abc import Callable

from ...models.errors import InputError
from .limits import MAX_NAME
from .rows import Record

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufeff]")


def names_of(records: list[Record], label: str, note: Callable[[str], None]) -> tuple[str, ...]:
    """Return each record's name, or its whole header where that alone tells it from another."""
    uses = Counter(record.name for record in records)
    numbers: dict[str, int] = {}
    for number, record in enumerate(records, start=1):
        name = "_".join((record.header if uses[record.name] > 1 else record.name).split())
        if not name:
            raise InputError(f"{label}: sequence {number} has no name.")
        if len(name) > MAX_NAME:
            raise InputError(
                f"{label}: the name of sequence {number}, {name[:40]!r}..., is longer than the "
                f"limit of {MAX_NAME:,} characters."
            )
        if _CONTROL.search(name):
            raise InputError(
                f"{label}: the name of sequence {number}, {name!r}, holds a control character."
            )
        if name in numbers:
            raise InputError(
                f"{label}: the name '{name}' is repeated (sequences {numbers[name]}, {number})."
            )
        numbers[name] = number
    if changed := [n for n, record in zip(numbers, records, strict=True) if n != record.name]:
        note(
            f"{len(changed)} of the sequences are named by their whole header, with '_' for "
            f"spaces, such as '{changed[0]}'."
        )
    return tuple(numbers)
