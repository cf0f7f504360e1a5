"""Matrices with missing genes, partitions and imperfect coding sequences, up to the likelihood."""

import re
import subprocess
from pathlib import Path

import pytest

from coalign import InputError
from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.runs.inputs.problem import state_problem
from coalign.runs.settings import Modelling
from tests.runs.support import Notes, write_family

MATRIX = {
    "a": "ATGAAACCC---GTTACGTAC-G",
    "b": "ATGAAGCCTTTTGTAACG-ACTG",
    "c": "ATG---CCATTCGTA--------",
    "d": "ATCAGACCATTT---TCGTRCTG",
}
PROTEINS = {"a": "MKV-AWCD--", "b": "MRVLSW-DEY", "c": "--ILAFCXEF", "d": "LKVI--CEDF"}
TREE = "((a:0.1,b:0.25):0.15,c:0.4,d:0.7);"
GENES = "DNA, coi = 1-15\nDNA, its = 16-23"
POSITIONS = "DNA, p12 = 1-15\\3, 2-15\\3\nDNA, p3 = 3-15\\3\nDNA, its = 16-23"

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def read(rows, partitions=None, tree=None, **options):
    """Return the problem, and its warnings as one text."""
    for name, text in {"partitions": partitions, "tree": tree}.items():
        if text:
            Path(name).write_text(text)
            options[name] = Path(name)
    notes = Notes()
    problem = state_problem([rows], Modelling(fix_tree=bool(tree), **options), notes)
    return problem, "\n".join(notes.warnings)


def held_state(rows, tree=TREE, **options):
    problem, _ = read(rows, tree=tree, fix_alignment=True, **options)
    state = starting_state(Posterior(problem), Random(0))
    state.set_values({name: 0.6 for name in state.values if name.endswith("alpha")})
    return state


@pytest.mark.peer("iqtree2")
@pytest.mark.parametrize(
    ("rows", "model", "partitions"),
    [(MATRIX, "JC", None), (MATRIX, "JC+G4", POSITIONS), (PROTEINS, "LG+G4", None)],
)
def test_without_indels_the_likelihood_is_that_of_iq_tree(rows, model, partitions):
    state = held_state(rows, model=model, indel="none", partitions=partitions)
    write_family(Path("rows"), rows)
    line = f"iqtree2 -s rows -te tree -blfix -m {model.replace('G4', 'G4{0.6}')} -nt 1 -quiet"
    subprocess.run(line.split(), check=True)
    expected = re.search(r"Log-likelihood of the tree: (\S+)", Path("rows.iqtree").read_text())
    assert state.log_likelihood() == pytest.approx(float(expected[1]), abs=1e-3)
    assert state.log_alignment_prior() == 0


def test_without_indels_a_gap_in_codons_is_an_unknown_codon():
    gapped = {name: row[:15] for name, row in MATRIX.items()}
    filled = {name: row.replace("-", "N") for name, row in gapped.items()}
    one, other = (held_state(rows, model="GY94+FQ", indel="none") for rows in (gapped, filled))
    assert one.log_target() == pytest.approx(other.log_target(), abs=1e-4)


@pytest.mark.parametrize("indel", ["none", "two-class"])
def test_a_row_of_gaps_says_nothing_about_its_taxon(indel):
    """Were the row a deletion, it would favour a long branch."""
    trees = [TREE.replace("d:0.7", f"(d:0.5,e:{length}):0.2") for length in (0.01, 3)]
    rows = MATRIX | {"e": "-" * 23}
    short, long = (held_state(rows, tree, model="JC", indel=indel) for tree in trees)
    without = held_state(MATRIX, model="JC", indel=indel)
    assert short.log_likelihood() == pytest.approx(without.log_likelihood(), abs=1e-4)
    assert short.log_alignment_prior() == pytest.approx(long.log_alignment_prior())
    assert "no residues at all for 'e'" in read(rows, fix_alignment=True)[1]


@pytest.mark.parametrize("padding", "-?N")
@pytest.mark.parametrize("is_held", [True, False])
def test_a_partitioned_matrix_is_the_problem_of_its_genes_in_files(padding, is_held):
    coi = {name: row[:15] for name, row in MATRIX.items()}
    its = {name: row[15:] for name, row in MATRIX.items() if name != "c"}
    files = write_family(Path("coi.fa"), coi), write_family(Path("its.fa"), its)
    problem, warnings = read(MATRIX | {"c": coi["c"] + padding * 8}, GENES, fix_alignment=is_held)
    assert problem == state_problem(files, Modelling(fix_alignment=is_held), Notes())
    assert "its lacks 1 of the 4 taxa: 'c'" in warnings


def test_codon_positions_are_held_and_count_no_indel_twice():
    problem, warnings = read(MATRIX, POSITIONS)
    assert [gene.rows and gene.rows[0] for gene in problem.genes] == ["ATAACC--GT", "GAC-T", None]
    assert [gene.indel for gene in problem.genes] == ["none", "none", "two-class"]
    assert "the alignment of 'p12', 'p3' is held" in warnings
    assert "one indel counts several times" in read(MATRIX, POSITIONS, indel="rs07")[1]


