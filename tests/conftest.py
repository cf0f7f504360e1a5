import os

import pytest

# The reference's tiny matrices are far slower on several threads. numpy is not imported yet.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
