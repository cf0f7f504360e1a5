"""`simulate` against the models' own probabilities, and `fit` against what was simulated."""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from Bio import Phylo

from coalign.models.indel import INDEL_MODELS
from coalign.models.indel.base import IndelProcess
from coalign.models.indel.trained import BranchHMM
from coalign.models.pairs.training import gap_blocks
from coalign.models.simulation.long_indel import LongIndels, length_distribution
from coalign.models.simulation.transducer import draw_path
from coalign.testing.reference.enumeration import all_paths
from coalign.testing.reference.indels import Indels, indels_of
from tests.app.tools.support import json_of, output_of, read_fasta, sets, write_fasta
from tests.models.hmm.test_pairwise import matches_of
from tests.models.indel.test_indel_models import VALUES, each_model

TRUTH = BranchHMM(0.06, 2.0, (0.75, 0.25), (1.5, 9.0))


@each_model
def test_paths_are_drawn_by_their_probability(indel):
    process, reference = IndelProcess(INDEL_MODELS[indel]), indels_of(indel, VALUES)
    process.set_values(VALUES)
    generator, draws, exact = np.random.default_rng(0), 3000, Counter()
    paths = ("".join("MID"[x] for x in draw_path(process, generator, 2, 2.0)) for _ in range(draws))
    seen = Counter((len(path), matches_of(path)) for path in paths)
    for path in (path for child in range(4) for path in all_paths(2, child)):
        exact[len(path), matches_of(path)] += math.exp(reference.log_path(path, 2.0))
    for key, weight in exact.items():
        expected = draws * weight / reference.phi(2)
        assert abs(seen[key] - expected) < 4.5 * math.sqrt(expected) + 1, key


def test_the_long_indel_process_is_near_knudsen_and_miyamotos_formulas():
    process = LongIndels(1.0, length_distribution("geometric(2)"), np.random.default_rng(0))
    rows = (process.draw_rows(5000, 0.05) for _ in range(20))
    deleted, inserted, _ = np.array([x for pair in rows for x in gap_blocks(pair)]).T
    gaps = deleted + inserted
    matrix = Indels("km03", {"indel_rate": 1.0, "indel_length": 2.0}).matrix(0.05)
    assert np.mean(gaps == 0) == pytest.approx(matrix["M"][0], abs=0.004)
    assert np.sum(gaps > 0) / gaps.sum() == pytest.approx(matrix["I"][0], abs=0.015)
    assert np.sum(deleted * inserted > 0) / gaps.sum() == pytest.approx(matrix["I"][2], abs=0.005)


def test_the_long_indel_process_is_reversible_at_the_ends_too():
    process, draws = LongIndels(1.0, np.array([0.3, 0, 0.7]), np.random.default_rng(0)), 5000
    there, back = (
        sum(process.draw_rows(start, 0.15)[1].sum() == end for _ in range(draws))
        for start, end in ((1, 4), (4, 1))
    )
    assert there > 300 and abs(there - back) < 4.5 * math.sqrt(there + back)


def test_a_family_fits_its_alignment_its_ancestors_and_its_tree(command):
    Path("tree").write_text("((node1:0.1,'a(b)':0.2):0.15,(c:0.3,d:0.05):0.1);")
    output_of(command, "simulate", "--tree=tree", "--model=JC", "--length=4000", "--seed=1")
    plain, aligned, full = (
        read_fasta(f"simulated/{name}.fasta") for name in ("sequences", "alignment", "ancestors")
    )
    tree = Phylo.read("simulated/tree.nwk", "newick")
    assert {clade.name for clade in tree.find_clades()} == {*full, None} and len(full) == 6
    for name, sequence in plain.items():
        assert aligned[name].replace("-", "") == full[name].replace("-", "") == sequence
    for one, other in ((one, other) for one in full for other in full if one < other):
        pairs = [a != b for a, b in zip(full[one], full[other], strict=True) if "-" not in a + b]
        expected = -0.75 * math.expm1(-4 * tree.distance(one, other) / 3)
        assert np.mean(pairs) == pytest.approx(expected, abs=0.03)
    assert command("simulate", "--seed=1").status == 2
    assert read_fasta("simulated/sequences.fasta") == plain


