"""The report and the files for other tools, of real runs, and the rest of `Result`."""

import io
import shutil
import subprocess
from pathlib import Path

import dendropy
import numpy as np
import pytest
from Bio import AlignIO, Phylo

import coalign
from coalign.analysis.libraries import library
from coalign.analysis.summary.summary import Summary
from coalign.runs.results import result_files, subsample
from coalign.runs.store.layout import ResultFile
from tests.runs.support import FAMILY, all_exported

IQTREE = "iqtree2", "-m", "JC", "-nt", "1", "-seed", "1", "-pre", "out"
SHORT = {"model": "JC", "seed": 1, "burn_in": 5, "draws": 4, "chains": 1, "quiet": True}


def read(result, name):
    return (result.directory / name).read_text("utf-8")


def leaf_hashes(tree):
    """Biopython's NEXUS reader leaves the quotes on."""
    names = [leaf.name for leaf in tree.get_terminals()]
    return {n[1:-1].replace("''", "'") if n.startswith("'") else n for n in names}


def run_program(*arguments, folder):
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_run_writes_every_file(result):
    assert all((result.directory / name).stat().st_size for name in ResultFile)
    assert f"coalign resume {result.directory.resolve()} --precision 0.03" in read(
        result, "report.html"
    )


def test_a_failure_in_drawing_loses_nothing_else(result, command, monkeypatch, caplog):
    shutil.copytree(result.directory, "run")
    monkeypatch.setattr(result_files, "report_page", lambda *arguments: 1 / 0)
    for name in set(ResultFile) - {ResultFile.REPORT}:
        Path("run", name).unlink()
    status, output, _ = command("summarize", "run")
    assert (status, "report.html" in output) == (0, False)
    assert "report.html could not be made" in caplog.text
    assert [name for name in ResultFile if not Path("run", name).exists()] == ["report.html"]


def test_a_run_cut_short_in_burn_in(tmp_path):
    options = SHORT | {"burn_in": 10**6, "max_time": "1ms"}
    result = coalign.run(FAMILY, output=tmp_path / "run", **options)
    assert "It stopped in burn-in" in read(result, "report.html")
    lengths = [draw.scalars["tree_length"] for draw in result.draws()]
    assert lengths == result.inference_data.posterior["tree_length"].values.ravel().tolist()


def test_what_was_fixed_is_not_passed_off_as_certain(result, tmp_path):
    held = {"tree": result.directory / "mcc.nex", "fix_tree": True, "fix_alignment": True}
    again = coalign.run(result.directory / "consensus.sto", output=tmp_path / "a", **held, **SHORT)
    page = read(again, "report.html")
    assert "alignment was held as given" in page and "topology was held as given" in page
    assert "sure of" not in page


def test_the_jalview_graphs_have_a_value_for_each_column(result):
    header, columns, pairs = read(result, "consensus.annotations").splitlines()
    kind, _label, _description, values = columns.split("\t")
    assert (header, kind) == ("JALVIEW_ANNOTATION", "BAR_GRAPH")
    heights, marks, _tooltips = np.array([bar.split(",") for bar in values.split("|")]).T
    assert heights.astype(float) == pytest.approx(result.column_probabilities, abs=6e-4)
    assert ((marks == "*") == (result.column_probabilities >= 0.95)).all()
    assert pairs.count("|") == values.count("|")


@pytest.mark.parametrize("name", ["mcc.nwk", "mcc.nex", "consensus.nex"])
def test_biopython_reads_the_trees(result, name):
    kind = "newick" if name.endswith("nwk") else "nexus"
    assert leaf_hashes(Phylo.read(io.StringIO(read(result, name)), kind)) == set(FAMILY)


def test_dendropy_finds_each_taxon_once(tmp_path):
    """In Newick it takes `_` for a space unless told not to. IQ-TREE would misread quotes there."""
    names = ["Homo_sapiens", "a_b'c", "1", "x-y", "é"]
    coalign.run(dict(zip(names, FAMILY.values(), strict=True)), output=tmp_path, **SHORT)
    rows = dendropy.DnaCharacterMatrix.get(path=tmp_path / "consensus.fasta", schema="fasta")
    for stem in "consensus", "mcc":
        for suffix, options in (
            ("nex", {"schema": "nexus"}),
            ("nwk", {"schema": "newick", "preserve_underscores": True}),
        ):
            path, taxa = tmp_path / f"{stem}.{suffix}", rows.taxon_namespace
            tree = dendropy.Tree.get(path=path, taxon_namespace=taxa, **options)
            assert taxa.labels() == names and {x.taxon for x in tree.leaf_nodes()} == set(taxa)


