"""Files of other programs give the right sequences, and what is doubtful in them is said."""

from pathlib import Path

import pytest
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from coalign import InputError
from coalign.runs.formats.sequences import read_family
from coalign.runs.formats.sources import sources_of
from coalign.runs.formats.trees import read_tree

A, B, C = "ATGGCTAAGCTTGACCGTAA", "ATGGCTAAGCTTGATCGTAA", "ATGGCTTAGCTAGACCGTAC"
P, Q = "MVLSEGEWQLVLHVWAKVEA", "MVLSDGEWQLVLNVWGKVEA"
ROWS, PAIR = f"a {A}\nb {B}\nc {C}\n", f">a\n{P}\n>b\n{Q}\n"
DOTTED = "..............T.....", "......T....A.......C"
PAML_EXAMPLES = Path("/usr/lib/paml/data")


def nexus(form, matrix=ROWS, dimensions="ntax=3 nchar=20"):
    return f"#NEXUS\nbegin data; dimensions {dimensions}; format {form};\nmatrix\n{matrix};\nend;\n"


@pytest.fixture
def read(tmp_path):
    def read(content, alphabet=None):
        (tmp_path / "input").write_text(content)
        notes = []
        family = read_family(tmp_path / "input", alphabet, notes.append)
        return family, " ".join(notes), " ".join(family.warnings)

    return read


@pytest.mark.parametrize(
    ("content", "note", "warning"),
    [
        ("3 20\na {}\nb {}\nc {}\n".format(A, *DOTTED), "", ""),
        (nexus("datatype=dna", "a {}\nb {}\nc {}\n".format(A, *DOTTED)), "", ""),
        (">a\n{}\n>b\n{}\n>c\n{}\n".format(A, *DOTTED), "", "a dot is read as the letter of 'a'"),
        (f">a\n{A}\n>b\n{B}\n>c\n{C}\n(a,b,c);\n", "the tree from line 7", ""),
        (f">a\n{A}\n>b\n{B}\n>c\n{C}\n//\n{A}\n", "", "the text from line 7"),
        (f"3 20\n{ROWS}\nFrom Brown's paper.\n>no record\n", "from line 6", ""),
        (f"3 20\n{ROWS}" * 2, "", "only the first data set"),
        (f"3 20 G\nG 2 5 15\n{ROWS}", "read as one", ""),
        (f"d\n{A}\n>a\n{A}\n>b\n{B}\n>c\n{C}\n", "", "Does the first record lack its '>'?"),
        (nexus("datatype=dna; eliminate 1-3"), "", "ELIMINATE is ignored"),
        (nexus("datatype=dna") + "begin assumptions; EXSET * a = 1-3; end;", "", "as excluded"),
        (nexus("datatype=dna") + "begin mrbayes;\n exclude 1-3; end;", "", "as excluded"),
        (nexus("datatype=dna") + "begin sets; exset unused = 1-3; [; exclude 4;] end;", "", ""),
        (nexus("datatype=dna interleave", ROWS.replace("\n", " ")), "", ""),
        (
            nexus("datatype=dna") + nexus("datatype=standard", "a 0\nb 1\nc 1", "nchar=1")[7:],
            "no other characters",
            "",
        ),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_the_rows_are_right_and_what_is_left_out_is_said(read, content, note, warning):
    family, notes, warnings = read(content)
    assert (family.taxa, family.sequences) == (tuple("abc"), (A, B, C))
    assert (note in notes, warning in warnings) == (True, True)
    assert (bool(notes), bool(warnings)) == (bool(note), bool(warning))


@pytest.mark.parametrize(
    "content",
    [
        ">a\nMVLSegEWQ\n>b\nMVLS..EWQ\n",
        ">a\nMVLSEGEWQ\n>b\nMVLS..EWQ\n",
        "# STOCKHOLM 1.0\na MVLSEGEWQ\nb MVLS..EWQ\n//\n",
        nexus("gap=.", "a MVLSEGEWQ\nb MVLS..EWQ\n", "ntax=2 nchar=9"),
    ],
)
def test_dots_that_are_gaps_stay_gaps(read, content):
    family, _, warnings = read(content)
    assert (family.sequences, warnings) == (("MVLSEGEWQ", "MVLSEWQ"), "")


def test_dots_that_may_be_either_are_doubted(read):
    assert "the dots are read as gaps" in read(f">a\n{A}\n>b\nATG{DOTTED[0][3:]}\n")[2]


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (PAIR + "\nDownloaded from UniProt\n", 6),
        (PAIR + "This is phosphoribosyltransferase from yeast\n", 5),
        (PAIR + ">c\nSequence unavailable\n", 6),
        (PAIR.replace(">a", ">a myoglobin\nHomo sapiens"), 2),
    ],
)
def test_plain_prose_is_refused_by_its_line(read, content, line):
    with pytest.raises(InputError, match=f"line {line} .* is text"):
        read(content)


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (PAIR + "DOWNLOADED FROM UNIPROT\n", 5),
        (PAIR + "END\n", 5),
        (PAIR.replace(">a", ">a myoglobin\nHuman"), 2),
        (f"{PAIR}HUMAN\n{P}\n", 5),
        (f"{PAIR}Drosophilamelanogaster\n{P}\n", 5),
        (f">a\n{A}\n>b\n{B}\nc\n{C}\n", 5),
        (f">1\n{A}\n>2\n{B}\n3\n{C}\n", 5),
        (f"c\n{P[:12]}\n{PAIR}".lower(), 2),
    ],
)
def test_what_may_be_prose_or_a_lost_record_is_doubted_by_its_line(read, content, line):
    assert f"line {line} (" in read(content)[2]


