"""The result files as other programs read them, and the same results in Python."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from Bio import AlignIO, Phylo

import coalign
from coalign.analysis.libraries import library
from coalign.runs.formats.alignments import stockholm
from tests.runs.support import FAMILY, all_exported


def rows_of(alignment):
    return {record.id: str(record.seq) for record in alignment}


def columns_of(rows):
    """Each column as its residues' numbers, with 0 for a gap."""
    present = np.array([[letter != "-" for letter in row] for row in rows.values()])
    return [tuple(column) for column in (present.cumsum(axis=1) * present).T]


def read_alignment(result, name, kind):
    return AlignIO.read(io.StringIO((result.directory / name).read_text("utf-8")), kind)


def test_the_consensus_holds_the_input_in_order(result):
    rows = rows_of(read_alignment(result, "consensus.fasta", "fasta"))
    assert [(name, row.replace("-", "")) for name, row in rows.items()] == list(FAMILY.items())
    annotated = read_alignment(result, "consensus.sto", "stockholm")
    assert rows_of(annotated) == rows == rows_of(result.alignment)
    for record in annotated:
        marks = record.letter_annotations["posterior_probability"]
        assert [mark == "." for mark in marks] == [letter == "-" for letter in record]


def test_column_probabilities_are_frequencies_in_the_exported_draws(result):
    exports = all_exported(result.directory)
    blocks = [block for chain in exports for block in chain["alignments"].decode().split("\n\n")]
    draws = [columns_of(rows_of(AlignIO.read(io.StringIO(block), "fasta"))) for block in blocks]
    assert all(any(column) for draw in draws for column in draw)
    consensus = columns_of(rows_of(result.alignment))
    expected = [np.mean([column in draw for draw in draws]) for column in consensus]
    with (result.directory / "columns.tsv").open() as file:
        table = list(csv.DictReader(file, delimiter="\t"))
    assert [int(row["column"]) for row in table] == list(range(1, len(consensus) + 1))
    assert [float(row["probability"]) for row in table] == pytest.approx(expected)
    assert result.column_probabilities == pytest.approx(expected)


def test_trees_carry_the_names_unchanged(result):
    draw = all_exported(result.directory)[0]["trees"].decode().splitlines()[-1]
    for newick in (draw, (result.directory / "consensus.nwk").read_text("utf-8")):
        leaves = Phylo.read(io.StringIO(newick), "newick").get_terminals()
        assert {leaf.name for leaf in leaves} == set(FAMILY)
    assert set(result.tree.get_leaf_names()) == set(FAMILY)


def test_trace_posterior_and_summary_are_of_the_same_draws(result):
    summary = json.loads((result.directory / "summary.json").read_text())
    assert summary == result.summary
    assert (summary["seed"], summary["draws"], summary["converged"]) == (3, 60, False)
    assert 0 < summary["moves"]["branch"]["accepted"] <= summary["moves"]["branch"]["proposed"]
    posterior = library("arviz").from_netcdf(result.directory / "posterior.nc").posterior
    traces = [
        np.genfromtxt(io.BytesIO(chain["trace"]), names=True)
        for chain in all_exported(result.directory)
    ]
    assert traces[0].dtype.names[0] == "draw"
    for name in ("log_posterior", "log_likelihood", "tree_length", "alignment_length"):
        values = np.array([trace[name] for trace in traces])
        np.testing.assert_array_equal(posterior[name], values)
        np.testing.assert_array_equal(result.inference_data.posterior[name], values)
        assert summary["diagnostics"][name]["mean"] == pytest.approx(values.mean())


def test_load_gives_what_run_gave(result):
    loaded = coalign.load(str(result.directory))
    assert isinstance(loaded, coalign.Result)
    assert loaded.summary == result.summary
    assert rows_of(loaded.alignment) == rows_of(result.alignment)


def test_names_that_look_like_stockholm_markup_stay_sequences():
    text = stockholm(["#=GC", "//"], ["AC", "A-"], np.full((2, 2), 0.52), np.array([0.96, 0.01]))
    alignment = AlignIO.read(io.StringIO(text), "stockholm")
    assert [str(record.seq) for record in alignment] == ["AC", "A-"]
    assert alignment[1].letter_annotations["posterior_probability"] == "5."
    assert alignment.column_annotations["posterior_probability"] == "*0"


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    """On two sequences, and beside a file of the user's that is named like a folder of ours."""
    (tmp_path / "models.py").write_text("raise SystemExit('the wrong models')")
    (tmp_path / "script.py").write_text(
        "import coalign\n"
        "pair = {'a': 'MKVLAWEF', 'b': 'MKLAWEF'}\n"
        "print(len(coalign.run(pair, chains=1, burn_in=5, draws=5, quiet=True).alignment))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout, done.stderr) == (b"2\n", b"")
    assert (tmp_path / "sequences.coalign" / "summary.json").exists()


@pytest.mark.parametrize("arguments", [{"chains": 0}, {"draws": 1.5}, {"max_time": "soon"}])
def test_bad_arguments_raise_input_error(tmp_path, arguments):
    with pytest.raises(coalign.InputError):
        coalign.run(FAMILY, output=tmp_path / "run", **arguments)
    assert not any(tmp_path.iterdir())
