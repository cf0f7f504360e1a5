import gzip
import io

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from hypothesis import given, settings
from hypothesis import strategies as st

from coalign import InputError
from coalign.runs.formats.sequences import read_family

TAXA, ROWS = ("café", "b"), ("MKVLAWEFGHIK", "MKLAWXFGHIK")
CLEAN = ">café\nMKVLAWEFGHIK\n>b\nMKLAWXFGHIK\n"
GENBANK = io.StringIO()
SeqIO.write(
    [
        SeqRecord(Seq(row), name, annotations={"molecule_type": "protein"})
        for name, row in zip(TAXA, ROWS, strict=True)
    ],
    GENBANK,
    "genbank",
)
SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1")},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.strip(),
    "title": "CLUSTAL of 2 globins\n2 12\n; comment\n\n" + CLEAN,
    "numbered": ">café a description\n\n  1 MKVLA WEFGH 10\n 11 IK\n\n> b\n1MKLAWXFGHIK\t11\n",
    "aligned": ">café\nmkvlawefghik*\n>b\nMK-LAW.X~FGHIK*--\n",
    "phylip": " 2 12\ncafé  MKVLAW\nb     MK-LAW\n\nEFGHIK\nXFGHIK\n",
    "phylip, sequential": "2 12\n\ncafé\nMKVLAW\nEFGHIK\nb\nMK-LAW\nXFGHIK\n",
    "phylip, strict": "2 12\ncafé      MKVLAWEFGH IK\nb         MK-LAWXFGH IK\n",
    "nexus": "#NEXUS\n[a comment]\nbegin data; dimensions ntax=2 nchar=12;\n"
    "format datatype=protein gap=-;\nmatrix\n'café' MKVLAWEFGHIK\nb MK-LAWXFGHIK\n;\nend;\n",
    "clustal": "CLUSTAL W (1.83)\n\n\ncafé    MKVLAWEFGHIK\nb       MK-LAWXFGHIK\n"
    "        ** *** *****\n",
    "stockholm": "# STOCKHOLM 1.0\n#=GF ID x\ncafé MKVLAWEFGHIK\nb    MK.LAWXFGHIK\n//\n",
    "genbank": GENBANK.getvalue(),
    "comments, odd spaces and a DOS ending": ">café\n; a comment\nMKVLAW\xa0EFGHIK\u200b\n"
    ">b\n;another\nMKLAWXFGHIK\n\x1a",
    "a stray byte in UTF-8": b"caf\xe9 data\n" + CLEAN.encode(),
    "phylip, numbered": "2 12\ncafé 1 MKVLAW 6\nb 1 MK.LAW 5\n\n7 EFGHIK 12\n6 XFGHIK 11\n",
    "phylip, strict and sequential": "2 12\ncafé      MKVLAW\nEFGHIK\nb         MK.LAW\nXFGHIK\n",
    "nexus, interleaved": "#nexus\nBEGIN TAXA; DIMENSIONS NTAX=2; TAXLABELS café b; END;\n"
    "BEGIN CHARACTERS; [a [nested] comment; it's long] DIMENSIONS NCHAR=12;\n"
    "FORMAT DATATYPE=PROTEIN INTERLEAVE MATCHCHAR=. GAP=_;\nMATRIX café MKV LAW [6]\nb .._ ...\n"
    "\n'café' EFGHIK\nb {DE}.....;\nEND;\nBEGIN TREES; TREE t = [&U] (café,b); END;",
    "nexus, wrapped": "#NEXUS\nbegin data; dimensions ntax=2 nchar=12; format datatype=protein;\n"
    "matrix\ncafé\nMKVLAW\nEFGHIK\nb MK~LAW\nXFGHIK\n;\nend;",
    "clustal, numbered": "CLUSTAL\ncafé\tMKVLAW 6\nb MK-LAW 5\n**:\n\ncafé EF GHIK 12\nb XFGHIK\n ",
    "stockholm, in blocks": "# STOCKHOLM 1.0\n#=GF CC\ncafé\tMKVLAW\n#=GR café SS ...\nb mk.law\n"
    "\ncafé EFG HIK\nb XFGHIK\n",
}


def read(folder, content, alphabet=None, notes=None):
    path = folder / "input.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_family(path, alphabet, ([] if notes is None else notes).append)


@pytest.mark.parametrize("variant", SAME)
def test_a_variant_reads_as_the_clean_file(tmp_path, variant):
    family = read(tmp_path, SAME[variant])
    assert (family.taxa, family.sequences, family.alphabet.name) == (TAXA, ROWS, "protein")


@pytest.mark.parametrize("variant", [name for name in SAME if isinstance(SAME[name], str)])
def test_every_format_survives_an_editor(tmp_path, variant):
    edited = "My sequences\n\n" + SAME[variant].rstrip("\x1a").replace("\n", " \n\n")
    content = gzip.compress(edited.replace("\n", "\r\n").strip().encode("utf-16"))
    family = read(tmp_path, content)
    assert (family.taxa, family.sequences) == (TAXA, ROWS)