def test_ete3_reads_the_mcc_tree_that_python_gives(result):
    text = read(result, "mcc.nwk").replace("it''s", "its")  # ete3 knows no doubled apostrophe
    parsed = library("ete3").Tree(text, quoted_node_names=True)
    assert len(parsed.get_descendants()) == 2 * len(FAMILY) - 3
    for ours, theirs in zip(
        result.mcc_tree.iter_descendants(), parsed.iter_descendants(), strict=True
    ):
        assert ours.name.replace("'", "") == theirs.name
        assert (ours.dist, ours.support) == pytest.approx((theirs.dist, theirs.support), abs=1e-5)


def test_a_long_run_gives_its_mcc_tree_a_bounded_sample(result, monkeypatch):
    monkeypatch.setattr(subsample, "MOST_CANDIDATES", 16)
    monkeypatch.setattr(Summary, "mcc_tree", lambda summary, trees: trees)
    results = result._results
    trees = subsample.mcc_tree(results.store, results.span, results.summary)
    lengths = result.inference_data.posterior["tree_length"].values
    expected = lengths[:, [*range(26, 30), *range(56, 60)]].ravel()
    assert np.sort(trees.lengths.sum(axis=1)) == pytest.approx(np.sort(expected))


def test_biopython_reads_the_tree_sample_as_nexus(result, command):
    assert command("export", result.directory, "--nexus", "trees.nex")[0] == 0
    text = Path("trees.nex").read_text("utf-8")
    trees = list(Phylo.parse(io.StringIO(text), "nexus"))
    assert leaf_hashes(trees[-1]) == set(FAMILY)
    expected = result.inference_data.posterior["tree_length"].values[0]
    assert [tree.total_branch_length() for tree in trees] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["consensus.sto", "consensus.fasta"])
@pytest.mark.peer("hmmbuild")
def test_hmmbuild_reads_the_alignment(result, tmp_path, name):
    arguments = "--dna", "--cpu", "0", "-O", "seen.sto", "out.hmm", result.directory / name
    run_program("hmmbuild", *arguments, folder=tmp_path)
    seen = AlignIO.read(io.StringIO((tmp_path / "seen.sto").read_text("utf-8")), "stockholm")
    assert [record.id for record in seen] == list(FAMILY)


@pytest.mark.peer("iqtree2")
def test_iqtree_reads_the_alignment_whatever_the_names(result, tmp_path):
    run_program(*IQTREE, "-s", result.directory / "consensus.fasta", "-n", "0", folder=tmp_path)
    assert (tmp_path / "out.treefile").read_bytes().count(b",") == len(FAMILY) - 1


@pytest.mark.peer("iqtree2")
def test_iqtree_reads_the_trees(tmp_path):
    """With the oddest names that it can match: it knows neither quotes nor accents in a tree."""
    names = "sp|P1|A/1-9", "a.b_c", "<b>&", "123", "#1"
    coalign.run(dict(zip(names, FAMILY.values(), strict=True)), output=tmp_path, **SHORT)
    for name in "consensus.nwk", "mcc.nwk":
        run_program(*IQTREE, "-s", "consensus.fasta", "-te", name, "-redo", folder=tmp_path)
        assert "sp|P1|A/1-9:" in (tmp_path / "out.treefile").read_text()


def test_draws_are_those_that_export_writes(result):
    draws = list(result.draws())
    assert [(d.chain, d.number) for d in draws] == [(c, n) for c in range(2) for n in range(60)]
    last = all_exported(result.directory)[1]["alignments"].decode().split("\n\n")[-1]
    assert last == "".join(f">{record.id}\n{record.seq}\n" for record in draws[-1].alignment)
    assert isinstance(draws[-1], coalign.Draw)
    length = sum(node.dist for node in draws[-1].tree.traverse())
    assert length == pytest.approx(draws[-1].scalars["tree_length"])
    assert length == pytest.approx(result.inference_data.posterior["tree_length"].values[1, -1])


def test_a_result_keeps_its_draws_when_the_run_goes_on(tmp_path):
    first = coalign.run(FAMILY, output=tmp_path / "run", **SHORT)
    later = coalign.resume(first.directory, draws=7, quiet=True)
    scalars = [draw.scalars for draw in later.draws()]
    assert (len(scalars), [draw.scalars for draw in first.draws()]) == (7, scalars[:4])


def test_residue_probabilities_lie_over_the_alignment(result):
    probabilities = result.residue_probabilities
    assert (np.isnan(probabilities) == (np.array(result.alignment) == "-")).all()
    assert (np.nanmin(probabilities, axis=0) >= result.column_probabilities - 1e-12).all()


def test_a_notebook_gets_the_verdict_and_both_pictures(result):
    view = result._repr_html_()
    assert "The run has not converged" in view
    assert view.count('<img src="data:image/svg+xml') == 2
