"""Each top-level folder imports only from those beneath it, and does so relatively."""

import ast
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "models": set(),
    "mcmc": {"models"},
    "moves": {"models", "mcmc"},
    "analysis": {"models"},
    "runs": {"models", "mcmc", "moves", "analysis"},
    "app": {"models", "mcmc", "moves", "analysis", "runs"},
}


def package_of(source):
    folders = source.relative_to(ROOT).parts[:-1]
    return ["coalign", *(folders[1:] if folders[0] == "app" else folders)]


def folders_imported(code, package):
    """The top-level folders that the code reaches. An absolute import of ours counts as such."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = package[: len(package) - node.level + 1]
            base += node.module.split(".") if node.module else []
            for alias in node.names:
                first = [*base, alias.name][1]
                yield first if first in MAY_IMPORT else "app"
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [a.name for a in node.names] if isinstance(node, ast.Import) else [node.module]
            if any(name.split(".")[0] in {"coalign", *MAY_IMPORT} for name in names):
                yield "absolute"


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(folder):
    sources = list((ROOT / folder).rglob("*.py"))
    assert sources
    for source in sources:
        reached = set(folders_imported(source.read_bytes(), package_of(source)))
        assert reached <= {folder, *MAY_IMPORT[folder]}, source


@pytest.mark.parametrize(
    ("code", "folder"),
    [
        ("from ...runs.store import atomic", "runs"),
        ("from ... import mcmc", "mcmc"),
        ("from ...api import run", "app"),
        ("from ..tree import Tree", "models"),
        ("import coalign.models", "absolute"),
    ],
)
def test_imports_are_traced_to_their_folder(code, folder):
    assert list(folders_imported(code, ["coalign", "models", "indel"])) == [folder]


def test_every_package_goes_into_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {".".join(package_of(s)) for name in MAY_IMPORT for s in (ROOT / name).rglob("*.py")}
    assert found == set(listed)
