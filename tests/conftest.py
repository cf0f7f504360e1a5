"""Options, markers and the order of the tests."""

import gc
import os
import shutil
from collections import Counter

import pytest

# The reference's tiny matrices are far slower on several threads. numpy is not imported yet.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# At the default, Python keeps searching numba's many objects for garbage.
gc.set_threshold(50_000)

pytest_plugins = ["tests.fixtures"]


def pytest_addoption(parser):
    parser.addoption(
        "--effort",
        type=float,
        default=1.0,
        help="multiplies the number of draws in the statistical tests",
    )
    parser.addoption("--draws-seed", type=int, default=0, help="seeds the statistical tests")
    parser.addoption("--long", action="store_true", help="also run the tests marked `long`")
    parser.addoption(
        "--require-peers",
        action="store_true",
        help="fail, and do not skip, a test that needs a program which is not on PATH",
    )


@pytest.fixture(scope="session")
def effort(request):
    return request.config.getoption("effort")


@pytest.fixture(scope="session")
def seed(request):
    return request.config.getoption("draws_seed")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Mark the statistical tests, group the tests for processes, and put slow groups first.

    Tests that share simulated draws, or a file's fixtures, go to one process.
    """
    if not config.getoption("long"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("long")])
        items[:] = [item for item in items if not item.get_closest_marker("long")]
    slow_tests = Counter()
    for item in items:
        if "effort" in item.fixturenames:
            item.add_marker("statistical")
        if item.get_closest_marker("statistical"):
            item.add_marker("slow")
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{item.path.stem}"))
        slow_tests[group_of(item)] += bool(item.get_closest_marker("slow"))
    items.sort(key=lambda item: -slow_tests[group_of(item)])


def group_of(item):
    return item.get_closest_marker("xdist_group").args


def find_peer(config, program):
    """Return whether a program is on PATH. Under --require-peers its absence fails the test."""
    is_found = bool(shutil.which(program))
    if not is_found and config.getoption("require_peers"):
        pytest.fail(f"needs {program} on PATH")
    return is_found


@pytest.fixture
def has_peer(request):
    """Give `find_peer` to a test of which only a part needs another program."""
    return lambda program: find_peer(request.config, program)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Skip a test marked `peer` if one of its programs is missing."""
    for program in (name for mark in item.iter_markers("peer") for name in mark.args):
        if not find_peer(item.config, program):
            pytest.skip(f"needs {program} on PATH")
