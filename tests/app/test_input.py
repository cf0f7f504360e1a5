"""Files as users bring them, through the command line."""

import gzip
import html
import io
import json
import resource
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from Bio import AlignIO, SeqIO

import coalign
from coalign.runs import launch
from coalign.runs.formats.newick import parse_tree
from tests.runs.support import COMMAND, exported

SHORT = ("--chains", 1, "--burn-in", 2, "--thin", 1, "--draws", 4, "--seed", 1)
CLEAN = ">café\nMKVLAWEFGHIK\n>b\nMKLAWEFGHIK\n>c\nMKLAWEFGIK\n"
ALIGNED = ">café\nMKVLAWEFGHIK\n>b\nMK-LAWEFGHIK\n>c\nMK-LAWEFG-IK\n"
MESSY = "My title\r\n\r\n>café\r\n1 mkvla wefgh 10\r\n\r\nik*\r\n>b x\r\nMK.LAWEFGHIK\r\n>c\r\n"
MESSY += "MK~LAWEFG-IK"
FORMATS = ("phylip", "phylip-relaxed", "phylip-sequential", "nexus", "clustal", "stockholm")


class StatedError(Exception):
    """Ends a command once it has read its input."""


def write(content, name="in.txt"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.fixture
def state(command, monkeypatch, capsys):
    """The problem that `run` would sample, which fixes its draws, and what it said."""

    def stop(problem, *_):
        raise StatedError(problem)

    def state(*arguments):
        with pytest.raises(StatedError) as stated:
            command("run", *arguments)
        (problem,) = stated.value.args
        return replace(problem, genes=(replace(problem.genes[0], name=""),)), capsys.readouterr()[1]

    monkeypatch.setattr(launch, "complete_moves", stop)
    return state


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "latin-1")),
        CLEAN.replace("\n", "\r"),
        MESSY,
        ALIGNED,
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
    ids=["mark", "utf-16", "latin-1", "cr", "messy", "aligned", "gzip"],
)
def test_a_variant_states_the_clean_problem_from_a_file_or_a_pipe(state, monkeypatch, content):
    clean, said = state(write(CLEAN))
    assert "Alphabet: protein (detected)" in said and "Warning" not in said
    assert state(write(content)) == (clean, said)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("in.txt").read_bytes())))
    assert state("-") == (clean, said)


@pytest.mark.parametrize("kind", [*FORMATS, "genbank"])
def test_each_format_states_the_same_problem(state, kind):
    """The rows are long enough to be written in several blocks."""
    long = "".join(
        f"{line}\n" if line[0] == ">" else f"{line * 100}\n" for line in ALIGNED.splitlines()
    )
    records = list(SeqIO.parse(write(long.replace("é", "e"), "in.fasta"), "fasta"))
    for record in records:
        record.annotations["molecule_type"] = "protein"
    SeqIO.write(records, "in.txt", kind)
    problem, said = state("in.fasta", "--fix-alignment")
    said = said.replace(" (detected)", "") if kind in ("nexus", "genbank") else said  # declared
    assert state("in.txt", "--fix-alignment") == (problem, said)
    assert state("in.txt")[0].genes[0].sequences[2] == "MKLAWEFGIK" * 100


def test_a_messy_file_gives_the_draws_of_the_clean_one(command):
    assert command("run", write(CLEAN), "-o", "clean", *SHORT).status == 0
    messy = write(gzip.compress(MESSY.encode("utf-16")), "messy.fa.gz")
    assert command("run", messy, *SHORT).status == 0
    assert exported(Path("messy.coalign")) == exported(Path("clean"))


@pytest.mark.parametrize(
    "family",
    [
        {"a|b/c:d": "MKBZJXUO?LEF", "(e,'f');<g>&é": "MKBZJXUO?LEF"},
        {"1": "ACGTURYSWKMBDHVN?", "007": "ACGTUACGT", "#3": "ACGTUACGT"},
    ],
    ids=["two identical proteins", "three nucleotides"],
)
def test_odd_names_and_letters_are_written_back(command, family):
    alphabet = ("--alphabet", "dna") if "1" in family else ()
    source = write("".join(f">{name}\n{row}\n" for name, row in family.items()))
    assert command("run", source, "-o", "run", *SHORT, *alphabet).status == 0
    found = AlignIO.read("run/consensus.fasta", "fasta")
    assert {record.id: str(record.seq).replace("-", "") for record in found} == family
    for name in ("consensus.nwk", "consensus.nex"):
        assert set(parse_tree(Path("run", name).read_text("utf-8"), name).names) == set(family)


def test_whole_headers_and_a_resolved_tree_are_noted(state):
    source = write("".join(f">Homo {name}\nACGT\n" for name in "abcde"))
    tree = write("[&R] (('Homo a':0,Homo_b,Homo_c:1)95:1,(Homo_d:1,Homo_e:1)[x]:1);", "t.nwk")
    problem, said = state(source, "--tree", tree)
    assert problem.taxa[0] == "Homo_a" and len(problem.tree.parents) == 8
    notes = ("whole header", "root is dropped", "1 polytomy", "1 length is missing", "of 0 or less")
    assert all(note in said for note in notes)


