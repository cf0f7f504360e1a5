"""This module writes and reads `run.json`: a format version, a checksum and the manifest."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ..errors import RunError
from . import atomic
from .keys import MANIFEST
from .manifest import Manifest
from .plain_files import read_plain
from .valid_manifest import check_manifest
from .version import FORMAT, check_format, refusing

_MOST_BYTES = 2**30


def write_manifest(path: Path, manifest: Manifest, guard: atomic.Guard = atomic.unguarded) -> None:
    run = MANIFEST.encode(manifest)
    stored = {"format": FORMAT, "sha256": _checksum(run), "run": run}
    atomic.write_text(path, json.dumps(stored, indent=1) + "\n", guard)


def read_manifest(path: Path) -> Manifest:
    run = _verified(path)
    with refusing(path):
        manifest = MANIFEST.decode(run)
        check_manifest(manifest)
    return manifest


def _verified(path: Path) -> Any:
    try:
        stored = json.loads(read_plain(path, _MOST_BYTES))
        found = int(stored["format"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise RunError(f"{path} is damaged: it is not a run's description.") from error
    check_format(found, path)
    if stored.get("sha256") != _checksum(stored.get("run")):
        raise RunError(f"{path} is damaged, or was edited: its checksum does not match.")
    return stored.get("run")


def _checksum(run: object) -> str:
    return hashlib.sha256(json.dumps(run, separators=(",", ":")).encode()).hexdigest()
