"""`align`, on a family whose true alignment is known."""

import re
from pathlib import Path

import pytest
from Bio import Phylo

from tests.app.tools.support import json_of, output_of, read_fasta, write_fasta
from tests.runs.support import FAMILY

MODELS = "--model=LG", "--indel=rs07"


def aligned(command, *options):
    """The log probability, and the recall."""
    if not Path("simulated").exists():
        output_of(
            command, "simulate", "--taxa=6", "--length=120", "--height=0.7", "--seed=4", *MODELS
        )
    status, _, notes = command("align", "simulated/sequences.fasta", "-o", "out", *MODELS, *options)
    assert status == 0, notes
    scores = json_of(command, "score", "simulated/alignment.fasta", "out")
    return float(re.search(r"gaps: (\S+)\.", notes)[1]), scores["recall"]


@pytest.mark.parametrize("search", ["sample", "anneal", "overrelax"])
def test_each_stage_raises_the_probability(command, search):
    stages = ["--no-refine"], [], ["--search", search, "--sweeps=20"]
    (first, _), (second, _), (third, recall) = (aligned(command, *options) for options in stages)
    assert first < second <= third
    assert recall > 0.85


@pytest.mark.parametrize("ancestors", ["wildcards", "letters"])
def test_ancestors_are_written_under_their_names_in_the_tree(command, ancestors):
    options = "--search=sample", "--sweeps=3", "--history=history", "--guide-tree=tree"
    assert aligned(command, "--ancestors", ancestors, *options)[1] > 0.8
    rows, tree = read_fasta("history"), Phylo.read("tree", "newick")
    for node in tree.get_nonterminals():
        assert ("*" in rows[node.name]) == (ancestors == "wildcards")
        for child in node.clades if ancestors == "letters" else ():
            pairs = list(zip(rows[node.name], rows[child.name], strict=True))
            same = sum(a == b != "-" for a, b in pairs) / sum("-" not in a + b for a, b in pairs)
            assert same > 0.9 - 1.2 * child.branch_length


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("ancestors", ["wildcards", "letters"])
def test_names_and_letters_come_back_as_they_were(command, count, ancestors):
    family = dict(list(FAMILY.items())[:count])
    text = output_of(command, "align", write_fasta("odd", family), "--ancestors", ancestors)
    assert text.replace("-", "") == Path("odd").read_text("utf-8")
    assert len(set(map(len, text.split()[1::2]))) == 1