@pytest.mark.parametrize(
    ("content", "taxa", "rows"),
    [
        ("2 4\nH. sapiensACGT\nPan       AC.T\n", ("H._sapiens", "Pan"), ("ACGT", "ACT")),
        ("2 4\nPan 1     ACGT\nPan 2     AC.T\n", ("Pan_1", "Pan_2"), ("ACGT", "ACT")),
        (
            "#NEXUS\nbegin data; dimensions ntax=2 nchar=8; format datatype=dna;\n"
            "matrix\nHIV-1|a(b) ACGU{AG}CGT\n'it''s [x]' ACGT(C,T)CGT\n;end;",
            ("HIV-1|a(b)", "it's_[x]"),
            ("ACGURCGT", "ACGTYCGT"),
        ),
        (">O’Hara\nAC\n>Š\nAC".encode("cp1252"), ("O’Hara", "Š"), ("AC", "AC")),
    ],
    ids=["phylip", "phylip, numbers in names", "nexus", "windows"],
)
def test_what_only_some_formats_can_say(tmp_path, content, taxa, rows):
    family = read(tmp_path, content)
    assert (family.taxa, family.sequences) == (taxa, rows)


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(SAME["gzip"])))
    family = read_family("-", None, print)
    assert (family.name, family.sequences) == ("stdin", ROWS)


def test_dicts_and_biopython_records():
    records = list(SeqIO.parse(io.StringIO(CLEAN), "fasta"))
    for source in (records, SeqIO.to_dict(records), dict(zip(TAXA, ROWS, strict=True))):
        family = read_family(source, None, print)
        assert (family.taxa, family.sequences) == (TAXA, ROWS)


def test_ambiguity_codes_and_identical_sequences_are_kept(tmp_path):
    family = read(tmp_path, ">a\nACGUACGUACGTRN?\n>b\nACGUACGUACGTRN?\n")
    assert (family.alphabet.name, family.sequences) == ("rna", ("ACGUACGUACGTRN?",) * 2)


def test_headers_that_differ_only_after_a_space(tmp_path):
    notes = []
    family = read(tmp_path, ">Homo sapiens\nAC\n>Homo erectus\nAC\n>Pan x\nAC\n", notes=notes)
    assert family.taxa == ("Homo_sapiens", "Homo_erectus", "Pan")
    assert "Homo_sapiens" in notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("ACGT\nACGT\n", "none of the formats"),
        (bytes(range(255)), "not a text file"),
        (b"PK\x03\x04\x00\x00\x08\x91", "a zip archive"),
        (b"{\\rtf1\n>a\\\nAC\\\n>b\\\nAC}", "Rich Text"),
        (SAME["gzip"][:-9], "damaged gzip"),
        (">a\nACGT\n", "a single sequence, 'a'"),
        (">a x\nACGT\n>a x\nACGT\n", "'a_x' is repeated"),
        (">a\nACGT\n>\nACGT\n", "sequence 2 has no name"),
        (">a\nACGT\n>b\x1b\nACGT\n", "control character"),
        (">a\n---\n>b\nACGT\n", "'a', is empty"),
        (">a\nMKVLE\n>b\nMK*LE\n", r"'b', has '\*' at residue 3"),
        (">a\nMKVLE>b\nMKVLE\n>c\nMKVLE\n", "'a', has '>' .* joined without a line break"),
        (">a\nMKVLE\n>b\nMK7LE\n", "'b', has '7' at residue 3"),
        (">a\nMKVLE\n>b\nMKßLE\n", "'b', has 'ß' at residue 3"),
        (f">a\n{'ACGT' * 50}\n>b\nACGE\n", "'E' at residue 4.*--alphabet protein"),
        ("3 4\na ACGT\nb ACGT\n", "3 rows of 4 letters"),
        (SAME["nexus"].replace("'café'", "b"), "'b' is repeated"),
        (SAME["nexus"][:-20], "NEXUS"),
        ("2 4\na ACGT\nb ACG\n", "'b' has 3"),
        ("2 4\na ACGT\na ACGT\n", "'a' is repeated"),
        (SAME["nexus"].replace("MK-LAW", "MKLAW"), "'b' has 11 columns, but NCHAR is 12"),
        (SAME["nexus"].replace("ntax=2", "ntax=3"), "NTAX is 3"),
        (SAME["nexus"].replace("gap=-", "transpose"), "transposed"),
        (SAME["nexus"].replace("AWX", "A*X"), r"'b', has '\*' at residue 5"),
        (SAME["nexus"] * 2, "more than one matrix"),
        ("#NEXUS\nbegin trees; tree t = (a,b); end;", "no DATA or CHARACTERS block"),
        ("# STOCKHOLM 1.0\na AC\nb AC\na AC\n//\n", "'a' is repeated"),
        ("# STOCKHOLM 1.0\na AC\na AC\nb AC\nb AC\n//\n", "'b' is repeated"),
        (SAME["stockholm"] * 2, "more than one alignment"),
        ("CLUSTAL\n\na ACGT\nb ACGT\n\na AC\nb A", "'b' has 5 columns, and 'a' has 6"),
        ("CLUSTAL\n\na ACGT\nb ----\n", "'b', is empty"),
        (SAME["genbank"] * 2, "is repeated"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        read(tmp_path, content)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.sampled_from(sorted(SAME)), st.integers(0, 150), st.integers(0, 9), st.binary(max_size=4))
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, variant, start, cut, noise):
    content = SAME[variant] if isinstance(SAME[variant], bytes) else SAME[variant].encode()
    mangled = content[:start] + noise + content[start + cut :]
    try:
        family = read(tmp_path_factory.getbasetemp(), mangled)
    except InputError as error:
        assert "input.txt" in str(error)
    else:
        assert len(set(family.taxa)) == len(family.sequences) >= 2
        assert set("".join(family.sequences)) <= set(family.alphabet.letters)
