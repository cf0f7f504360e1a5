"""`exact` against enumeration, `pair` and MCMC."""

import csv
import math
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import coalign
from coalign.models.indel.trained import BranchHMM
from coalign.testing.reference.enumeration import all_paths
from coalign.testing.reference.histories import homology, log_history, rows_of
from coalign.testing.reference.indels import PARAMETERS, indels_of
from coalign.testing.reference.substitution import letters_of
from coalign.testing.reference.trees import hang
from coalign.tools import exact_regions
from tests.app.tools.support import GLOBINS, json_of, sets, write_fasta

VALUES = {"indel_rate": 0.1, "indel_length": 1.3, "sequence_length": 2.0}


def columns_in(folder):
    with Path(folder, "columns.tsv").open() as file:
        _, *rows = csv.reader(file, delimiter="\t")
    return {tuple(map(int, row[:-1])): float(row[-1]) for row in rows}


def columns_of(rows):
    return homology(np.array([[letter != "-" for letter in row] for row in rows]))


def exact(command, sequences, newick, *options):
    Path("tree").write_text(newick)
    write_fasta("in.fasta", dict(zip("abcde", sequences, strict=False)))
    return json_of(command, "exact", "in.fasta", "--tree=tree", "--model=JC", "-o", "out", *options)


@pytest.mark.parametrize("indel", ["tkf91", "tkf92", "rs07"])
def test_three_sequences_against_all_their_histories(command, indel):
    sequences, tree = ("AC", "A", "C"), hang([(0, 3), (1, 3), (2, 3)], [0.3, 0.5, 0.8])
    values, weights = {name: VALUES[name] for name in PARAMETERS[indel]}, Counter()
    for ancestor in range(5):
        lengths = [*map(len, sequences), ancestor]
        for paths in product(*(all_paths(lengths[a], lengths[b]) for a, b in tree.branches)):
            if ancestor < 4 or sum(path.count("M") for path in paths) > 1:
                rows = rows_of(tree, paths)
                weights[homology(rows[:3])] += math.exp(
                    log_history(tree, rows, indels_of(indel, values))
                )
    for columns in weights:
        rows = np.array(sorted(columns, key=lambda column: column[0])).T > 0
        weights[columns] *= math.exp(letters_of("JC", {}).log_likelihood(tree, rows, sequences))
    options = "--indel", indel, "--samples=1500", *sets(**values)
    found = exact(command, sequences, "(a:0.3,b:0.5,c:0.8);", *options)
    assert not found["is_lower_bound"]
    assert found["log_likelihood"] == pytest.approx(math.log(weights.total()), abs=2e-3)
    for column, probability in columns_in("out").items():
        expected = sum(weight for columns, weight in weights.items() if column in columns)
        assert probability == pytest.approx(expected / weights.total(), abs=2e-3)
    blocks = Path("out/samples.fasta").read_text().split("\n\n")
    seen = Counter(columns_of(block.split()[1::2]) for block in blocks)
    for columns, weight in weights.items():
        expected = len(blocks) * weight / weights.total()
        assert abs(seen[columns] - expected) < 4.5 * math.sqrt(expected) + 1
    assert columns_of(found["viterbi"]["rows"]) == weights.most_common(1)[0][0]
    summed = math.log(max(weights.values()))
    assert found["log_likelihood_viterbi"] < found["log_likelihood_alignment"]
    assert found["log_likelihood_alignment"] == pytest.approx(summed, abs=2e-3)


@pytest.mark.parametrize("indel", ["two-class", "km03", "hmm.json"])
def test_two_sequences_are_a_pair(command, indel):
    Path("hmm.json").write_text(BranchHMM(0.2, 2.0, (0.7, 0.3), (1.5, 6.0)).text())
    options = "--indel", indel, "--model=JC"
    found = exact(command, ("ACGTTGCAAGT", "ACTTGCGGAAGT"), "(a:0.2,b:0.2);", *options[:2])
    given = {
        name: found[name] for name in found["trees"][0] if name not in ("tree", "log_likelihood")
    }
    pair = json_of(command, "pair", "in.fasta", *options, *sets(time=0.4, **given))
    assert found["log_likelihood"] == pytest.approx(pair["log_likelihood"], abs=1e-4)