@pytest.mark.parametrize(
    ("content", "tree", "cause"),
    [
        (CLEAN + ">b\nMK\n", None, "in.txt: the name 'b' is repeated (sequences 2, 4)"),
        (CLEAN + ">d\n", None, "in.txt: sequence 4, 'd', is empty"),
        (CLEAN + ">d\nMK*L\n", None, "in.txt: sequence 4, 'd', has '*' at residue 3"),
        (CLEAN + ">d\nMK@L\n", None, "in.txt: sequence 4, 'd', has '@' at residue 3"),
        (">d\nMKL\n", None, "in.txt holds a single sequence, 'd'"),
        (CLEAN, "(cafe,b,c);", "t.nwk: the names do not match the sequences. Only in the tree"),
    ],
    ids=["repeated", "empty", "stop", "foreign", "single", "tree"],
)
def test_a_refusal_exits_2_and_leaves_no_folder(command, content, tree, cause):
    options = ("--tree", write(tree, "t.nwk")) if tree else ()
    status, _, errors = command("run", write(content), "-o", "run", *options)
    assert (status, cause in errors, Path("run").exists()) == (2, True, False)


def test_a_fixed_tree_may_not_have_a_polytomy(command):
    source = write("".join(f">{name}\nACGT\n" for name in "abcde"))
    tree = write("((a,b,c),d,e);", "t.nwk")
    status, _, errors = command("run", source, "-o", "run", "--tree", tree, "--fix-tree")
    assert (status, "t.nwk has a polytomy" in errors, Path("run").exists()) == (2, True, False)


@pytest.mark.parametrize("mode", [(), ("--optimize",)], ids=["sampling", "optimising"])
def test_warnings_are_kept_in_the_results(command, mode):
    source = write(f"lost\nMKVLAWEFGHIK\n{CLEAN}><i>&\nXXXXXXXXXXXX\n")
    errors = command("run", source, "-o", "run", *(mode or SHORT)).errors
    assert command("summarize", "run").status == 0
    lost, empty = json.loads(Path("run/summary.json").read_text())["warnings"]
    assert "lack its '>'" in lost and empty.startswith("'<i>&' looks empty")
    assert f"Warning: {lost}\nWarning: {empty}\n" in errors
    if not mode:
        page = Path("run/report.html").read_text("utf-8")
        assert "<i>&" not in page and all(x in html.unescape(page) for x in (lost, empty))


def test_a_doubt_is_voiced_even_when_quiet_and_the_alphabet_settles_it(state):
    source = write("".join(f">{name}\n{'GAGCAGTAGGSAGTCAGAGK' * 3}\n" for name in "ab"))
    assert "Warning: the sequences are read as dna" in state(source, "--quiet")[1]
    assert state(source, "--alphabet", "protein")[1].endswith("Alphabet: protein.\n")


@pytest.mark.parametrize(
    ("arguments", "nearest"),
    [
        ("rnu in.txt", "run"),
        ("run in.txt --burnin 3", "--burn-in"),
        ("run in.txt --model WGA+G4", "WAG"),
        ("run in.txt --model WAG+gamma", "+G"),
        ("run in.txt --indel tfk91", "tkf91"),
        ("run in.txt --alphabet protien", "protein"),
        ("run in.txt --prior alpah=fixed(1)", "alpha"),
        ("run in.txt --prior alpha=lognromal(0,1)", "lognormal"),
        ("run in.txt --prior alpha=exp(1)", "exponential"),
        ("run in.txt --move srp=1", "spr"),
        ("run in.txt --config run.toml", "max-time"),
    ],
)
def test_a_mistyped_name_points_to_the_nearest(command, arguments, nearest):
    write(CLEAN), write("maxtime = 3", "run.toml")
    status, _, errors = command(*arguments.split())
    assert (status, f"Did you mean '{nearest}'?" in errors) == (2, True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"A" * 2**24, 1) * 128, "limit of 64 MB after unzipping"),
        (
            gzip.compress(b"".join(b">%d\n%s\n" % (n, b"MKLE" * 2500) for n in range(200)), 1),
            "GB of memory, but a process's limit (ulimit -v) is 1024 MB",
        ),
    ],
    ids=["2 GB gzipped", "too large a state"],
)
def test_too_much_is_refused_within_a_gigabyte(tmp_path, content, cause):
    done = subprocess.run(
        [*COMMAND, "run", "-", "-o", tmp_path / "run"],
        input=content,
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
    )
    assert cause in done.stderr.decode()
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])


@pytest.mark.long
def test_a_ladder_of_a_thousand_leaves_goes_from_end_to_end(command):
    taxa = [f"t{leaf}" for leaf in range(1000)]
    source = write("".join(f">{taxon}\nACG\n" for taxon in taxa))
    tree = write("(" * 999 + "t0:0.01," + ":0.01):0.01,".join(taxa[1:]) + ":0.01);", "t.nwk")
    assert command("run", source, "--tree", tree, "--fix-tree", "-o", "run", *SHORT).status == 0
    status, trees, _ = command("export", "run", "--trees", "-")
    assert (status, sorted(parse_tree(trees, "trees").names)) == (0, sorted(taxa))
    summary = coalign.load("run").tree
    assert summary.get_distance("t0", "t999", topology_only=True) >= 997
