"""Three states of the ten globins, with the values that BAli-Phy 3.6.1 logged for them."""

import io
import json

import pytest
from Bio import Phylo

from coalign.testing.reference.histories import log_history
from coalign.testing.reference.indels import Indels
from coalign.testing.reference.trees import hang
from tests.models.states import ROOT, protein_letters, split_rows, state_of

LOGGED = json.loads((ROOT / "tests/data/globins10-states.json").read_text())


def parse(logged):
    newick = Phylo.read(io.StringIO(logged["tree"]), "newick")
    nodes = newick.get_terminals() + newick.get_nonterminals()
    pairs = [(parent, child) for parent in nodes for child in parent.clades]
    edges = [(nodes.index(parent), nodes.index(child)) for parent, child in pairs]
    tree = hang(edges, [child.branch_length for _, child in pairs])
    rows, sequences = split_rows([logged["rows"][node.name] for node in nodes])
    return tree, rows, sequences[: tree.leaves]


@pytest.mark.parametrize("logged", LOGGED, ids=range(len(LOGGED)))
def test_engine_reproduces_the_logged_values(logged):
    state = state_of(*parse(logged), "LG+G4m", "rs07", logged, "protein")
    assert state.log_likelihood() == pytest.approx(logged["log_likelihood"], abs=1e-3)
    assert state.log_alignment_prior() == pytest.approx(logged["log_history"], abs=1e-3)
    assert state.draw().scalars["indel_count"] == logged["indel_count"]


@pytest.mark.parametrize("logged", LOGGED, ids=range(len(LOGGED)))
def test_reference_reproduces_the_logged_values(logged):
    tree, rows, sequences = parse(logged)
    likelihood = protein_letters("LG+G4m", logged).log_likelihood(tree, rows, sequences)
    assert likelihood == pytest.approx(logged["log_likelihood"], abs=1e-3)
    history = log_history(tree, rows, Indels("rs07", logged))
    assert history == pytest.approx(logged["log_history"], abs=1e-3)