@pytest.mark.parametrize("indel", ["tkf92", "hmm.json"])
@pytest.mark.long
def test_mcmc_on_the_same_tree_gives_the_same_columns(command, indel):
    Path("hmm.json").write_text(BranchHMM(0.2, 2.0, (0.7, 0.3), (1.2, 4.0)).text())
    sequences, newick = ["ACGTTGCA", "ACTTGA", "GCGTGCA"], "(a:0.3,b:0.4,c:0.5);"
    values = {"indel_rate": 0.2}
    if indel == "tkf92":
        sequences, newick = [*sequences, "AGTTCA"], "(a:0.3,b:0.4,(c:0.5,d:0.2):0.2);"
        values |= {"indel_length": 1.5}
    exact(command, sequences, newick, "--indel", indel, "--samples=0", *sets(**values))
    run = coalign.run(
        "in.fasta", model="JC", indel=indel, tree="tree", fix_tree=True, quiet=True, seed=1,
        priors={name: f"fixed({value})" for name, value in values.items()},
        chains=1, burn_in=100, thin=3, draws=3000,
    )  # fmt: skip
    seen = Counter(
        c for draw in run.draws() for c in columns_of([str(r.seq) for r in draw.alignment])
    )
    listed = columns_in("out")
    assert sum(0.1 < probability < 0.9 for probability in listed.values()) > 8
    for column, probability in listed.items():
        assert seen[column] / 3000 == pytest.approx(probability, abs=0.045), column


def test_cut_corners_give_a_lower_bound_that_rises_with_the_width(command):
    sequences = "ACGTTGCAAGTCCGAT", "ACTTGCGGAAGTCAT", "ACGTGCAAGCCGAT"
    options = "--overwrite", "--samples=0", *sets(indel_rate=0.3)
    found = [
        exact(command, sequences, "(a:0.3,b:0.4,c:0.5);", f"--width={width}", *options)
        for width in (1, 3, 16)
    ]
    assert [each["is_lower_bound"] for each in found] == [True, True, False]
    assert found[0]["log_likelihood"] < found[1]["log_likelihood"] < found[2]["log_likelihood"]
    *loose, tight = (each["log_likelihood_upper"] for each in found)
    assert min(loose) > tight == found[2]["log_likelihood"]
    assert found[0]["last_gain"] > found[1]["last_gain"] > found[2]["last_gain"] == 0


def test_a_table_too_large_to_hold_has_the_same_likelihood_and_viterbi_path(command, monkeypatch):
    given = ("ACGTTGCAAGTCCGAT", "ACTTGCGGAAGTCAT", "ACGTGCAAGCCGAT"), "(a:0.3,b:0.4,c:0.5);"
    options = "--overwrite", "--width=6", *sets(indel_rate=0.3)
    whole, columns = exact(command, *given, *options), columns_in("out")
    monkeypatch.setattr(exact_regions, "_TABLE_BYTES", 500_000)
    monkeypatch.setattr(exact_regions, "_BLOCK_BYTES", 1)
    sliced = exact(command, *given, *options)
    for key in ("log_likelihood", "log_likelihood_viterbi", "log_likelihood_alignment"):
        assert sliced[key] == pytest.approx(whole[key])
    assert columns_in("out") != columns


def test_more_cells_than_can_be_numbered_are_refused(command):
    Path("tree").write_text("((a,b),c,(d,e));")
    write_fasta("in.fasta", dict.fromkeys("abcde", "ACGT" * 1600))
    status, _, errors = command("exact", "in.fasta", "--tree=tree", "--model=JC")
    assert status == 2 and "cannot number so many cells" in errors


def test_the_names_may_be_the_lines_of_a_file(command):
    Path("names").write_text("c\n\na\n")
    write_fasta("in.fasta", {"a": "ACGT", "b": "ACT", "c": "AGT"})
    found = json_of(command, "exact", "in.fasta", "--names=@names", "--model=JC")
    assert sorted(found["names"]) == ["a", "c"]


@pytest.mark.long
def test_the_two_haemoglobins_come_together(command):
    names = "--names=HBA_HUMAN,MYG_HUMAN,HBB_HUMAN,LGB1_LUPLU"
    found = json_of(command, "exact", GLOBINS, names, "--width=1")
    assert "(MYG_HUMAN" in found["tree"] and ",LGB1_LUPLU" in found["tree"].split(")")[0]
    assert found["log_likelihood"] > found["trees"][1]["log_likelihood"] + 2
