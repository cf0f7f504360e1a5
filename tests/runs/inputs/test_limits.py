"""Input and memory beyond their limits are refused."""

import gzip

import pytest

import coalign
from coalign import InputError
from coalign.mcmc.start import blank_state
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.formats import limits
from coalign.runs.formats.newick import parse_tree
from coalign.runs.formats.sequences import read_family
from coalign.runs.inputs import memory
from coalign.runs.inputs.config import read_config

ROWS = "".join(f"s{number} ACGT\n" for number in range(limits.MAX_SEQUENCES + 1))
NEXUS = "#NEXUS\nbegin data; dimensions ntax=2 nchar=4; format {}; matrix\n" + ROWS + "; end;"
TOO_MANY = "limit of 1,000 sequences"
BEYOND = {
    "fasta": (ROWS.replace("s", ">s").replace(" ", "\n"), TOO_MANY),
    "phylip": ("1001 4\n" + ROWS, TOO_MANY),
    "clustal": ("CLUSTAL\n\n" + ROWS, TOO_MANY),
    "stockholm": ("# STOCKHOLM 1.0\n" + ROWS, TOO_MANY),
    "nexus": (NEXUS.format("gap=-"), TOO_MANY),
    "nexus, interleaved": (NEXUS.format("interleave"), TOO_MANY),
    "length": (f">a\nA\n>b\n{'A' * (limits.MAX_LENGTH + 1)}", "'b', has 100,001 residues"),
    "line": (f">a\nA\n>b\nA{'-' * limits.MAX_LINE}", "line 4 is longer than the limit"),
    "lines": ("\n" * limits.MAX_LINES + ">a\nA\n>b\nA\n", "limit of 2,000,000 lines"),
    "name": (f">a\nA\n>b{'b' * limits.MAX_NAME}\nA", "limit of 1,000 characters"),
}


@pytest.mark.parametrize("case", BEYOND)
def test_sequences_past_a_limit_are_refused(tmp_path, case):
    content, cause = BEYOND[case]
    (tmp_path / "input").write_text(content)
    with pytest.raises(InputError, match=f"input.*{cause}"):
        read_family(tmp_path / "input", None, print)


def test_sequences_at_the_limits_are_read(tmp_path):
    row = ("A" * limits.MAX_LENGTH).ljust(limits.MAX_LINE, "-")
    others = "".join(f">{number}\nA\n" for number in range(1, limits.MAX_SEQUENCES))
    (tmp_path / "input").write_text(f">{'a' * limits.MAX_NAME}\n{row}\n{others}")
    family = read_family(tmp_path / "input", None, print)
    assert (len(family.taxa), len(family.sequences[0])) == (1000, 100_000)


@pytest.mark.parametrize(
    ("start", "times", "cause"),
    [("(", 5001, "deeper than"), ("a,", 20_000, "20,000 nodes"), (" ", 2**22, "limit of 4 MB")],
)
def test_a_tree_past_a_limit_is_refused(start, times, cause):
    with pytest.raises(InputError, match=f"given.*{cause}"):
        parse_tree(f"({start * times}a,b);", "given")


def test_only_the_first_tree_of_a_long_file_counts():
    tree = parse_tree("(a,b,c);\n" * 500_000, "given")
    assert (tree.names, tree.has_more) == (["a", "b", "c"], True)


def test_a_config_file_has_a_limit_too(tmp_path):
    (tmp_path / "run.toml").write_bytes(gzip.compress(b"#" * 2**21))
    with pytest.raises(InputError, match="limit of 1 MB after unzipping"):
        read_config(tmp_path / "run.toml")


def problem(taxa, length, alphabet="protein", model="LG+G4"):
    gene = GeneSpec("gene", alphabet, ("A" * length,) * taxa, model, "rs07")
    return Problem(tuple(map(str, range(taxa))), (gene,))


@pytest.mark.parametrize("sizes", [(40, 500), (10, 9000, "dna", "HKY+I+G4"), (50, 99, "dna", "JC")])
def test_the_estimate_follows_what_a_state_allocates(sizes):
    (gene,) = blank_state(Posterior(problem(*sizes))).genes
    parts = gene.messages, gene.messages.patterns, gene.history
    arrays = [gene.scratch_partials, *(value for part in parts for value in vars(part).values())]
    allocated = sum(getattr(array, "nbytes", 0) for array in arrays)
    assert memory.gene_bytes(problem(*sizes)) == pytest.approx(allocated, rel=0.05)


def test_jobs_and_temperatures_multiply_the_need(monkeypatch):
    monkeypatch.setattr(memory, "memory_limits", lambda *_: [2**30])
    memory.check_memory(problem(100, 1000))
    memory.check_memory(problem(10, 150), jobs=2, temperatures=32)
    with pytest.raises(InputError, match=r"estimated 1\d\d\d MB.*container is 1024 MB.*--jobs 2 "):
        memory.check_memory(problem(100, 1000), jobs=4)
    with pytest.raises(InputError, match="fewer --temperatures"):
        memory.check_memory(problem(100, 1000), temperatures=3)


def test_a_run_is_refused_if_its_jobs_do_not_fit(monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "memory_limits", lambda *_: [300 * 2**20])
    with pytest.raises(InputError, match="--jobs 2 would fit"):
        coalign.run({"a": "ACGT", "b": "ACGA"}, output=tmp_path / "run", chains=8, jobs=8)
    assert not (tmp_path / "run").exists()
