"""Outgroups, clades, constraints and the prior alone, as a user meets them."""

import csv
import json
import math
from pathlib import Path

import dendropy
import numpy as np
import pytest
from scipy import stats

import coalign
from coalign.analysis.phylogeny.rooting import clades_of, rooted_on
from coalign.analysis.phylogeny.splits import SummaryTree
from coalign.runs.store.run_store import RunStore
from tests.runs.support import (
    FAMILY,
    advance,
    all_exported,
    sampled,
    write_family,
    write_study,
)

A, B, C, D, E = FAMILY
CONSTRAINT = "(('sp|P1|a:b',123),plain,'<b>é&');"


def sides(tree):
    below = [frozenset(node.get_leaf_names()) for node in tree.traverse()]
    return {*below, *(below[0] - side for side in below)}


def root_sides(path, schema):
    tree = dendropy.Tree.get(path=path, schema=schema, preserve_underscores=True)
    children = tree.seed_node.child_nodes()
    assert len(children) == 2 and (schema == "newick" or tree.is_rooted)
    return [{leaf.taxon.label for leaf in child.leaf_iter()} for child in children]


@pytest.fixture(scope="module")
def folder(source, tmp_path_factory):
    return sampled(source, tmp_path_factory.mktemp("run") / "run", draws=100)


@pytest.fixture(scope="module")
def loaded(folder):
    return coalign.load(folder)


def test_an_outgroup_roots_every_summary_tree_of_a_finished_run(command, folder, loaded):
    share = np.mean([{A, B} in sides(draw.tree) for draw in loaded.draws()])
    Path("names.txt").write_text(f"{A}\n{B}\n", "utf-8")
    status, output, _ = command("summarize", folder, "--outgroup=@names.txt")
    assert status == 0 and 0 < share < 1
    for text in (output, (folder / "report.html").read_text("utf-8")):
        assert f"The outgroup is a clade in {share:.1%} of the draws." in text
    outgroup = json.loads((folder / "summary.json").read_text("utf-8"))["outgroup"]
    assert (outgroup["taxa"], outgroup["probability"]) == ([A, B], pytest.approx(share))
    assert set(outgroup["rooted_on"]) in root_sides(folder / "consensus.nwk", "newick")
    assert set(outgroup["rooted_on"]) in root_sides(folder / "consensus.nex", "nexus")
    rooted = coalign.load(folder, outgroup=[E])
    for tree, plain in ((rooted.tree, loaded.tree), (rooted.mcc_tree, loaded.mcc_tree)):
        assert tree.children[0].get_leaf_names() == [E]
        assert len(tree.children) == 2 and sides(tree) == sides(plain)
        ends = [next(leaf for leaf in own if leaf.name == E) for own in (tree, plain)]
        assert ends[0].get_farthest_node()[1] == pytest.approx(ends[1].get_farthest_node()[1])


@pytest.mark.parametrize(
    ("outgroup", "side", "length", "support"),
    [({0, 1}, {0, 1}, 0.35, 0.9), ({2, 3}, {2, 3}, 0, 0.4), ({0, 1, 2}, {0, 1, 2}, 0, 0.4),
     ({1, 4, 5}, {4, 5}, 0.4, 0.8)],
    ids=["a branch", "in a polytomy", "across the top", "in conflict"],
)  # fmt: skip
def test_the_root_goes_on_the_nearest_branch(outgroup, side, length, support):
    parents, lengths = np.array([6, 6, 8, 8, 7, 7, 8, 8, -1]), np.array([*range(1, 9), 0]) / 10
    tree = SummaryTree(parents, lengths, np.array([1] * 6 + [0.9, 0.8, 1]))
    rooted = rooted_on(tree, 6, frozenset(outgroup), 0.4)
    node = clades_of(rooted, 6).index(side)
    assert rooted.parents[node] == len(rooted.parents) - 1
    assert (rooted.lengths[node], rooted.support[node]) == (length, support)
    assert rooted.lengths.sum() == pytest.approx(lengths.sum())


