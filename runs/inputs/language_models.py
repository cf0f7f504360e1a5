"""This module finds a protein language model, on the Hugging Face hub or in a folder, and loads it.

Only `model.safetensors` is read. That format holds numbers alone, and cannot run code.
"""

import hashlib
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ...models.embedding.esm import TOKEN_VECTORS, Transformer
from ...models.errors import InputError
from ..errors import RunError

_FILE = "model.safetensors"


class LanguageModel(NamedTuple):
    """A language model is one for which coalign has a projection."""

    name: str
    revision: str
    fingerprint: str
    """This begins the SHA-256 of its tokens' vectors, and tells which model a folder holds."""


LANGUAGE_MODELS = {
    "esm2-8m": LanguageModel(
        "facebook/esm2_t6_8M_UR50D", "c731040fcd8d73dceaa04b0a8e6329b345b0f5df", "7ea1245a2e2a99b8"
    ),
    "esm2-35m": LanguageModel(
        "facebook/esm2_t12_35M_UR50D",
        "6fbf070e65b0b7291e7bbcd451118c216cff79d8",
        "a025da812985271f",
    ),
    "esm2-150m": LanguageModel(
        "facebook/esm2_t30_150M_UR50D",
        "a695f6045e2e32885fa60af20c13cb35398ce30c",
        "a50803002202dd99",
    ),
}
_BY_NAME = {
    "esm2": LANGUAGE_MODELS["esm2-150m"],
    **LANGUAGE_MODELS,
    **{model.name.lower(): model for model in LANGUAGE_MODELS.values()},
}
_KNOWN = ", ".join(f"{short} ({model.name})" for short, model in LANGUAGE_MODELS.items())


def is_model_name(choice: str) -> bool:
    return choice.lower() in _BY_NAME


def chosen_model(choice: str) -> LanguageModel:
    """Return the model that `--embed` names, or that its folder holds. Nothing is downloaded."""
    if is_model_name(choice):
        return _BY_NAME[choice.lower()]
    file, safetensors = _file_in(choice), _extra("safetensors")
    try:
        with safetensors.safe_open(file, "numpy") as tensors:
            digest = hashlib.sha256(tensors.get_tensor(TOKEN_VECTORS).tobytes()).hexdigest()
    except (safetensors.SafetensorError, OSError, TypeError) as error:
        raise InputError(f"{file} is damaged, or is not a model of ESM-2: {error}.") from error
    for model in LANGUAGE_MODELS.values():
        if digest.startswith(model.fingerprint):
            return model
    raise InputError(f"{file} is none of the models that --embed can use: {_KNOWN}.")


def load_model(choice: str) -> Transformer:
    """Return the model that `--embed` names. One on the hub is downloaded once, and then cached."""
    model, read = chosen_model(choice), _extra("safetensors.numpy").load_file
    return Transformer(read(_download(model) if is_model_name(choice) else _file_in(choice)))


def _file_in(folder: str) -> Path:
    path = Path(folder).expanduser()
    if not path.is_dir():
        raise InputError(
            f"--embed takes a model's name or a folder, and {folder} is neither. "
            f"Use esm2, or choose among {_KNOWN}."
        )
    if not (path / _FILE).is_file():
        raise InputError(
            f"{folder} has no {_FILE}. Weights in other formats are not read, since they can run "
            "code."
        )
    return path / _FILE


def _download(model: LanguageModel) -> Path:
    hub = _extra("huggingface_hub")
    try:
        return Path(hub.hf_hub_download(model.name, _FILE, revision=model.revision))
    except Exception as error:  # the hub's HTTP library, and so its errors, differ by version
        raise RunError(
            f"{model.name} could not be downloaded from the Hugging Face hub: "
            f"{str(error).splitlines()[0].rstrip('.') if str(error) else repr(error)}. Without a "
            f"network, copy its {_FILE} into a folder, and give that folder to --embed."
        ) from error


def _extra(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"--embed needs the package {module.partition('.')[0]}, from the extra coalign[embed]. "
            "Install it with `pip install 'coalign[embed]'`, or in a clone with "
            "`pip install '.[embed]'`."
        ) from error
