"""`pair` and `distance`, against published figures and against lists of all paths."""

import io
import math
from pathlib import Path

import numpy as np
import pytest
from Bio import Phylo

from coalign.models.hmm.pairwise import PairPosterior, PairTable
from coalign.models.maximum_likelihood import LONGEST_TIME, SHORTEST_TIME, Objective, best_time
from coalign.models.pairs.decoding import posterior_decoding
from coalign.models.parameters import Number
from coalign.testing.reference.enumeration import all_paths
from coalign.testing.reference.indels import Indels
from tests.app.tools.support import GLOBINS, json_of, output_of, read_fasta, sets, write_fasta
from tests.models.hmm.test_pairwise import matches_of
from tests.models.indel.test_indel_models import VALUES
from tests.models.states import globins
from tests.runs.support import FAMILY

BETA, MYOGLOBIN = "HBB_HUMAN", "MYG_HUMAN"


def with_alpha(command, other, prefix, *options):
    pair = {name: prefix + globins()[name] for name in ("HBA_HUMAN", other)}
    return json_of(command, "pair", write_fasta("pair.fasta", pair), "--shuffles=0", *options)


def test_the_figures_of_lunter_et_al(command):
    given = sets(time=0.91618, indel_rate=0.03744, sequence_length=0.03718 / (0.03744 - 0.03718))
    found = with_alpha(command, BETA, "M", "--model=Dayhoff", "--indel=tkf91", *given)
    assert found["log_likelihood"] == pytest.approx(-735.859, abs=0.002)
    assert found["log_likelihood_unrelated"] == pytest.approx(-401.372 - 418.764, abs=0.005)
    assert found["log_likelihood_viterbi"] == pytest.approx(-740.911, abs=0.002)


@pytest.mark.parametrize(
    ("other", "model", "indel", "log_likelihood", "expected"),
    [
        # From a separate implementation. Knudsen and Miyamoto give 0.876 and 0.0165 for the last.
        (BETA, "Dayhoff", "tkf91", -730.4280, (0.9170, 0.04083)),
        (BETA, "Dayhoff", "tkf92", -721.3177, (0.9188, 0.03557, 1 / 0.463)),
        (MYOGLOBIN, "Dayhoff", "tkf91", -822.2094, (1.950, 0.04058)),
        (BETA, "JTT", "km03", -726.7688, (0.8769, 0.01647, 1 / 0.448)),
    ],
)
def test_fits_to_two_globins(command, other, model, indel, log_likelihood, expected):
    found = with_alpha(command, other, "", "--model", model, "--indel", indel)
    assert found["log_likelihood"] == pytest.approx(log_likelihood, abs=0.002)
    assert [found[name] for name in found["standard_errors"]] == pytest.approx(expected, rel=0.005)
    assert 0.05 < found["standard_errors"]["time"] / found["time"] < 0.2


def test_long_indels_of_geometric_lengths_are_close_to_km03_on_a_short_branch(command):
    """KM03 approximates that process, for few overlaps. Both have a flat φ."""
    row = globins()[BETA][:60]
    source = write_fasta("in", {"a": row, "b": row[:20] + row[24:45] + "WW" + row[45:]})
    given = "pair", source, "--shuffles=0", *sets(time=0.1)
    found = json_of(command, *given, "--long-indel=geometric(3)")
    expected = json_of(command, *given, *sets(indel_length=3))
    assert found["log_likelihood"] == pytest.approx(expected["log_likelihood"], abs=0.3)
    assert found["indel_rate"] == pytest.approx(expected["indel_rate"], rel=0.1)
    assert found["viterbi"]["rows"] == expected["viterbi"]["rows"] and "indel_length" not in found
    for options, cause in (
        (["--long-indel=weights(0,0,1)"], "cannot turn one sequence into the other"),
        (["--long-indel=zipf(2,9)", "--indel=rs07"], "takes the place of --indel"),
    ):
        status, _, errors = command(*given, *options)
        assert status == 2 and cause in errors


def test_standard_errors_are_the_textbook_ones():
    def log_likelihood(values):
        share, mean = values["share"], values["mean"]
        return 30 * math.log(share) + 70 * math.log(1 - share) + 50 * math.log(mean) - 10 * mean

    free = [
        Number("share", "", 0.5, high=1.0),
        Number("mean", "", 2.0, low=1),
        Number("idle", "", 1),
    ]
    surface = Objective(log_likelihood, free, {p.name: p.typical for p in free})
    peak = surface.peak()
    assert (peak["share"], peak["mean"]) == pytest.approx((0.3, 5.0), rel=1e-3)
    expected = {"share": math.sqrt(0.3 * 0.7 / 100), "mean": math.sqrt(5 / 10)}
    errors = surface.standard_errors(peak)
    assert errors.pop("idle") is None and errors == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("guess", [0.0, 0.01, 0.4, 50.0])
