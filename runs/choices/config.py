"""`--config`: the options of a run in a TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from ...models.errors import InputError, unknown_name
from ..formats import text
from .values import OPTIONS

_SINGULAR = {"prior": "priors", "move": "moves", "move_setting": "move_settings"}
_KEYS = ("sequences", *OPTIONS)


def read_config(path: Path) -> dict[str, Any]:
    """Checked options. A relative path in the file starts at the file's folder."""
    content = text.read_text(path)
    try:
        options = _options(tomllib.loads(content), path.parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{text.describe(path)} cannot be read as TOML: {error}.") from error
    except InputError as error:
        raise InputError(f"{text.describe(path)}: {error}") from error
    if "model" in options:
        matrix, plus, rest = options["model"].partition("+")
        if not _is_built_in(options["model"]) and (path.parent / matrix).is_file():
            options["model"] = f"{path.parent / matrix}{plus}{rest}"
    return options


def _options(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        name = _SINGULAR.get(name, name)
        if name not in _KEYS:
            raise unknown_name("key", key, (known.replace("_", "-") for known in _KEYS))
        if name in options:
            raise InputError(f"'{key}' is given twice, in two spellings.")
        if name == "sequences":
            files = value if isinstance(value, list) else [value]
            options[name] = [_located(OPTIONS["tree"](key, file), folder) for file in files]
        else:
            options[name] = _located(OPTIONS[name](key, value), folder)
    return options


def _located(value: Any, folder: Path) -> Any:
    if not isinstance(value, Path) or str(value) == text.STANDARD_INPUT:
        return value
    if "\0" in str(value):
        raise InputError(f"{str(value)!r} is not a path.")
    return folder / value


def _is_built_in(model: str) -> bool:
    from ...models.substitution.model import parse_model

    return parse_model(model).is_built_in
