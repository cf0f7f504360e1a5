"""Partial sequences and padding, from the option and the input to the problem and the results."""

import json
from pathlib import Path

import numpy as np
import pytest

import coalign
from coalign import InputError
from coalign.models.posterior.posterior import Posterior
from coalign.runs import launch
from coalign.runs.evidence.comparability import check_comparable
from coalign.runs.inputs.problem import state_problem
from coalign.runs.inputs.request import Request
from coalign.runs.inputs.resume_match import holds_same_run
from tests.runs.support import Notes

BASES, AMINO_ACIDS = "ACGT", "ARNDCQEGHILKMFPSTWYV"
ROWS = {"a": "ACGTACGTAC", "b": "???TAC-TAC", "c": "NCGTACNN-N", "d": "ACGNNNGTAC"}

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def family(letters=BASES, change=0.1, length=150):
    generator = np.random.default_rng(1)
    root, *others = generator.choice(list(letters), (7, length))
    rows = (np.where(generator.random(length) < change, other, root) for other in others)
    return dict(zip("abcdef", map("".join, rows), strict=True))


def truncated(**options):
    rows = family(**options)
    return rows | {"b": rows["b"][40:], "c": rows["c"][:-30], "e": rows["e"][40:-35]}


def read(*sources, config=None, **options):
    request, notes = Request.of(sources, options, config), Notes()
    return state_problem(request.sources, request.modelling, notes), "\n".join(notes.warnings)


def ends(*sources, **options):
    return read(*sources, **options)[0].genes[0].partial


@pytest.mark.parametrize("letters", [BASES, AMINO_ACIDS])
def test_short_ends_are_found_and_named(letters):
    problem, warnings = read(truncated(letters=letters))
    assert problem.genes[0].partial == (0, 1, 2, 0, 3, 0)
    assert "'b' at the start; 'c' at the end; 'e' at both ends" in warnings


def test_short_ends_are_found_in_a_fixed_alignment():
    rows = family()
    rows |= {"b": "-" * 40 + rows["b"][40:], "c": rows["c"][:-10] + "-" * 10}
    assert ends(rows, fix_alignment=True) == (0, 1, 0, 0, 0, 0)
    assert ends(rows, fix_alignment=True, indel="none") == ()


def test_deletions_extensions_and_distant_sequences_are_not_partial():
    rows = family()
    rows |= {"b": rows["b"][:30] + rows["b"][70:], "c": rows["c"][8:], "d": "GATC" * 12 + rows["d"]}
    problem, warnings = read(rows)
    assert problem.genes[0].partial == ()
    assert not warnings
    assert ends(truncated(letters=AMINO_ACIDS, change=0.8)) == ()


def test_the_option_chooses():
    rows = truncated()
    assert ends(rows, partial="none") == ()
    assert ends(rows, partial="b, f") == ends(rows, partial=["f", "b"]) == (0, 3, 0, 0, 0, 3)
    problem, warnings = read(rows | {"a": rows["a"][1:]}, partial="all")
    assert problem.genes[0].partial == (3, 3, 3, 0, 3, 3)
    assert "the longest, 'd'" in warnings


def test_names_come_from_a_file_beside_the_config_file():
    Path("in").mkdir()
    Path("in/names.txt").write_bytes(b"x,y\r\n\r\n")
    Path("in/run.toml").write_text('partial = "@names.txt"')
    assert ends({"x,y": "ACGT", "z": "ACGTA"}, config=Path("in/run.toml")) == (3, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"partial": "b,g"}, "unknown partial sequence 'g'"),
        ({"partial": ""}, "names no sequence"),
        ({"partial": True}, "must be auto, all, none or a list of names"),
        ({"partial": "all", "state": "collapsed"}, "cannot take an end as unsequenced"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        read(ROWS, **options)


def test_a_state_without_ancestors_only_warns():
    problem, warnings = read(ROWS, state="collapsed")
    assert problem == read(ROWS, state="collapsed", partial="none")[0]
    assert "'b' at the start; 'c' at the end. The collapsed state" in warnings


def test_padding_is_left_out():
    problem, warnings = read(ROWS | {"e": "??????????"}, fix_alignment=True)
    assert problem.genes[0].rows == (ROWS["a"], "---TAC-TAC", "NCGTAC----", ROWS["d"], "-" * 10)
    assert problem.genes[0].partial == (0, 1, 2, 0, 0)
    assert "ends of 'b', 'c' are padding" in warnings
    assert "lacks the gene: 'e'" in warnings
    assert read(ROWS, fix_alignment=True, partial="none")[0].genes[0].rows == tuple(ROWS.values())


@pytest.mark.parametrize(
    ("alphabet", "whole", "padded", "kept"),
    [
        ("protein", "NNNMKVLE", "NNNMKXXX", "NNNMK"),
        ("codon", "ATGAAACCCGGGTTT", "NNNNNNNNNNGGTTT", "NGGTTT"),
    ],
)
def test_padding_is_of_whole_unknown_residues(alphabet, whole, padded, kept):
    problem, _ = read({"a": whole, "b": padded}, alphabet=alphabet, fix_alignment=True)
    assert problem.genes[0].sequences == (whole, kept)


def test_each_gene_has_its_own_partial_sequences():
    for name, rows in {"one": truncated(), "two": dict(list(family().items())[:4])}.items():
        Path(name).write_text("".join(f">{taxon}\n{row}\n" for taxon, row in rows.items()))
    problem, warnings = read(Path("one"), Path("two"), genes={"two": {"partial": "a,f"}})
    assert [gene.partial for gene in problem.genes] == [(0, 1, 2, 0, 3, 0), (3, 0, 0, 0, 0, 0)]
    assert "in one, some sequences look partial" in warnings


def test_evidence_is_not_compared_between_choices_of_partial_sequences():
    posteriors = [Posterior(read(truncated(), partial=word)[0]) for word in ("auto", "none")]
    with pytest.raises(InputError, match="partial sequences"):
        check_comparable(["one", "two"], posteriors)


def test_a_run_from_before_the_option_is_the_same_run():
    def planned(**options):
        request = Request.of([ROWS], {"output": "run", **options})
        return launch.plan(request, launch.Launch())[0], request

    Path("run/chains").mkdir(parents=True)
    planned(partial="none")[0].update(version="0.1.0")
    assert holds_same_run(*planned())
    with pytest.raises(InputError, match="partial sequences"):
        holds_same_run(*planned(partial="auto"))


def test_a_shared_truncation_is_no_ancestry():
    """The four are identical, so each branch's likelihood integrates to about 1 / its sites.

    The inner branch has 50 sites if a and b are sisters, and else 90. So their odds are between
    1:1:1 and 1.8:1:1, by how much the prior holds the branch short.
    """
    whole = family(length=90)["a"]
    rows = {"a": whole[40:], "b": whole[40:], "c": whole, "d": whole}
    result = coalign.run(rows, output="run", seed=1, chains=1, burn_in=50, draws=400, thin=1)
    sisters = [draw.tree.get_distance("a", "b", topology_only=True) < 2 for draw in result.draws()]
    assert 1 / 3 - 0.08 < np.mean(sisters) < 1.8 / 3.8 + 0.08
    summary = json.loads(Path("run/summary.json").read_text())
    assert "'a', 'b' at the start" in summary["warnings"][0]
    assert summary["settings"]["genes"][0]["partial"] == {"a": "start", "b": "start"}
    assert np.median([draw.scalars["indel_count"] for draw in result.draws()]) == 0
    assert not result.ancestors().indels
