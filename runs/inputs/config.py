"""`--config` reads the options of a run from a TOML file."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ...models.errors import InputError, unknown_name
from ..formats import text
from ..formats.limits import MAX_SETTINGS_BYTES
from .option_types import OPTIONS

_SINGULAR = {name: f"{name}s" for name in ("prior", "move", "move_setting", "gene")}
_SPELLINGS = _SINGULAR | {"from": "from_"}
_KEYS = ("sequences", *OPTIONS)


def read_config(path: Path) -> dict[str, Any]:
    """Return the file's checked options. A relative path in it starts at the file's folder."""
    content = text.read_text(path, MAX_SETTINGS_BYTES)
    try:
        table = tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        cause = f"{error}.{_line_at_fault(content, error)}"
        raise InputError(f"{text.describe(path)} cannot be read as TOML: {cause}") from error
    try:
        options = _options(table, path.parent)
        for own in (options, *options.get("genes", {}).values()):
            if "model" in own:
                own["model"] = _located_model(own["model"], path.parent)
            if "indel" in own:
                own["indel"] = _located_indel(own["indel"], path.parent)
        if "embed" in options and os.path.isdir(path.parent / options["embed"]):  # noqa: PTH112
            options["embed"] = str(path.parent.absolute() / options["embed"])
        if calibrations := options.get("calibrate"):
            options["calibrate"] = [(_located(n, path.parent), d) for n, d in calibrations]
        for own in options.get("genes", {}).values():
            for name in own.keys() & {"partial", "foreground"}:
                own[name] = _located(own[name], path.parent)
    except InputError as error:
        raise InputError(f"{text.describe(path)}: {error}") from error
    return options


def _line_at_fault(content: str, error: Exception) -> str:
    """Return the bad line with escapes, since the fault may be a no-break space or a curly
    quote."""
    if not (place := re.search(r"at line (\d+)", str(error))):
        return ""
    line = content.split("\n")[int(place[1]) - 1]
    return f" That line is {line[:100]!a}."


def _options(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        name = _SPELLINGS.get(name, name)
        if name not in _KEYS:
            raise unknown_name("key", key, (known.rstrip("_").replace("_", "-") for known in _KEYS))
        if name in options:
            raise InputError(f"'{key}' is given twice, in two spellings.")
        if name == "sequences":
            files = value if isinstance(value, list) else [value]
            options[name] = [_located(OPTIONS["output"](key, file), folder) for file in files]
        else:
            options[name] = _located(OPTIONS[name](key, value), folder)
    return options


def _located(value: Any, folder: Path) -> Any:
    if not isinstance(value, Path) or str(value) == text.STANDARD_INPUT:
        return value
    if "\0" in str(value):
        raise InputError(f"{str(value)!r} is not a path.")
    return folder / os.path.expanduser(value)  # noqa: PTH111, which raises for an unknown user


def _located_model(model: str, folder: Path) -> str:
    from ...models.substitution.model import parse_model

    matrix, plus, rest = model.partition("+")
    if parse_model(model).is_built_in or not os.path.isfile(folder / matrix):  # noqa: PTH113
        return model
    return f"{folder / matrix}{plus}{rest}"


def _located_indel(indel: str, folder: Path) -> str:
    from ...models.indel import INDEL_MODELS
    from ...models.problem import NO_INDEL_MODEL

    is_named = indel.lower() in (*INDEL_MODELS, NO_INDEL_MODEL)
    is_file = not is_named and os.path.isfile(folder / indel)  # noqa: PTH113
    return str(folder / indel) if is_file else indel
