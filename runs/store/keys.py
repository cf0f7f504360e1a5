"""These are the keys under which `run.json` holds each dataclass, whatever its fields are called.

A key's name and place are part of the format, and never change. A field may be renamed freely. To
store a new field, append a `Key` whose `default` is what the runs without it did.
"""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ...models.problem import (
    CalibrationSpec,
    Dating,
    EmbeddingSpec,
    GeneSpec,
    Problem,
    Start,
    TreeSpec,
)
from ..settings import Sampling, Stopping
from .ancestry import Origin, Part
from .manifest import Manifest
from .schedule import Checks, Schedule

Value = TypeVar("Value")

_REQUIRED: Any = object()


@dataclass(frozen=True)
class Key:
    """A key ties a name in a JSON object to the field that it holds."""

    name: str
    field: str
    schema: "Schema[Any] | None" = None
    """This is the schema of the value, or of each of its items, if that is a dataclass too."""
    default: Any = _REQUIRED
    """The field has this value if the key is absent.

    This value is not written, so a run that makes no use of a new key keeps its bytes, and the tag
    of its `evidence.npz`.
    """

    def encode(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(self.encode, value))
        return self.schema.encode(value) if self.schema and value is not None else value

    def decode(self, stored: Any) -> Any:
        if isinstance(stored, list | tuple):
            return tuple(map(self.decode, stored))
        return self.schema.decode(stored) if self.schema and stored is not None else stored


class Schema(Generic[Value]):
    """A schema lists the keys of one dataclass, in the order in which they are written."""

    def __init__(self, kind: type[Value], *keys: Key) -> None:
        self.kind, self.keys = kind, keys

    def encode(self, value: Value) -> dict[str, Any]:
        """Return the value as a JSON object."""
        fields = ((key, getattr(value, key.field)) for key in self.keys)
        return {key.name: key.encode(field) for key, field in fields if field != key.default}

    def decode(self, stored: Mapping[str, Any]) -> Value:
        """Return the value that a JSON object holds. A missing key raises `KeyError`.

        An unknown key raises `ValueError`, since to ignore it could change the model.
        """
        if unknown := stored.keys() - {key.name for key in self.keys}:
            raise ValueError(f"it has the unknown key {min(unknown)!r}")
        fields = {
            key.field: key.decode(stored[key.name])
            if key.name in stored or key.default is _REQUIRED
            else copy.deepcopy(key.default)
            for key in self.keys
        }
        return self.kind(**fields)


EMBEDDING = Schema(
    EmbeddingSpec,
    Key("model", "model"),
    Key("dimensions", "dimensions"),
    Key("power", "power"),
    Key("precision", "precision"),
    Key("weights", "weights"),
    Key("vectors", "vectors"),
)
GENE = Schema(
    GeneSpec,
    Key("name", "name"),
    Key("alphabet", "alphabet"),
    Key("sequences", "sequences"),
    Key("model", "model"),
    Key("indel", "indel"),
    Key("matrix", "matrix"),
    Key("rows", "rows"),
    Key("branch_hmm", "branch_hmm"),
    Key("code", "code"),
    Key("partial", "partial", default=()),
    Key("embedding", "embedding", EMBEDDING, default=None),
    Key("foreground", "foreground", default=()),
)
TREE = Schema(TreeSpec, Key("parents", "parents"), Key("lengths", "lengths"))
CALIBRATION = Schema(CalibrationSpec, Key("taxa", "taxa"), Key("distribution", "distribution"))
DATING = Schema(
    Dating,
    Key("clock_model", "clock_model"),
    Key("tree_prior", "tree_prior"),
    Key("present", "present"),
    Key("earliest", "earliest"),
    Key("latest", "latest"),
    Key("undated", "undated"),
    Key("calibrations", "calibrations", CALIBRATION),
)
PROBLEM = Schema(
    Problem,
    Key("taxa", "taxa"),
    Key("genes", "genes", GENE),
    Key("priors", "priors"),
    Key("state", "state"),
    Key("clock", "clock"),
    Key("tree", "tree", TREE),
    Key("fixed", "fixed"),
    Key("links", "links"),
    Key("constraint", "constraint", default=()),
    Key("prior_only", "prior_only", default=False),
    Key("dating", "dating", DATING, default=None),
)
SAMPLING = Schema(
    Sampling,
    Key("seed", "seed"),
    Key("chains", "chains"),
    Key("burn_in", "burn_in"),
    Key("thin", "thin"),
    Key("moves", "moves"),
    Key("move_settings", "move_settings"),
    Key("plugins", "plugins"),
    Key("passed_moves", "passed_moves", default=()),
    Key("anneal", "anneal"),
    Key("temperatures", "temperatures"),
    Key("optimize", "optimize"),
)
STOPPING = Schema(
    Stopping,
    Key("draws", "draws"),
    Key("max_time", "max_time"),
    Key("target_ess", "target_ess"),
    Key("precision", "precision", default=None),
)
SCHEDULE = Schema(Schedule, Key("burn_in", "burn_in"), Key("thin", "thin"))
CHECKS = Schema(
    Checks,
    Key("due", "due"),
    Key("passed", "passed"),
    Key("skipped", "skipped"),
    Key("set_aside", "set_aside"),
)
START = Schema(
    Start,
    Key("places", "places"),
    Key("tree", "tree", TREE),
    Key("rows", "rows"),
    Key("scalars", "scalars"),
)
ORIGIN = Schema(
    Origin,
    Key("folder", "folder"),
    Key("identity", "identity"),
    Key("lineages", "lineages"),
    Key("converged", "is_converged"),
    Key("starts", "starts", START),
)
PART = Schema(
    Part,
    Key("folder", "folder"),
    Key("seed", "seed"),
    Key("chains", "chains"),
    Key("burn_in", "burn_in"),
    Key("thin", "thin"),
    Key("draws", "draws"),
    Key("lineages", "lineages"),
)
MANIFEST = Schema(
    Manifest,
    Key("identity", "identity"),
    Key("version", "version"),
    Key("problem", "problem", PROBLEM),
    Key("sampling", "sampling", SAMPLING),
    Key("stopping", "stopping", STOPPING),
    Key("checkpoint_every", "checkpoint_every"),
    Key("schedule", "schedule", SCHEDULE),
    Key("checks", "checks", CHECKS),
    Key("default_precision", "default_precision", default=None),
    Key("speed", "speed", default=None),
    Key("warnings", "warnings", default=()),
    Key("reached", "reached", default=()),
    Key("outgroup", "outgroup", default=()),
    Key("origin", "origin", ORIGIN, default=None),
    Key("parts", "parts", PART, default=()),
)
