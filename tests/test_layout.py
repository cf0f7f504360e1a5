"""The folders import each other in one order, relatively, and the tests mirror them."""

import ast
import graphlib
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
# A part may import itself and the parts before it. `*` is the folder's other files. Parts that
# share an entry do not import each other.
LAYERS = {
    "models": [
        *("compiled", "*", "trees", "dating", "substitution", "indel", "embedding", "likelihood"),
        *("hmm", "posterior", "aligners", "collapsed treehmm", "exact", "pairs simulation"),
    ],
    "mcmc": ["*", "checked cooling"],
    "moves": ["support windows", "*", "clock leaf_only", "dated", "library refine"],
    "analysis": [
        *("*", "draws", "phylogeny alignment", "convergence", "ancestors profile", "summary"),
        "report",
    ],
    "runs": [
        *("*", "formats", "store", "sampler", "inputs", "execution", "results", "launch"),
        "batch combine evidence exactness",
    ],
    "app": ["testing tools", "*", "commands", "cli", "__main__"],
}
NOT_MIRRORS = {"data", "kills"}
"""The folders of tests/ that hold data and a program."""


def module_of(source):
    top, *rest = source.relative_to(ROOT).with_suffix("").parts
    return ("coalign", *rest) if top == "app" else ("coalign", top, *rest)


SOURCES = {module_of(s): s for folder in MAY_IMPORT for s in (ROOT / folder).rglob("*.py")}


def imported(code, package):
    """The modules of ours that the code imports. An absolute import gives "absolute"."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = package[: len(package) - node.level + 1]
            base += tuple(node.module.split(".")) if node.module else ()
            for name in (alias.name for alias in node.names):
                options = (*base, name), (*base, name, "__init__"), base, (*base, "__init__")
                yield next(module for module in options if module in SOURCES)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [a.name for a in node.names] if isinstance(node, ast.Import) else [node.module]
            if any(name.split(".")[0] in {"coalign", *MAY_IMPORT} for name in names):
                yield "absolute"


IMPORTS = {module: set(imported(s.read_bytes(), module[:-1])) for module, s in SOURCES.items()}


def place_of(module):
    """A module's top-level folder, the number of its layer there, and its part of that layer."""
    folder, part, *inside = SOURCES[module].relative_to(ROOT).with_suffix("").parts
    layers = {name: rank for rank, names in enumerate(LAYERS[folder]) for name in names.split()}
    part = part if inside or part in layers else "*"
    return folder, layers[part], part


def may_import(module, other):
    (folder, rank, part), (other_folder, other_rank, other_part) = map(place_of, (module, other))
    if folder != other_folder:
        return other_folder in MAY_IMPORT[folder]
    return part == other_part or other_rank < rank


def test_imports_are_relative():
    assert [module for module, others in IMPORTS.items() if "absolute" in others] == []


def test_a_module_imports_only_from_the_layers_before_it():
    wrong = [
        f"{'.'.join(module)} imports {'.'.join(other)}"
        for module, others in IMPORTS.items()
        for other in others
        if not may_import(module, other)
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(SOURCES)


@pytest.mark.parametrize(
    ("code", "is_allowed"),
    [
        ("from ...runs.store import atomic", False),
        ("from ... import mcmc", False),
        ("from ...api import run", False),
        ("from ..hmm.forward import forward", False),
        ("from ..trees.tree import Tree", True),
        ("from ..errors import InputError", True),
        ("from . import base", True),
    ],
)
def test_an_import_against_the_order_is_noticed(code, is_allowed):
    module = ("coalign", "models", "indel", "rs07")
    (other,) = imported(code, module[:-1])
    assert may_import(module, other) == is_allowed


def test_an_absolute_import_is_noticed():
    assert list(imported("import coalign.models", ("coalign", "mcmc"))) == ["absolute"]


def test_each_folder_of_tests_has_the_name_of_a_folder_of_source():
    tests = ROOT / "tests"
    folders = {test.parent.relative_to(tests) for test in tests.glob("*/**/*.py")}
    assert {str(folder) for folder in folders if not (ROOT / folder).is_dir()} == NOT_MIRRORS


def test_every_package_goes_into_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {".".join(module[:-1]) for module in SOURCES} == set(listed)
