"""These functions check the values of `dates` and `calibrate`, from any source of options."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...models.errors import InputError
from ..settings import Calibrated
from .taxa import split_names


def dates_option(name: str, value: Any) -> Path | dict[str, str]:
    """Return a table's path, or each name's date as text. A pandas Series is a mapping too."""
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if not hasattr(value, "items"):
        raise InputError(f"{name} must be a path, or a table of names and dates, not {value!r}.")
    return {str(taxon): str(date) for taxon, date in value.items()}


def calibrate_option(name: str, value: Any) -> tuple[Calibrated, ...]:
    """Return the calibrations in a text NAMES=DIST, a list of those, or a table."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        items = value if isinstance(value, list | tuple) else [value]
        pairs = [
            item.rpartition("=")[::2] if isinstance(item, str) else ("", item) for item in items
        ]
    for names, distribution in pairs:
        if not (
            names and isinstance(names, str | tuple | frozenset) and isinstance(distribution, str)
        ):
            raise InputError(
                f"{name} must be NAMES=DIST, such as 'human,chimp=normal(7,1)', not {value!r}."
            )
    return tuple((_names(names), distribution.strip()) for names, distribution in pairs)


def _names(names: Any) -> Path | tuple[str, ...]:
    return split_names(names) if isinstance(names, str) else tuple(map(str, names))
