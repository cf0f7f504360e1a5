import os

import pytest

# The reference's tiny matrices are far slower on several threads. numpy is not imported yet.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["tests.fixtures"]


def pytest_addoption(parser):
    parser.addoption(
        "--effort",
        type=float,
        default=1.0,
        help="multiplies the number of draws in the statistical tests",
    )
    parser.addoption("--draws-seed", type=int, default=0, help="seeds the statistical tests")


@pytest.fixture(scope="session")
def effort(request):
    return request.config.getoption("effort")


@pytest.fixture(scope="session")
def seed(request):
    return request.config.getoption("draws_seed")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share simulated draws, or a file's fixtures, go to one process."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}-{item.path.stem}"))
