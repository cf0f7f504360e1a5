"""A saved `evidence.npz` is continued, whichever version of coalign wrote it."""

import shutil

import numpy as np
import pytest

from coalign.models.problem import GeneSpec, Problem, TreeSpec
from coalign.runs.evidence import stepping_stone
from coalign.runs.evidence.checkpoint import SteppingStoneState, tag, unversioned_tag
from coalign.runs.evidence.power_posterior import EvidenceOptions
from coalign.runs.store.version import FORMAT
from tests.runs.support import STORED_RUNS, unpacked

HALF_FINISHED = STORED_RUNS.parent / "evidence-unversioned.npz"
COMMAND = "evidence", "history", "--stones=4", "--sweeps=10", "--chains=2", "--seed=1", "--jobs=1"
GENE = GeneSpec("g", "dna", ("AC", "A"), "JC", "tkf91", rows=("AC", "A-"))
TREE = TreeSpec((2, 2, -1), (0.1, 0.25, 0.0))
PRIORS = {"branch_length": "exponential(0.1)"}
PROBLEM = Problem(("a", "it's é"), (GENE,), PRIORS, tree=TREE, fixed=("alignment",))


@pytest.fixture
def path(command, tmp_path, monkeypatch):
    """Return the half-finished file, inside the stored run that it belongs to."""
    monkeypatch.chdir(unpacked(tmp_path))
    return shutil.copy(HALF_FINISHED, tmp_path / "history" / "evidence.npz")


def test_the_tags_never_change():
    assert unversioned_tag(PROBLEM, EvidenceOptions()) == (
        "3c8f6659015efd60d4be68a6dc9103a5eaad1e14e8adfc706574d08b40907031"
    )
    assert tag(PROBLEM, EvidenceOptions()) == (
        "db676046522a9db699f4de00c43f65a233466f42cabd4c0775b82f769ac58a6f"
    )


def test_a_file_without_a_version_is_continued_and_not_restarted(command, path, monkeypatch):
    sampled, sample_power_posterior = [], stepping_stone.sample_power_posterior

    def counting(problem, options, level, *rest):
        sampled.append(level)
        return sample_power_posterior(problem, options, level, *rest)

    monkeypatch.setattr(stepping_stone, "sample_power_posterior", counting)
    for _ in range(2):  # the second time, the file has a version and is finished
        status, _, errors = command(*COMMAND)
        assert status == 0 and "damaged" not in errors
        assert sampled == [2, 2, 3, 3]
    with np.load(HALF_FINISHED) as old, np.load(path) as new:
        assert new["format"] == FORMAT and len(new["stones"]) == 4
        assert np.array_equal(new["stones"][:2], old["stones"])


def test_a_file_of_other_options_is_not_used(tmp_path):
    options, path = EvidenceOptions(chains=1), tmp_path / "evidence.npz"
    state = SteppingStoneState(np.zeros((1, 1, options.sweeps)), np.zeros((1, 2, 0)))
    state.write(path, PROBLEM, options)
    assert len(SteppingStoneState.read(path, PROBLEM, options).log_likelihoods) == 1
    assert SteppingStoneState.read(path, PROBLEM, EvidenceOptions(chains=1, seed=1)) is None


def test_a_newer_format_is_refused_and_left_alone(command, path):
    np.savez(path, format=99)
    before = path.read_bytes()
    status, _, errors = command(*COMMAND)
    assert status == 2 and "is in format 99" in errors
    assert path.read_bytes() == before
