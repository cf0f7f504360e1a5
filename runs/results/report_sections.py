"""The report shows what `ancestors` and `evidence` have left in a run's folder."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..sampler.build import describe_moves
from ..store.layout import AncestorFile, EvidenceFile
from ..store.plain_files import read_plain

_MOST_BYTES = 2**26
UNFIT = ValueError, KeyError, TypeError, OverflowError, RecursionError
"""Content that is not as coalign writes it raises one of these."""


def additions(folder: Path) -> dict[str, Any]:
    """Return the data of those two sections, with None for each that is missing or unfit.

    The report also gets the purpose of each built-in move.
    """
    return {
        "moves": {name: purpose for name, _, purpose in describe_moves()},
        "ancestors": read_json(folder / AncestorFile.SUMMARY, _ancestors),
        "evidence": read_json(folder / EvidenceFile.SUMMARY, _evidence),
    }


def read_json(path: Path, convert: Callable[[Any], Any]) -> Any:
    """Return what `convert` makes of a result file, or None if that is missing or unfit."""
    with suppress(OSError, *UNFIT):
        return convert(json.loads(read_plain(path, _MOST_BYTES)))
    return None


def _ancestors(stored: Any) -> dict[str, Any]:
    nodes = [
        (
            str(x["name"]),
            list(map(str, x["clade"])),
            float(x["mean_length"]),
            float(x["sure_share"]),
        )
        for x in stored["nodes"]
    ]
    return {"draws": int(stored["draws"]), "rooted": bool(stored["rooted"]), "nodes": nodes}


def _evidence(stored: Any) -> dict[str, Any]:
    numbers = {name: float(stored[name]) for name in ("log_evidence", "standard_error")}
    return numbers | {"kind": str(stored["kind"]), "stones": int(stored["stones"])}
