"""The file `evidence.npz` holds the power posteriors sampled so far, and the chains after them."""

import hashlib
import io
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...mcmc.state import Saved, as_section, section
from ...models.problem import Problem
from ..store import atomic
from ..store.keys import PROBLEM, Key, Schema
from ..store.plain_files import read_plain
from ..store.version import FORMAT, check_format
from .power_posterior import EvidenceOptions

OPTIONS = Schema(
    EvidenceOptions,
    Key("stones", "stones"),
    Key("sweeps", "sweeps"),
    Key("chains", "chains"),
    Key("seed", "seed"),
)
"""These keys are hashed into the tag, and appear in `evidence.json`."""

_MOST_BYTES = 2**31


@dataclass
class SteppingStoneState:
    log_likelihoods: NDArray[np.float64]
    """The axes are the power posteriors sampled so far, the chains and the draws."""
    log_lengths: NDArray[np.float64] = field(default_factory=lambda: np.zeros((0, 2, 0)))
    """The axes are the chains, the source of a draw (the prior, or the chain) and the draws."""
    chains: list[Saved] = field(default_factory=list)

    def write(self, path: Path, problem: Problem, options: EvidenceOptions) -> None:
        arrays: dict[str, Any] = {
            "format": FORMAT,
            "tag": tag(problem, options),
            "stones": self.log_likelihoods,
            "lengths": self.log_lengths,
        }
        for index, saved in enumerate(self.chains):
            arrays |= as_section(str(index), saved)
        image = io.BytesIO()
        np.savez(image, **arrays)
        atomic.write_bytes(path, image.getvalue())

    @classmethod
    def read(
        cls, path: Path, problem: Problem, options: EvidenceOptions
    ) -> "SteppingStoneState | None":
        """Return the saved state, or None if the file is of another problem or other options.

        The chains are checked later, as they are restored.
        """
        with np.load(io.BytesIO(read_plain(path, _MOST_BYTES)), allow_pickle=False) as file:
            if any(member.compress_type for member in file.zip.infolist()):
                raise ValueError("it is compressed")
            arrays = dict(file)
        if is_versioned := "format" in arrays:
            check_format(int(arrays["format"].astype(int, casting="safe").item()), path)
        if str(arrays["tag"]) != (tag if is_versioned else unversioned_tag)(problem, options):
            return None
        logs = arrays["stones"].astype(float).reshape(-1, options.chains, options.sweeps)
        lengths = arrays["lengths"].astype(float)
        if len(logs) > options.stones or lengths.shape[:2] != (options.chains, 2):
            raise ValueError("its arrays have the wrong shapes")
        return cls(logs, lengths, [section(arrays, str(i)) for i in range(options.chains)])


def tag(problem: Problem, options: EvidenceOptions) -> str:
    """Return the hash that ties a file to its problem and options."""
    stored = {"problem": PROBLEM.encode(problem), "options": OPTIONS.encode(options)}
    return hashlib.sha256(json.dumps(stored, separators=(",", ":")).encode()).hexdigest()


def unversioned_tag(problem: Problem, options: EvidenceOptions) -> str:
    """Return the tag of a file that has no `format`.

    It hashes a text in the form of a `repr`. The names in it belong to the format, not to classes.
    """
    stored = PROBLEM.encode(problem)
    stored["genes"] = tuple(_Call("GeneSpec", gene) for gene in stored["genes"])
    stored["tree"] = stored["tree"] and _Call("TreeSpec", stored["tree"])
    text = repr((_Call("Problem", stored), _Call("Plan", OPTIONS.encode(options))))
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class _Call:
    """The `repr` of this object is `name(key=value, ...)`."""

    name: str
    keywords: dict[str, Any]

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={v!r}' for k, v in self.keywords.items())})"
