"""The result files as other programs read them, and the same results in Python."""

import csv
import io
import json
import shutil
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


def table_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture
def folder(result, tmp_path):
    return shutil.copytree(result.directory, tmp_path / "copy")


def test_each_residue_has_its_place_and_probability(result):
    table, rows = table_of(result.directory / "residues.tsv"), rows_of(result.alignment)
    assert [(row["sequence"], int(row["position"]), row["residue"]) for row in table] == [
        (name, position, letter)
        for name, sequence in FAMILY.items()
        for position, letter in enumerate(sequence, start=1)
    ]
    assert all(rows[row["sequence"]][int(row["column"]) - 1] == row["residue"] for row in table)
    for column in table_of(result.directory / "columns.tsv"):
        own = [float(row["probability"]) for row in table if row["column"] == column["column"]]
        assert np.mean(own) == pytest.approx(float(column["pair_probability"]), abs=1e-5)


def test_the_filtered_file_follows_the_tables_and_never_outlives_them(command, folder):
    outcome = command("summarize", folder, "--mask", 0.991, "--trim", 0.701)
    assert (outcome.status, outcome.errors) == (0, "")
    cells = {name: list(row) for name, row in rows_in(folder / "consensus.fasta").items()}
    for row in table_of(folder / "residues.tsv"):
        if float(row["probability"]) < 0.991:
            cells[row["sequence"]][int(row["column"]) - 1] = "N"
    kept = [float(row["pair_probability"]) >= 0.701 for row in table_of(folder / "columns.tsv")]
    expected = {name: "".join(np.array(row)[kept]) for name, row in cells.items()}
    assert rows_in(folder / "filtered.fasta") == expected != rows_in(folder / "consensus.fasta")
    assert description(folder)["filter"] == {"mask": 0.991, "trim": 0.701}
    assert command("summarize", folder).status == 0
    assert not (folder / "filtered.fasta").exists()
    assert description(folder)["filter"] is None


def rows_in(path):
    return rows_of(AlignIO.read(io.StringIO(path.read_text("utf-8")), "fasta"))


def description(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_decoding_is_chosen_and_recorded(command, folder):
    assert command("summarize", folder, "--decoding", "columns").status == 0
    assert description(folder)["decoding"] == {"method": "columns", "pair_threshold": None}
    assert command("summarize", folder, "--pair-threshold", 1).status == 0
    assert description(folder)["decoding"] == {"method": "pairs", "pair_threshold": 1}
    assert {row["residues"] for row in table_of(folder / "columns.tsv")} == {"1"}


@pytest.mark.parametrize(
    "flags", ["--mask 1.5", "--trim nan", "--decoding columns --pair-threshold 0.5"]
)
def test_bad_summary_options_are_refused(command, folder, flags):
    outcome = command("summarize", folder, *flags.split())
    assert outcome.status == 2
    assert flags.split()[-2] in outcome.errors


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


@pytest.mark.long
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
