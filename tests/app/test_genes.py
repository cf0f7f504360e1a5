"""Several genes on one tree."""

import json
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from Bio.Nexus.Nexus import Nexus

import coalign
from coalign.models.alphabet import pieces
from tests.app.tools.support import output_of, read_fasta, write_fasta
from tests.runs.support import CODING, FAMILY, PROTEINS, all_exported

TAXA = list(FAMILY)
SHORT = ("--seed=1", "--burn-in=10", "--thin=1", "--jobs=1")


def write_genes():
    return write_fasta("a.fa", FAMILY), write_fasta("b.c.fa", PROTEINS), write_fasta("c", CODING)


@pytest.fixture
def run(command):
    options = "--gene=b.c.model=LG", "--gene=c.model=GY94+M2a", "--link=indel_rate,kappa"
    output_of(
        command, "run", *write_genes(), "-o", "run", *SHORT, "--draws=30", "--debug", *options
    )
    return Path("run")


def test_each_gene_has_its_own_taxa_models_and_files(command, run, has_peer):
    genes = {name: read_fasta(run / name / "consensus.fasta") for name in ("a", "b.c", "c")}
    coding = {name: row.removesuffix("TAA") for name, row in CODING.items()}
    for rows, given in zip(genes.values(), (FAMILY, PROTEINS, coding), strict=True):
        assert {name: row.replace("-", "") for name, row in rows.items()} == given
    assert all(x == "---" or "-" not in x for row in genes["c"].values() for x in pieces(row, 3))
    gaps = {name: "-" * len(rows[TAXA[1]]) for name, rows in genes.items()}
    whole = {t: "".join(rows.get(t, gaps[name]) for name, rows in genes.items()) for t in TAXA}
    assert read_fasta(run / "concatenated.fasta") == whole
    scalars = json.loads((run / "summary.json").read_text())["diagnostics"]
    assert {"kappa", "indel_rate", "a.alpha", "b.c.indel_length", "c.omega_mean"} <= set(scalars)
    assert sum(scalars[f"{name}.rate"]["mean"] for name in genes) == pytest.approx(3)
    page = (run / "report.html").read_text()
    assert 'id="genes"' in page and "Positive selection in c" in page
    spans = json.loads(page.split('id="alignment-data">')[1].split("</script>")[0])["genes"]
    widths = {span["name"]: span["stop"] - span["start"] for span in spans}
    assert widths == {name: len(row) for name, row in gaps.items()}
    assert "Offer each branch a new length" in page

    result = coalign.load(run)
    assert {record.id: str(record.seq) for record in result.alignment} == whole
    assert len(result.genes["c"].positive_selection) * 3 == len(gaps["c"])
    assert len(result.genes["b.c"].alignment) == len(PROTEINS)
    exported = output_of(command, "export", run, "--alignments=-", "--gene=b.c")
    assert f"\n{exported}".count("\n>") == 30 * len(PROTEINS)

    output_of(command, "summarize", run, "--trim=0.6", "--mask=0.6")
    for matrix, parts, own in (("concatenated", "partitions", "consensus"), ("filtered",) * 3):
        row = read_fasta(run / f"{matrix}.fasta")[TAXA[1]]
        charsets = Nexus(str(run / f"{parts}.nex")).charsets
        assert {name: "".join(row[n] for n in columns) for name, columns in charsets.items()} == {
            name: read_fasta(run / name / f"{own}.fasta")[TAXA[1]] for name in genes
        }
        if has_peer("iqtree2"):
            line = f"iqtree2 -p {parts}.iqtree.nex -m TESTONLY -mrate E"
            said = subprocess.check_output(line.split(), cwd=run, text=True, errors="replace")
            assert re.findall(r"(?m)^\d\s+(DNA|AA|CODON1)\s", said) == ["DNA", "AA", "CODON1"]
    (run / "a" / "mine").touch()
    output_of(command, "run", "a.fa", "-o", run, "--overwrite", *SHORT, "--draws=10")
    assert [path.name for path in run.glob("[abc]/*")] == ["mine"] and not (run / "b.c").exists()


def test_a_run_of_several_genes_resumes_exactly(command):
    options = *write_genes(), *SHORT, "--gene=c.alphabet=codon", "--chains=1"
    output_of(command, "run", *options, "-o", "whole", "--draws=30")
    output_of(command, "run", *options, "-o", "parts", "--draws=11")
    output_of(command, "resume", "parts", "--draws=30")
    assert all_exported(Path("parts")) == all_exported(Path("whole"))


