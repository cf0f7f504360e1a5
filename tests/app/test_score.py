import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from coalign.runs.results.scoring import score
from tests.runs.support import all_exported

REFERENCE = ">a\nmKVLa\n>b\n.KVLa\n>c\nmK-L.\n"
TEST = ">c\nmkl--\n>a\nMKVLA\n>b\n-KVLA\n"
"""Of the 7 trusted pairs it has 5, and 2 wrong ones. The column of Ls is broken."""


@pytest.fixture
def scored(command):
    def invoke(reference, test, *flags):
        Path("reference").write_text(reference)
        Path("test").write_text(test)
        return command("score", "reference", "test", *flags)

    return invoke


@pytest.mark.parametrize("test", [TEST, "3 5\nc MKL--\na MKVLA\nb -KVLA\n"])
def test_only_upper_case_is_trusted(scored, test):
    assert scored(REFERENCE, test) == (0, "recall 0.7143 precision 0.7143 columns 0.6667\n", "")


def test_the_test_may_lack_the_references_padding(scored):
    padded = ">a\nmKVLaxxx\n>b\n.KVLa...\n>c\nmK-L....\n"
    assert scored(padded, TEST) == scored(REFERENCE, TEST)


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_reference_in_one_case_is_trusted_throughout(scored, case):
    scores = json.loads(scored(case(REFERENCE), case(TEST), "--json").output)
    assert scores == pytest.approx({"recall": 7 / 9, "precision": 7 / 9, "columns": 4 / 5})


@pytest.mark.parametrize(
    ("reference", "test", "cause"),
    [
        (REFERENCE, TEST.replace(">c", ">d"), "test lacks 'c'; reference lacks 'd'"),
        (REFERENCE, TEST.replace("mkl", "mrl"), "'c' differs at residue 2: reference has 'K'"),
        (REFERENCE, TEST.replace("mkl", "mk-"), "residue 3: reference has 'L', and test has none"),
        (REFERENCE, TEST.replace("-", ""), "test is not an alignment"),
        (REFERENCE, TEST + ">a\nMKVLA\n", "'a' is repeated"),
        (">a\nKv\n>b\nkV\n", ">a\nKV\n>b\nKV\n", "nothing to score"),
    ],
)
def test_a_mismatch_is_named(scored, reference, test, cause):
    outcome = scored(reference, test)
    assert outcome.status == 2
    assert cause in outcome.errors


def test_a_run_also_gives_the_mean_over_its_draws(command, result):
    folder, draw = shutil.copytree(result.directory, Path("run")), Path("draw")
    reference, each = result.directory / "consensus.fasta", []
    for chain in all_exported(folder):
        for block in chain["alignments"].split(b"\n\n"):
            draw.write_bytes(block)
            each.append(list(score(reference, draw).values()))
    scores = json.loads(command("score", reference, folder, "--json").output)
    (folder / "consensus.fasta").unlink()
    assert score(reference, folder) == scores
    assert list(scores.pop("posterior_mean").values()) == pytest.approx(np.mean(each, axis=0))
    assert scores == {"recall": 1, "precision": 1, "columns": 1}
    assert np.mean(each) < 1
    command("summarize", folder, "--discard", 0.5)
    later = np.reshape(each, (2, -1, 3))[:, len(each) // 4 :].mean(axis=(0, 1))
    assert list(score(reference, folder)["posterior_mean"].values()) == pytest.approx(later)
