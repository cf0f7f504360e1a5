import gzip
import io

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from hypothesis import given, settings
from hypothesis import strategies as st

from coalign import InputError
from coalign.runs.formats import sequences, text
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
}


def read(folder, content, alphabet=None, notes=None):
    path = folder / "input.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_family(path, alphabet, ([] if notes is None else notes).append)


@pytest.mark.parametrize("variant", SAME)
def test_a_variant_reads_as_the_clean_file(tmp_path, variant):
    family = read(tmp_path, SAME[variant])
    assert (family.taxa, family.sequences, family.alphabet.name) == (TAXA, ROWS, "protein")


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
        (b"PK\x03\x04\x00\x00\x08\x91" + bytes(range(1, 255)), "not a text file"),
        (SAME["gzip"][:-9], "damaged gzip"),
        (">a\nACGT\n", "a single sequence, 'a'"),
        (">a x\nACGT\n>a x\nACGT\n", "'a_x' is repeated"),
        (">a\nACGT\n>\nACGT\n", "sequence 2 has no name"),
        (">a\nACGT\n>b\x1b\nACGT\n", "control character"),
        (">a\n---\n>b\nACGT\n", "'a', is empty"),
        (">a\nMKVLE\n>b\nMK*LE\n", r"'b', has '\*' at residue 3"),
        (">a\nMKVLE\n>b\nMK7LE\n", "'b', has '7' at residue 3"),
        (">a\nMKVLE\n>b\nMKßLE\n", "'b', has 'ß' at residue 3"),
        (f">a\n{'ACGT' * 50}\n>b\nACGE\n", "'E' at residue 4.*--alphabet protein"),
        ("3 4\na ACGT\nb ACGT\n", "3 rows of 4 letters"),
        (SAME["nexus"].replace("'café'", "b"), "'b' is repeated"),
        (SAME["nexus"][:-20], "NEXUS"),
        ("".join(f">{n}\nA\n" for n in range(sequences.MAX_SEQUENCES + 1)), "limit of 1000"),
        (f">a\nA\n>b\n{'A' * (sequences.MAX_LENGTH + 1)}\n", "'b', has 100001 residues"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        read(tmp_path, content)


def test_the_size_limit_holds_after_unzipping(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="more than the limit"):
        read(tmp_path, gzip.compress(CLEAN.encode() + b"\n" * 1000, mtime=0))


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
