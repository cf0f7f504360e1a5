"""The report shows what `ancestors` and `evidence` have left in a run's folder."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...analysis.alignment.decoding import DEFAULT_DECODING, METHODS, Decoding
from ..inputs.taxa import outgroup_of
from ..sampler.build import describe_moves
from ..store.layout import AncestorFile, EvidenceFile, ResultFile
from ..store.plain_files import read_plain

_MOST_BYTES = 2**26


def additions(folder: Path) -> dict[str, Any]:
    """Return the data of those two sections, with None for each that is missing or unfit.

    The report also gets the purpose of each built-in move.
    """
    return {
        "moves": {name: purpose for name, _, purpose in describe_moves()},
        "ancestors": _read(folder / AncestorFile.SUMMARY, _ancestors),
        "evidence": _read(folder / EvidenceFile.SUMMARY, _evidence),
    }


def written_decoding(folder: Path) -> Decoding:
    """Return the decoding that made the consensus in the folder."""
    return _read(folder / ResultFile.SUMMARY, _decoding) or DEFAULT_DECODING


def written_selection(folder: Path, taxa: Sequence[str]) -> tuple[tuple[int, ...], float]:
    """Return the outgroup and the discarded share with which the folder's results were made."""

    def selection(stored: Any) -> tuple[tuple[int, ...], float]:
        names = stored["outgroup"]["taxa"] if stored["outgroup"] else ()
        return outgroup_of(tuple(map(str, names)) or None, taxa), float(stored["discard"])

    return _read(folder / ResultFile.SUMMARY, selection) or ((), 0.0)


def _read(path: Path, convert: Callable[[Any], Any]) -> Any:
    with suppress(OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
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


def _decoding(stored: Any) -> Decoding:
    method, threshold = stored["decoding"]["method"], stored["decoding"]["pair_threshold"]
    method = METHODS[METHODS.index(method)]
    return Decoding(method) if threshold is None else Decoding(method, float(threshold))