def test_a_yule_tree_has_the_height_asked_for(command):
    output_of(
        command, "simulate", "--taxa=7", "--height=0.3", "--long-indel=zipf(1.7,20)", "--seed=2"
    )
    tree = Phylo.read("simulated/tree.nwk", "newick")
    assert [tree.distance(leaf) for leaf in tree.get_terminals()] == pytest.approx([0.3] * 7)


@pytest.mark.parametrize("time", [1e-6, 0.2, 3.0, 400.0])
@pytest.mark.parametrize("hmm", [TRUTH, BranchHMM(0.3, 5.0, (1.0,), (40.0,))])
def test_a_trained_hmm_has_flat_lengths(hmm, time):
    process = IndelProcess(hmm.model("trained"))
    process.set_values({"indel_rate": hmm.indel_rate})
    matrix, states = (
        process.hmm_at(time),
        np.array(["M", *np.repeat(["I", "D"], len(hmm.shares)), "E"]),
    )
    any_insertions = np.linalg.inv(np.eye(len(matrix)) - matrix * (states == "I"))
    reached = any_insertions[-1]
    assert matrix.min() >= 0
    for _ in range(30):
        assert reached @ matrix[:, -1] == pytest.approx(1)
        reached = reached @ (matrix * np.isin(states, ["M", "D"])) @ any_insertions


def simulated_pairs(command, count, length):
    Path("truth.json").write_text(TRUTH.text())
    rows = {}
    for seed in range(count):
        options = (
            "--taxa=2",
            f"--height={0.1 + seed % 3 / 10}",
            f"--length={length}",
            f"--seed={seed}",
        )
        output_of(command, "simulate", "--indel=truth.json", "--overwrite", *options)
        rows |= {f"{seed}{n}": row for n, row in read_fasta("simulated/alignment.fasta").items()}
    return write_fasta("pairs.fasta", rows)


def test_aligned_pairs_give_back_their_parameters(command):
    found = json.loads(output_of(command, "fit", simulated_pairs(command, 6, 6000), "--aligned"))
    assert found["indel_rate"] == pytest.approx(TRUTH.indel_rate, rel=0.15)
    assert found["shares"] == pytest.approx(TRUTH.shares, abs=0.07)
    assert found["lengths"] == pytest.approx(TRUTH.lengths, rel=0.2)


def test_unaligned_pairs_do_too_and_a_run_keeps_the_file(command):
    output_of(command, "fit", simulated_pairs(command, 24, 150), "--classes=1", "-o", "hmm.json")
    found = json.loads(Path("hmm.json").read_text())
    assert found["indel_rate"] == pytest.approx(TRUTH.indel_rate, rel=0.3)
    assert found["lengths"] == pytest.approx([np.dot(TRUTH.shares, TRUTH.lengths)], rel=0.3)
    options = "--indel=hmm.json", "--burn-in=3", "--draws=4", "--jobs=1", "--chains=1"
    output_of(command, "run", "simulated/sequences.fasta", *options)
    Path("hmm.json").unlink()
    output_of(command, "resume", "sequences.coalign", "--draws=6")
    assert json_of(command, "status", "sequences.coalign")["draws"] == 6


def test_the_hmm_fitted_to_long_indels_has_their_rate_and_length(command):
    options = "--long-indel=geometric(3)", "--classes=1", *sets(indel_rate=0.02)
    found = json.loads(output_of(command, "fit", *options))
    assert found["indel_rate"] == pytest.approx(0.02, rel=0.05)
    assert found["lengths"] == pytest.approx([3], rel=0.06)
