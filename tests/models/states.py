"""Engine states with a given tree, history and parameter values."""

from pathlib import Path

import numpy as np
from Bio import SeqIO

from coalign.mcmc.start import blank_state
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import GeneSpec, Problem
from coalign.models.trees.tree import Tree
from coalign.testing.reference.substitution import AMINO_ACIDS, Letters, rate_categories

ROOT = Path(__file__).parents[2]
MEANINGS = {x: x for x in AMINO_ACIDS} | {"B": "DN", "Z": "EQ", "J": "IL", "X": AMINO_ACIDS}


def state_of(tree, rows, sequences, model="JC", indel="rs07", values=(), alphabet="dna", **gene):
    """Values for parameters that these models lack are ignored."""
    spec = GeneSpec("gene", alphabet, tuple(sequences), model, indel, **gene)
    taxa, priors = tuple(map(str, range(tree.leaves))), {"sequence_length": "exponential(100)"}
    state = blank_state(Posterior(Problem(taxa, (spec,), priors)))
    state.set_history(Tree(tree.branches, tree.lengths), [rows])
    state.set_values({name: x for name, x in dict(values).items() if name in state.values})
    state.commit()
    return state


def split_rows(aligned):
    """The flags and the gapless sequences of rows of text."""
    flags = np.array([[letter != "-" for letter in row] for row in aligned])
    return flags, [row.replace("-", "") for row in aligned]


def matrix_text(name):
    return (ROOT / "models/substitution/matrices" / f"{name.lower()}.dat").read_text()


def protein_letters(model, values):
    name, *suffixes = model.split("+")
    numbers = iter(map(float, matrix_text(name).split()[:210]))
    matrix = np.zeros((20, 20))
    for i in range(20):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = next(numbers)
    frequencies = np.array(list(numbers))
    classes = rate_categories(suffixes, values)
    return Letters(matrix, frequencies / frequencies.sum(), *classes, AMINO_ACIDS, MEANINGS)


def globins():
    with (ROOT / "examples/globins10.fasta").open() as file:
        return {record.id: str(record.seq) for record in SeqIO.parse(file, "fasta")}
