"""Where compiled kernels are kept between runs."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_MODELS = Path(__file__).resolve().parent.parent

# The folders whose code a folder's kernels can call.
_REACHES = {
    "models": ("models",),
    "mcmc": ("models", "mcmc"),
    "moves": ("models", "mcmc", "moves"),
    "analysis": ("models", "analysis"),
}


@cache
def cache_root() -> Path:
    """A writable folder outside the installed package, which may be read-only."""
    folder = Path(os.environ.get("COALIGN_CACHE_DIR") or user_cache_path("coalign"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # Cached code is executed, so never a guessable name in a shared place.
        folder = Path(tempfile.mkdtemp(prefix="coalign-"))
        os.environ["COALIGN_CACHE_DIR"] = str(folder)  # for the chains' processes
    return folder


@cache
def cache_folder(top_folder: str) -> Path:
    """The cache of one top-level folder's kernels, named by a hash of all that they can call.

    numba's own check misses a change in a callee that lives in another file.
    """
    digest = hashlib.sha256(os.fsencode(_MODELS))
    for name in _REACHES[top_folder]:
        for source in sorted((_MODELS.parent / name).rglob("*.py")):
            digest.update(source.read_bytes())
    return cache_root() / f"{top_folder}-{digest.hexdigest()[:16]}"
