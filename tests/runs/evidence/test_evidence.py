"""Marginal likelihoods agree with sums over all alignments."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp

import coalign
from coalign.models.hmm.length_likelihood import log_lengths_probability
from coalign.models.posterior.fixed_model import FixedModel
from coalign.models.trees.tree import Tree
from coalign.runs.evidence import stepping_stone
from coalign.tools.common import Models
from coalign.tools.simulate import simulation_input
from tests.app.tools.support import json_of, output_of, write_fasta

pytestmark = pytest.mark.slow

QUARTET = {"a": "ACGTTA", "b": "ACGTA", "c": "AGTTC", "d": "GTTC"}
SMALL = ("--stones=6", "--chains=2", "--jobs=1")


def evolution_of(indel, rate):
    setting = simulation_input(Models(None, "JC", indel, {"indel_rate": str(rate)}), 5, None)
    return setting.gene, FixedModel(setting.gene, setting.values)


def exact(command, rows, tree, indel):
    Path("tree").write_text(tree)
    sets = ["--set=indel_rate=0.2"] + ["--set=sequence_length=5"] * (indel == "tkf91")
    sets += ["--set=indel_length=3"] * (indel != "tkf91")
    options = "--tree=tree", "--width=9", "--model=JC", f"--indel={indel}", "--alphabet=dna"
    return json_of(command, "exact", write_fasta("in", rows), *options, *sets)["log_likelihood"]


@pytest.mark.parametrize("indel", ["tkf91", "rs07"])
def test_the_lengths_have_the_probability_of_sequences_without_letters(command, indel):
    blank = {name: "N" * len(row) for name, row in QUARTET.items()}
    expected = exact(command, blank, "(a:0.1,b:0.5,(c:0.3,d:0.9):0.4);", indel)
    tree = Tree([(0, 4), (1, 4), (4, 5), (2, 5), (3, 5)], [0.1, 0.5, 0.4, 0.3, 0.9])
    found = log_lengths_probability(tree, 1.0, evolution_of(indel, 0.2)[1].indels, [6, 5, 5, 4])
    assert found == pytest.approx(expected, abs=1e-4)


def assert_agrees(found, expected):
    print(found["log_evidence"], found["standard_error"], expected)
    assert abs(found["log_evidence"] - expected) < 4 * found["standard_error"] < 0.8


@pytest.mark.long
def test_four_sequences_have_the_mean_likelihood_of_their_three_trees(command, effort, seed):
    trees = ("({}:0.3,{}:0.3,({}:0.3,{}:0.3):0.3);".format(*x) for x in ("abcd", "acbd", "adbc"))
    expected = logsumexp([exact(command, QUARTET, tree, "tkf91") for tree in trees], b=1 / 3)
    values = {"branch_length": 0.3, "indel_rate": 0.2, "sequence_length": 5}
    options = [f"--prior={name}=fixed({x})" for name, x in values.items()]
    options += ["--model=JC", "--indel=tkf91", f"--sweeps={int(400 * effort)}", f"--seed={seed}"]
    assert_agrees(json_of(command, "evidence", "in", *SMALL, *options), expected)


def test_a_pair_has_the_integral_of_its_likelihood_over_the_priors(command, effort, seed):
    rows, logs = {"a": "ACGTTAGGCATTAC", "b": "ACGTAGGCTAC"}, []
    quantiles = (np.arange(40) + 0.5) / 40
    for rate in 0.05 + 0.5 * quantiles:
        gene, evolution = evolution_of("tkf91", rate)
        pair = tuple(map(gene.alphabet.encode, rows.values()))
        logs += [evolution.log_likelihood(pair, time) for time in 2 * quantiles]
    priors = (
        "branch_length=uniform(0,2)",
        "indel_rate=uniform(0.05,0.55)",
        "sequence_length=fixed(5)",
    )
    options = [f"--prior={prior}" for prior in priors]
    options += ["--model=JC", "--indel=tkf91", f"--sweeps={int(2500 * effort)}", f"--seed={seed}"]
    found = json_of(command, "evidence", write_fasta("in", rows), *SMALL, *options)
    assert_agrees(found, logsumexp(logs, b=1 / len(logs)))


@pytest.mark.long
def test_the_true_model_is_picked(command):
    truth = "--model=K80", "--set=kappa=12"
    output_of(command, "simulate", "--taxa=4", "--length=100", "--height=0.25", "--seed=1", *truth)
    options = "--model=JC", "--model=K80", "--indel=rs07", "--stones=16", "--sweeps=30"
    output = output_of(command, "evidence", "simulated/sequences.fasta", "--chains=2", *options)
    assert "K80/rs07 is favoured" in output and "improper" in output


@pytest.mark.long
def test_an_interrupted_estimate_continues_to_the_same_figure(command, monkeypatch):
    schedule = {"seed": 1, "chains": 1, "burn_in": 5, "draws": 10, "quiet": True}
    result = coalign.run(QUARTET, output="run", indel="tkf92", clock=True, **schedule)
    whole = result.evidence(stones=4, sweeps=10, chains=2)
    assert f"{whole['log_evidence']:.2f} ±" in Path("run/report.html").read_text()
    Path("run/evidence.npz").write_text("damaged")
    stones, sample_power_posterior = [], stepping_stone.sample_power_posterior

    def failing_once(problem, plan, level, *rest):
        stones.append(level)
        if len(stones) == 5:
            raise MemoryError
        return sample_power_posterior(problem, plan, level, *rest)

    monkeypatch.setattr(stepping_stone, "sample_power_posterior", failing_once)
    options = "evidence", "run", "--stones=4", "--sweeps=10", "--chains=2", "--jobs=1"
    status, _, errors = command(*options)
    assert status == 1 and "is damaged" in errors
    assert json_of(command, *options)["log_evidence"] == whole["log_evidence"]
    assert stones == [0, 0, 1, 1, 2, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("in --indel rs07 --indel tkf91", "is improper"),
        ("in --indel rs07 --indel km03", "is improper"),
        ("in --model HKY --model GY94", "is improper"),
        ("in --indel tkf91 --indel tkf92 --fix-alignment", "only in how letters change"),
        ("in --state tree-hmm", "tree-HMM"),
        ("", "no sequences"),
    ],
)
def test_refusal(command, line, cause):
    write_fasta("in", {"a": "ACGTTA", "b": "ACGCTA"})
    status, output, errors = command("evidence", *shlex.split(line))
    assert (status, output) == (2, "") and cause in errors
