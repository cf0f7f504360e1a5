"""Ancestral sequences agree with enumeration and with simulated truth."""

import csv
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from Bio import Phylo

import coalign
from coalign.analysis.alignment.column_map import UNMATCHED, map_to_consensus
from coalign.analysis.ancestors.nodes import find_nodes
from coalign.models.likelihood.float64 import MISSING, node_probabilities
from coalign.models.posterior.fixed_model import FixedModel
from coalign.models.simulation.family import Simulation, yule_tree
from coalign.models.simulation.transducer import draw_path
from coalign.models.trees.tree import Tree
from coalign.runs.progress import Observer
from coalign.runs.results.ancestors import reconstruct
from coalign.runs.results.results import Results
from coalign.runs.store.run_store import RunStore
from coalign.testing.reference.substitution import letters_of
from coalign.tools.common import Models
from coalign.tools.simulate import simulation_input
from tests.app.tools.support import output_of, read_fasta, write_fasta

LEFT, RIGHT, EXTRA = "MKWVTFISLLHDEYCPGA", "NQRYFEHWKDCMPTIG", "WHHC"
FAMILY = {
    **dict.fromkeys(("a", "it's"), LEFT + EXTRA + RIGHT),
    **dict.fromkeys("cd", LEFT.replace("VTF", "ISY") + RIGHT),
    "out": LEFT.replace("HDE", "RNA") + RIGHT.replace("KD", "RE"),
}
QUICK = {"seed": 1, "chains": 1, "burn_in": 40, "thin": 1, "quiet": True}


def evolution_of(model, **sets):
    setting = simulation_input(Models(model=model, sets=sets), 100, None)
    return FixedModel(setting.gene, setting.values)


def test_the_letters_are_those_of_enumeration():
    tree = Tree([(0, 4), (4, 1), (5, 4), (2, 5), (5, 3)], [0.1, 0.7, 0.3, 0.05, 1.2])
    letters, leaves = evolution_of("K80+G4", kappa="3", alpha="0.5").letters, [0, 2, MISSING, 1]
    reference = letters_of("K80+G4", {"kappa": 3, "alpha": 0.5})
    steps, joint = reference.transitions(tree.lengths), np.zeros((4, 4))
    for rate, x, y in product(range(4), repeat=3):
        a, b, middle, _, d = steps[:, rate]
        joint[x, y] += a[x, 0] * b[x, 2] * middle[x, y] * d[y, 1]
    found = node_probabilities(tree, letters, np.array(leaves)[:, None], letters.on_branches(tree))
    assert found[4:, 0] == pytest.approx(np.array([joint.sum(1), joint.sum(0)]) / joint.sum())


def test_an_insertion_is_placed_on_its_branch(command):
    result = coalign.run(FAMILY, output="run", model="LG", draws=60, **QUICK)
    output_of(command, "ancestors", "run", "--outgroup=out")
    tree, rows = Phylo.read("run/ancestors.nwk", "newick"), read_fasta("run/ancestors.fasta")
    assert "out" in [child.name for child in tree.root.clades] and len(tree.root.clades) == 2
    young, old = (tree.get_path("a")[index].name for index in (-2, 0))
    assert rows[young] == FAMILY["a"] and rows[old] == f"{LEFT}----{RIGHT}"
    indels = list(csv.DictReader(Path("run/indels.tsv").read_text().splitlines(), delimiter="\t"))
    best = max(indels, key=lambda indel: float(indel["probability"]))
    assert list(best.values())[1:-1] == [old, young, "insertion", "19", "22", "4"]
    assert f"<td>{young}</td>" in Path("run/report.html").read_text()

    printed = output_of(command, "ancestors", "run", "--clade=a,it's", "-o", "one")
    assert printed.split()[1] == FAMILY["a"]
    found = result.ancestors(outgroup=["c", "d"])
    assert found.probabilities["sequences"].sum(axis=2) == pytest.approx(1)
    assert {"c", "d"} in [set(child.get_leaf_names()) for child in found.tree.children]
    for options, cause in (
        (["--outgroup=a,c"], "not one side of any branch"),
        (["--outgroup=out", "--clade=a,out"], "is the root"),
        (["--clade=a"], "two or more"),
    ):
        status, _, errors = command("ancestors", "run", *options)
        assert status == 2 and cause in errors


def test_a_clock_roots_the_tree_and_a_lacking_taxon_has_no_indels(command):
    files = [write_fasta("whole", FAMILY), write_fasta("part", dict(list(FAMILY.items())[1:]))]
    found = coalign.run(files, model="LG", clock=True, draws=30, **QUICK).ancestors()
    assert len(found.tree.children) == 2
    assert not [x for x in found.indels if (x["gene"], x["child"]) == ("part", "a")]


def outcomes_of_one_family(folder, generator):
    """[inner node, site, letter or gap]: the probabilities, and whether each is true."""
    evolution, taxa = evolution_of("K80", kappa="3", indel_rate="0.06"), 6
    truth = yule_tree(taxa, 0.4, generator)
    simulation = Simulation(
        evolution.letters, partial(draw_path, evolution.indels, generator), generator
    )
    states = np.array(list(simulation.evolve(truth, 120).values()))
    given = {
        f"t{n}": "".join("ACGT"[x] for x in row if x >= 0) for n, row in enumerate(states[:taxa])
    }
    coalign.run(given, output=folder, model="K80", indel="rs07", draws=400, **QUICK)
    results = Results.of(RunStore.open(folder))
    found = reconstruct(results, (), (), Observer())
    matched = map_to_consensus(
        states[:taxa] != MISSING, results.consensus.present.T, may_cross=True
    )
    nodes = np.array(list(find_nodes(Tree.from_parents(truth.parents, truth.lengths), found.nodes)))
    probabilities = found.genes[0][1].probabilities()
    true = np.full(probabilities.shape[:2], MISSING)
    true[:, matched[matched != UNMATCHED]] = states[nodes[found.inner]][:, matched != UNMATCHED]
    return np.stack([probabilities, true[:, :, None] % 5 == np.arange(5)]).reshape(2, -1, 5)


@pytest.mark.long
def test_the_probabilities_are_calibrated(tmp_path, effort, seed):
    generator, families = np.random.default_rng(seed), range(round(3 * effort))
    outcomes = np.hstack([outcomes_of_one_family(tmp_path / str(n), generator) for n in families])
    for name, part in (("letters", outcomes[:, :, :-1]), ("gaps", outcomes[:, :, -1])):
        probability, is_true = part.reshape(2, -1)
        bins = (probability * 5).astype(int).clip(max=4)
        counts, expected, observed = (np.bincount(bins, x) for x in (None, probability, is_true))
        print(name, counts, (expected / counts).round(3), (observed / counts).round(3))
        # Neighbouring sites and nodes share their fate, so a bin's outcomes vary the more.
        spread = np.sqrt(8 * np.bincount(bins, probability * (1 - probability)))
        assert (abs(observed - expected) < 4 * spread).all()