def test_a_mixed_matrix_is_cut_by_its_own_charsets():
    rows = "".join(f"{name} {MATRIX[name]}{PROTEINS[name]}\n" for name in MATRIX)
    text = (
        "#NEXUS\nbegin data; dimensions ntax=4 nchar=33;\n"
        f"format datatype=mixed(dna:1-23,protein:24-33) gap=-;\nmatrix\n{rows};\nend;\n"
        "begin mrbayes; charset x = 1-23; charset y = 24-.; end;"
    )
    problem, warnings = read("partitions", text, fix_alignment=True)
    found = [(gene.alphabet, gene.rows) for gene in problem.genes]
    assert found == [("dna", (*MATRIX.values(),)), ("protein", (*PROTEINS.values(),))]
    assert not warnings
    _, warnings = read("partitions", text.replace("24-.;", "24-.; exclude 1-3;"))
    assert warnings.count("but all are used") == 1


def test_a_part_has_the_type_that_its_file_gives_and_its_own_options():
    text, own = "CODON2, coi = 1-15\nWAG, its = 16-23", {"its": {"model": "LG"}}
    rows = MATRIX | {"d": MATRIX["d"].replace("AGA", "AAA")}
    problem, warnings = read(rows, text, genes=own)
    found = [(gene.alphabet, gene.code, gene.model) for gene in problem.genes]
    assert found == [("codon", 2, "GY94"), ("protein", None, "LG")]
    assert "are not used: 'WAG'" in warnings


@pytest.mark.parametrize(
    ("row", "options", "expected", "warning"),
    [
        ("ATGAAAGG", {}, "ATGAAA", "a partial codon is left out at the end of 'b'"),
        ("ATGAAATAAG", {}, "ATGAAA", "a partial codon"),
        ("ATGTAAGGGTGA", {"stops": "mask"}, "ATGNNNGGG", "inside 'b' are masked as NNN, 1 in all"),
        ("ATGTGAAAATGA", {"code": 27}, "ATGTGAAAA", ""),
        ("ATGTAAAAATAR", {"code": 28}, "ATGTAAAAA", ""),
        ("ATGTAGAAATAG", {"code": 31}, "ATGTAGAAA", ""),
        ("ATGAAATAA", {"code": 27}, "ATGAAATAA", ""),
        ("ATGAAATAAG", {"code": 28}, "ATGAAATAA", "a partial codon"),
    ],
)
def test_an_imperfect_coding_sequence_is_kept(row, options, expected, warning):
    problem, warnings = read({"a": "ATGAAACCC", "b": row}, alphabet="codon", **options)
    assert problem.genes[0].sequences == ("ATGAAACCC", expected)
    assert warning in warnings and bool(warning) == bool(warnings)


def test_a_held_alignment_loses_the_same_bases():
    rows = {"a": "ATGTAA---CCCGG", "b": "ATGAAACC------", "c": "---AAAGGGTAA--", "d": "-" * 14}
    problem, _ = read(rows, alphabet="codon", stops="mask", fix_alignment=True)
    assert problem.genes[0].rows == ("ATGNNN---CCC", "ATGAAA------", "---AAAGGG---", "-" * 12)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (MATRIX, {"indel": "none"}, "--fix-alignment"),
        (MATRIX | {"e": "-" * 23}, {}, "'e', is empty"),
        ({"a": "ACGT", "b": "----"}, {"fix_alignment": True}, "fewer than two rows"),
        (MATRIX | {"e": "ACGT"}, {"partitions": GENES}, "'e' has 4 columns"),
        (MATRIX, {"partitions": GENES.replace("its", "COI")}, "'COI' is taken"),
        (MATRIX, {"partitions": GENES.replace("its", "../x")}, "unfit for a folder"),
    ],
)
def test_refusal(rows, options, cause):
    with pytest.raises(InputError, match=cause):
        read(rows, **options)


@pytest.mark.parametrize(
    ("labels", "alphabets"),
    [(("mtDNA", "autosomal"), ["dna", "dna"]), (("mtREV+G4", "LGF"), ["protein", "protein"])],
)
def test_a_label_that_only_begins_like_a_protein_model_is_none(labels, alphabets):
    sets = "charset x = 1-15; charset y = 16-23; charpartition p = {}: x, {}: y;".format(*labels)
    problem, _ = read(MATRIX, sets)
    assert [gene.alphabet for gene in problem.genes] == alphabets


def test_a_codon_position_is_no_gene_of_codons_whatever_its_label():
    sets = "".join(rf"charset p{n} = {n}-15\3;" for n in (1, 2, 3)) + "charset its = 16-23;"
    problem, _ = read(MATRIX, f"{sets} charpartition c = codon1: p1, codon2: p2, codon3: p3, its;")
    assert {gene.alphabet for gene in problem.genes} == {"dna"}


def test_codon_positions_that_are_listed_one_by_one_are_held():
    listed = "DNA, p12 = 1,2,4,5,7,8,10,11,13,14\nDNA, p3 = 3,6,9,12,15\nDNA, its = 16-23"
    assert read(MATRIX, listed) == read(MATRIX, POSITIONS)