def test_a_clade_and_the_table_of_splits_count_the_draws(command, folder, loaded):
    draws = [sides(draw.tree) for draw in loaded.draws()]
    assert command("summarize", folder).status == 0
    with (folder / "splits.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert sum(float(row["probability"]) for row in rows) == pytest.approx(len(FAMILY) - 3)
    for row in rows:
        names = next(csv.reader([row["taxa"]]))
        found, share = loaded.clade(names), np.mean([set(names) in draw for draw in draws])
        assert found["probability"] == pytest.approx(share) == float(row["probability"])
        assert found["standard_error"] == pytest.approx(float(row["standard_error"]), rel=1e-4)
        assert found["prior"] == pytest.approx(3 / 15)
        assert found["bound"] or found["log_bayes_factor"] == pytest.approx(
            math.log(4 * share / (1 - share))
        )
    printed = json.loads(command("clade", folder, f"{B},{A}", "--json").output)
    assert printed == loaded.clade([A, B])


def test_the_bayes_factor_is_a_bound_if_every_draw_or_none_has_the_group(command):
    family = {"a": "A" * 30, "b": "A" * 30, "c": "C" * 15 + "A" * 15, "d": "C" * 15 + "A" * 15}
    result = coalign.load(sampled(family, Path("run"), fix_alignment=True, indel="none"))
    always, never = result.clade("a,b"), result.clade("a,c")
    limit = stats.beta.ppf(0.95, 1, min(40, result.summary["min_ess"]))
    assert (always["probability"], always["bound"], never["bound"]) == (1, "lower", "upper")
    assert always["log_bayes_factor"] == pytest.approx(math.log(2 * (1 - limit) / limit))
    assert never["log_bayes_factor"] == pytest.approx(math.log(2 * limit / (1 - limit)))
    assert "Log Bayes factor: at most" in command("clade", "run", "a,c").output


@pytest.mark.long
@pytest.mark.parametrize("more", [{}, {"prior_only": True}, {"clock": True}])
def test_several_genes_keep_a_constraint_and_resume_exactly(tmp_path, more):
    options = {"constraint": CONSTRAINT, "outgroup": [E], "model": None, **more}
    genes = write_study(tmp_path)
    whole = sampled(genes, tmp_path / "whole", draws=10, **options)
    parts = sampled(genes, tmp_path / "parts", draws=3, **options)
    advance(parts, 14, every=4)
    RunStore.open(parts).update(stopping=RunStore.open(whole).manifest.stopping)
    assert all_exported(parts) == all_exported(whole)
    result = coalign.load(whole)
    assert all({A, D} in {side - {B} for side in sides(draw.tree)} for draw in result.draws())
    assert result.summary["settings"]["constraint"]["taxa"] == [A, C, D, E]
    assert result.summary["outgroup"]["taxa"] == [E]
    assert result.clade([A, E])["prior"] == 0


def test_the_prior_alone_ignores_the_letters_and_the_lengths(command):
    family = {"a": "ACGT" * 30, "b": "ACGT" * 30, "c": "TTG", "d": "TTGA", "e": "C" * 40}
    priors = {"branch_length": "gamma(2,0.1)", "indel_rate": "uniform(0.01,0.03)"}
    options = {"constraint": "((a,c),b,d);", "indel": "rs07", "priors": priors, "chains": 1}
    run = sampled(family, Path("run"), draws=1500, prior_only=True, **options)
    result = coalign.load(run)
    for name, mean in (("tree_length", 1.4), ("indel_rate", 0.02)):
        found = result.summary["diagnostics"][name]
        assert abs(found["mean"] - mean) < 4 * found["sd"] / math.sqrt(found["ess_bulk"])
    group = result.clade("a,c")
    assert group["prior"] == pytest.approx(3 / 5)
    assert abs(group["probability"] - 3 / 5) < 4 * group["standard_error"] < 0.15
    assert "sample of the prior" in command("summarize", run).output
    report = (run / "report.html").read_text("utf-8")
    assert "without regard to the sequences" in report and "constrained to have 1 split" in report
    assert "nothing was aligned" in report and "alignment is a placeholder" in report
    assert result.summary["genes"][0]["calibration"] is None
    for refused in ("evidence", "ancestors", "profile"):
        status, _, errors = command(refused, run)
        assert status == 2 and "--prior-only" in errors


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--outgroup=plan"], "Did you mean 'plain'?"),
        (["--outgroup", ",".join(FAMILY)], "names every sequence"),
        (["--outgroup="], "names no sequence"),
        (["--constraint=misspelt.nwk"], "Did you mean 'plain'?"),
        (["--constraint=star.nwk"], "constrains nothing"),
        (["--constraint=good.nwk", "--tree=other.nwk", "--fix-tree"], "lacks a group"),
        (["--prior-only", "--optimize"], "Choose one"),
    ],
)
def test_a_bad_hypothesis_is_refused_with_its_cause(command, source, options, cause):
    trees = {
        "good": CONSTRAINT,
        "misspelt": CONSTRAINT.replace("plain", "plan"),
        "star": "((123,plain),'<b>é&');",
        "other": "((123,plain),'<b>é&',('sp|P1|a:b','it''s(1,2);'));",
    }
    for name, text in trees.items():
        Path(f"{name}.nwk").write_text(text, "utf-8")
    status, _, errors = command("run", source, "-o", "run", *options)
    assert status == 2 and cause in errors and not Path("run").exists()


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [["--indel=tkf91"], ["--indel=tkf91", "--clock"], ["--indel=none", "--fix-alignment"]],
    ids=" ".join,
)
def test_the_evidence_for_a_constraint_is_its_posterior_over_its_prior(command, options):
    """With indels the letters are unknown, which leaves the mass at heat 0: the normalised part."""
    rows = {"a": "AAGTAC", "b": "AAGT--", "c": "ACCTAC", "d": "ACCT--"}
    if "--fix-alignment" not in options:
        rows = {name: "N" * len(row.strip("-")) for name, row in rows.items()}
    source = write_family(Path("family.fasta"), rows)
    Path("ab.nwk").write_text("((a,b),c,d);")
    common = [source, "--model=JC", "--alphabet=dna", "--partial=none", "--jobs=1", "-q", *options]
    common += ["--prior=indel_rate=lognormal(-0.5,0.3)", "--prior=birth_rate=lognormal(0.7,0.3)"]
    assert command("run", *common, "-o", "run", "--draws=1500", "--seed=1").status == 0
    group = coalign.load("run").clade("a,b")
    hypotheses = (
        "--constraint=none",
        "--constraint=ab.nwk",
        f"--stones={6 if '--fix-alignment' in options else 1}",
        "--chains=2",
        "--json",
    )
    models = json.loads(command("evidence", *common, *hypotheses, "--sweeps=100").output)["models"]
    factor = models[1]["bayes_factor"]
    log = factor["log"] if "ab.nwk" in models[1]["name"] else -factor["log"]
    expected = math.log(group["probability"] / group["prior"])
    error = math.hypot(factor["error"], group["standard_error"] / group["probability"])
    print(f"{log:.3f} against {expected:.3f}, with an error of {error:.3f}")
    assert abs(log - expected) < 3.5 * error < 0.7
