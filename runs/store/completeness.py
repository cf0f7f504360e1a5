"""This module notices chains whose last files are gone, as after an incomplete copy.

Such a chain looks like one that was stopped early, so the run's own word is needed.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .layout import ResultFile
from .plain_files import read_plain

_MOST_BYTES = 2**28


def missing_ends(folder: Path, reached: Sequence[int], saved: Sequence[int]) -> dict[int, str]:
    """Return what each chain lacks, by its index. Without `reached`, the results tell."""
    expected = reached or [_summarised_sweeps(folder)] * len(saved)
    return {
        index: f"the files of sweeps {found} to {least} are missing"
        for index, (found, least) in enumerate(zip(saved, expected, strict=True))
        if found < least
    }


def _summarised_sweeps(folder: Path) -> int:
    """Return the sweeps behind `summary.json`, or 0 if that cannot be read."""
    with suppress(OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
        summary = json.loads(read_plain(folder / ResultFile.SUMMARY, _MOST_BYTES))
        draws, settings = int(summary["draws"]), summary["settings"]
        if summary["in_burn_in"]:
            return 2 * draws - 1  # the later half stood in
        return int(settings["burn_in"]) + draws * int(settings["thin"])
    return 0