def test_one_alignment_is_fixed_and_the_other_moves(command):
    held = dict(zip(TAXA[:4], ["ACG-TA", "AC-GTA", "-CGGT-", "ACGGTA"], strict=True))
    paths = [write_fasta("held", held), write_fasta("free", FAMILY)]
    options = {"burn_in": 10, "thin": 1, "draws": 40, "chains": 1, "seed": 1, "quiet": True}
    moves = {"three-way": 1, "window": 1, "overrelax": 1}
    genes = {"held": {"fix_alignment": True}}
    result = coalign.run(paths, output="run", genes=genes, moves=moves, **options)
    assert result.genes["held"].column_probabilities.tolist() == [1.0] * 6
    free = result.genes["free"].column_probabilities
    assert free.min() < 1
    counts = f"6 held as given and {len(free)} sampled, {(free >= 0.95).sum()} of those"
    assert counts in command("summarize", "run").output


def test_a_taxon_without_a_gene_leaves_the_other_taxa_their_posterior(command, effort, seed):
    """Under TKF91 a leaf that is summed out is no leaf at all, and its two neighbours are one."""
    pair = {"x": "ACGTAC", "y": "AGTC"}
    Path("three").write_text("(x:0.2,y:0.3,z:0.6);")
    Path("two").write_text("(x:0.2,y:0.3);")
    files = [write_fasta("other", dict.fromkeys("xyz", "A")), write_fasta("pair", pair)]
    priors = {"indel_rate": "fixed(0.6)", "sequence_length": "fixed(5)"}
    options = {"model": "JC", "indel": "tkf91", "priors": priors, "fix_tree": True, "quiet": True}
    schedule = {"burn_in": 50, "thin": 1, "draws": int(3000 * effort), "chains": 1, "seed": seed}
    result = coalign.run(files, tree="three", link=["rate"], **options, **schedule)
    sets = "--set=indel_rate=0.6", "--set=sequence_length=5", "--model=JC"
    output_of(command, "exact", "pair", "--tree=two", "--width=9", "-o", "exact", *sets)
    exact = {(x, y): p for x, y, p in np.loadtxt("exact/columns.tsv", skiprows=1).tolist()}
    gene = result.genes["pair"]
    present = np.array([list(record.seq) for record in gene.alignment]) != "-"
    expected = [exact[tuple(column)] for column in (present.cumsum(axis=1) * present).T.tolist()]
    assert gene.column_probabilities == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.fa A.txt", "is taken"),
        ("a.fa chains.fa", "is taken"),
        ("a.fa strangers", "shares no sequence name"),
        ("a.fa c --gene d.model=JC", "unknown gene 'd'"),
        ("a.fa c --gene c.modl=JC", "Did you mean 'model'"),
        ("a.fa c --link alfa", "Did you mean 'alpha'"),
        ("a.fa c --prior d.alpha=fixed(1)", "unknown gene 'd'"),
        ("a.fa c --state collapsed", "every taxon in every gene"),
        ("a.fa b.c.fa --model LG+FO --gene a.model=HKY --link frequencies", "size differs"),
    ],
)
def test_refusal(command, line, cause):
    write_genes()
    write_fasta("strangers", dict.fromkeys("uv", "ACGT"))
    status, _, errors = command("run", *shlex.split(line), "-o", "run")
    assert status == 2 and cause in errors and not Path("run").exists()


def test_a_partitioned_matrix_without_indels_runs_and_resumes_exactly(command):
    rows = ["ACG-TAGGT", "AC-GTAGCT", "-CGGT----", "ACGGTANCT", "ATGCTA-CA"]
    matrix = dict(zip(TAXA, rows, strict=True))
    Path("parts").write_text("DNA, x = 1-6\nDNA, y = 7-9\n")
    options = write_fasta("m.fa", matrix), *SHORT, "--chains=1", "--partitions=parts", "--debug"
    options += "--fix-alignment", "--indel=none"
    output_of(command, "run", *options, "-o", "whole", "--draws=20")
    output_of(command, "run", *options, "--draws=7")
    output_of(command, "resume", "m.coalign", "--draws=20")
    assert all_exported(Path("m.coalign")) == all_exported(Path("whole"))
    assert read_fasta("whole/concatenated.fasta") == matrix
    summary = json.loads(Path("whole/summary.json").read_text())
    assert "y lacks 1 of the 5 taxa" in summary["warnings"][0]
    assert summary["moves"]["spr"]["accepted"] and "indel" not in " ".join(summary["diagnostics"])
