"""The cache keeps compiled functions between runs.

Each build (a processor, the versions of the compiler, and this package's extensions of it) has a
folder. Each compiled function is one file there, named by its fingerprint and led by a checksum.
Any file may be removed or damaged at any time, at the cost of compiling it again.
"""

import atexit
import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core import config, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler import CompileResult
from platformdirs import user_cache_path

from .checked import IS_CHECKED
from .fingerprint import describe_code, describe_type, digest, fingerprint
from .patches import PATCHES

DAY = 24 * 3600
KEPT_FOR = 30 * DAY
"""A file stays in the cache for this many seconds after its last use."""

_GENERATORS = ("checked", "jit", "patches", "simd", "struct")
"""These modules decide what machine code a function becomes."""
_BUILD_FOLDER = re.compile(r"(kernels|checked)-[0-9a-f]{32}")
_NUMBA_FOLDER = re.compile(r"(models|mcmc|moves|analysis)-[0-9a-f]{16}")
"""Version 0.1 keeps numba's own cache files in these folders."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def cache_root() -> Path:
    """Return a writable folder outside the installed package, which may be read-only."""
    folder = Path(os.environ.get("COALIGN_CACHE_DIR") or user_cache_path("coalign"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # Cached code is executed, so never a guessable name in a shared place.
        folder = Path(tempfile.mkdtemp(prefix="coalign-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["COALIGN_CACHE_DIR"] = str(folder)  # for the chains' processes
    return folder


@cache
def cache_folder() -> Path:
    """Return the folder of this build, which need not exist yet."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    processor = config.CPU_NAME or binding.get_host_cpu_name()
    machine = binding.get_process_triple(), processor, features
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    options = sorted(PATCHES), repr(config.OPT), config.BOUNDSCHECK
    sources = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in _GENERATORS)
    generators = [describe_code(compile(text, "", "exec", optimize=2)) for text in sources]
    build = digest(machine, versions, options, generators)
    return cache_root() / f"{'checked' if IS_CHECKED else 'kernels'}-{build}"


class FunctionCache(NullCache):
    """This holds the machine code of one function, which numba reads in place of its own cache.

    numba's own misses a change in another file, is void after any change in the same file, and
    fails on a damaged file.
    """

    def __init__(self, function: Any, options: object) -> None:
        self._function, self._options = function, options

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function, or None if its file is missing or damaged."""
        context.refresh()
        path = self._path(signature)
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, payload):
            return None
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - DAY:
                os.utime(path)  # many file systems record no time of access
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write the compiled function atomically. A full disk only leaves it uncached."""
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        _tidy_once()
        path, payload = self._path(signature), serialize.dumps(compiled._reduce())
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_checksum(path, payload) + payload)
            partial.replace(path)
        except OSError:
            with suppress(OSError):
                partial.unlink()

    def _path(self, signature: Any) -> Path:
        arguments, result = sigutils.normalize_signature(signature)
        kinds = [describe_type(kind) for kind in (result, *arguments)]
        key = digest(fingerprint(self._function), kinds, self._options)
        return cache_folder() / f"{self._function.__name__}-{key}.bin"


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


@cache
def _tidy_once() -> None:
    remove_unused(cache_root())


def remove_unused(root: Path) -> None:
    """Remove the cached files that no version on any machine has used for `KEPT_FOR`.

    A running process holds its kernels in memory. Other folders in `root` are left alone.
    """
    oldest = time.time() - KEPT_FOR
    for folder in root.glob("*-*"):
        with suppress(OSError):  # another process may be tidying too, or own the folder
            if _BUILD_FOLDER.fullmatch(folder.name) and not folder.is_symlink():
                for path in folder.iterdir():
                    if path.stat().st_mtime < oldest:
                        path.unlink()
                folder.rmdir()  # only if it is empty
            elif _NUMBA_FOLDER.fullmatch(folder.name) and _last_use(folder) < oldest:
                shutil.rmtree(folder)


def _last_use(folder: Path) -> float:
    """Return the last time that a file in the folder was read or written."""
    files = [path.stat() for path in folder.rglob("*") if path.is_file()]
    return max(
        (max(file.st_atime, file.st_mtime) for file in files), default=folder.stat().st_mtime
    )