@pytest.mark.parametrize("differing", [0, 1, 30, 70, 90])
def test_the_best_time_is_jukes_and_cantors(differing, guess):
    def log_likelihood(time):
        change = -0.75 * math.expm1(-4 * time / 3)
        return differing * math.log(change) + (100 - differing) * math.log(1 - change)

    expected = -0.75 * math.log(1 - differing / 75) if differing < 75 else LONGEST_TIME
    assert best_time(log_likelihood, guess) == pytest.approx(max(expected, SHORTEST_TIME), rel=0.01)


@pytest.fixture
def listed():
    """A pair HMM, odds, and the weight of each path."""
    indels, odds = Indels("tkf92", VALUES), np.random.default_rng(2).exponential(3, size=(4, 4))
    weights = {
        path: math.exp(indels.log_path(path, 0.9)) * math.prod(odds[c] for c in matches_of(path))
        for path in all_paths(*odds.shape)
    }
    return np.array([indels.matrix(0.9)[state] for state in "MIDS"]), odds, weights


def test_viterbi_finds_the_best_of_all_paths(listed):
    hmm, odds, weights = listed
    assert PairTable(hmm, odds, greedy=True).log_sum == pytest.approx(
        math.log(max(weights.values()))
    )


def test_expected_transitions_are_those_of_all_paths(listed):
    (hmm, odds, weights), counts = listed, np.zeros((4, 4))
    for path, weight in weights.items():
        states = ["MIDS".index(state) for state in f"S{path}S"]
        np.add.at(counts, (states[:-1], states[1:]), weight / sum(weights.values()))
    found = PairPosterior(hmm, odds, for_counts=True).transition_counts()
    np.testing.assert_allclose(found, counts, atol=1e-6)


def test_posterior_decoding_puts_the_most_residues_right(listed):
    hmm, odds, weights = listed
    matches = PairPosterior(hmm, odds).matches

    def expected_right(cells):
        alone = 8 - 2 * matches.sum()
        return alone + sum(
            2 * matches[i, j] - 2 + matches[i].sum() + matches[:, j].sum() for i, j in cells
        )

    present, reliability = posterior_decoding(matches)
    best = max(expected_right(matches_of(path)) for path in weights)
    assert present.sum(axis=1) @ reliability == pytest.approx(best)


def test_homologues_pass_the_test_and_a_reversed_sequence_does_not(command):
    alpha, myoglobin = globins()["HBA_HUMAN"], globins()[MYOGLOBIN]
    write_fasta("three.fasta", {"a,b": alpha, "$myg": myoglobin, "back": myoglobin[::-1]})
    files = "--picture=p.png", "--viterbi=v.fasta"
    related = json_of(command, "pair", "three.fasta", "--names=a,b,$myg", "--shuffles=39", *files)
    unrelated = json_of(command, "pair", "three.fasta", "--names=a,b,back", "--shuffles=39")
    assert related["homology"]["p_value"] == 1 / 40 and related["homology"]["z_score"] > 5
    assert unrelated["homology"]["p_value"] > 0.05
    assert list(read_fasta("v.fasta").values()) == related["viterbi"]["rows"]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_distances_are_the_pairs_own_and_give_the_known_clades(command):
    options = "--indel=tkf91", "--model=Dayhoff", *sets(indel_rate=0.04083, sequence_length=143.5)
    text = output_of(command, "distance", GLOBINS, "--nj=nj", "--upgma=upgma", *options)
    count, *rows = map(str.split, text.splitlines())
    names, matrix = [row[0] for row in rows], np.array([row[1:] for row in rows], float)
    assert count == ["10"] and names == list(globins()) and (matrix == matrix.T).all()
    assert matrix[names.index("HBA_HUMAN"), names.index(BETA)] == pytest.approx(0.9170, rel=0.005)
    for method in ("nj", "upgma"):
        tree = Phylo.read(method, "newick")
        tree.root_with_outgroup("LGB1_LUPLU")
        for prefix in ("HBA", "HBB", "MYG", "HB"):
            assert tree.is_monophyletic(
                [x for x in tree.get_terminals() if x.name.startswith(prefix)]
            )


def test_distances_keep_odd_names_and_identical_sequences(command):
    family = FAMILY | {"twin": FAMILY["plain"]}
    lines = output_of(command, "distance", write_fasta("odd.fasta", family), "--nj=nj").splitlines()
    assert [line.split()[0] for line in lines[1:]] == list(family)
    assert float(lines[-1].split()[-2]) < 1e-5
    tree = Phylo.read(io.StringIO(Path("nj").read_text("utf-8")), "newick")
    assert len(tree.get_terminals()) == 6 and tree.distance("plain", "twin") < 5e-4