def test_both_readings_of_phylip_are_named_unless_the_header_chooses(read):
    body = f"Chimpanzee {P}\n           {Q}\nSalamander {P}\n           {P}\n"
    body += f"Woodpecker {Q}\n           {Q}\n"
    spaced = body.replace(P, f"{P[:10]} {P[10:]}").replace(Q, f"{Q[:10]} {Q[10:]}")
    for option in ("", " S"):
        family, _, warnings = read(f"3 40{option}\n{spaced}")
        assert family.taxa == ("Chimpanzee", "Salamander", "Woodpecker")
        assert family.sequences == (P + Q, P + P, Q + Q)
        assert ("two readings fit" in warnings) == (not option)


def test_a_declared_alphabet_holds_unless_the_letters_or_the_user_deny_it(read):
    family, _, warnings = read(nexus("datatype=protein"))
    assert (family.alphabet.name, "look like nucleotides" in warnings) == ("protein", True)
    family, _, warnings = read(nexus("datatype=protein"), "dna")
    assert (family.alphabet.name, warnings) == ("dna", "")
    family, _, warnings = read(nexus("datatype=dna", f"a {P}\nb {Q}\nc {P}\n"))
    assert (family.alphabet.name, "declared as nucleotides" in warnings) == ("protein", True)


def test_an_unaligned_block(read):
    block = f"begin unaligned; format datatype=dna; matrix a {A},\n'b c' {B[:9]}\n{B[9:15]}; end;"
    family = read(f"#NEXUS\n{block}")[0]
    assert (family.taxa, family.sequences) == (("a", "b_c"), (A, B[:15]))


@pytest.mark.peer("baseml")
@pytest.mark.parametrize(
    ("name", "count", "width", "last", "start", "tree"),
    [
        ("stewart.aa", 6, 130, "Horse", "KVFSKCELAHKLKAQEMDGF", "stewart.trees"),
        ("abglobin.nuc", 5, 855, "marsupial", "GTGCTC", None),
        ("mtprim9.nuc", 9, 888, "lemur", "AAGCTTCA", "9s.trees"),
    ],
)
def test_the_examples_of_paml(name, count, width, last, start, tree):
    if not PAML_EXAMPLES.is_dir():
        pytest.skip("only Debian's package of PAML has these files")
    family = read_family(PAML_EXAMPLES / name, None, print, aligned=True)
    assert (len(family.taxa), len(family.rows[-1]), family.taxa[-1]) == (count, width, last)
    assert family.rows[-1].startswith(start) and not family.warnings
    if tree:
        assert (
            len(read_tree(PAML_EXAMPLES / tree, family.taxa, print).spec.parents) == 2 * count - 2
        )


def test_a_dict_of_genes_gives_one_gene_for_each_key(tmp_path):
    (tmp_path / "pair.fa").write_text(PAIR)
    records = [SeqRecord(Seq(P), "a"), SeqRecord(Seq(Q), "b")]
    forms = {"a": P, "b": Q}, records, MultipleSeqAlignment(records), tmp_path / "pair.fa"
    given = dict(zip("vwxyz", [*forms, str(forms[-1])], strict=True))
    families = [read_family(source, None, print) for source in sources_of(given)]
    assert [(f.name, f.taxa, f.sequences) for f in families] == [
        (name, ("a", "b"), (P, Q)) for name in "vwxyz"
    ]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"x": {"a": P, "b": Q}, "c": P}, "'x' holds a dict"),
        ({"x": [P, Q], "y": [P, Q]}, "'x' holds a list"),
        ({"x": {"a": {"b": P}, "c": {"d": P}}}, "'a' holds a dict"),
        ({"x/y": {"a": P, "b": Q}}, "unfit for a folder"),
        ([{"a": P, "b": Q}], "a dict from the names of genes"),
        ({"a": 1, "b": None}, "sequences must be"),
    ],
)
def test_other_nested_values_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        read_family(sources_of(given)[0], None, print)


def test_a_missing_file_in_a_dict_of_genes_is_not_read_as_a_protein(in_an_empty_folder):
    first, _ = sources_of({"alpha": "alpha.fasta", "beta": "beta.fasta"})
    with pytest.raises(InputError, match=r"alpha\.fasta"):
        read_family(first, None, print)


def test_a_name_with_a_space_in_mega_is_doubted(read):
    assert "'Homo sapiens' is read as" in read(f"#MEGA\n#Homo sapiens {P}\n#Pan paniscus {Q}\n")[2]


def test_rows_after_the_end_of_a_stockholm_alignment_are_not_dropped(read):
    with pytest.raises(InputError, match="more than one alignment"):
        read(f"# STOCKHOLM 1.0\na {P}\nb {Q}\n//\nc {P}\n")
