"""The tool `simulate` gives a family with its true alignment, ancestors and tree."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..analysis.phylogeny.trees import named_newick
from ..models.codons import CODON, STANDARD_CODE
from ..models.errors import InputError
from ..models.indel.base import RATE
from ..models.likelihood.float64 import MISSING
from ..models.posterior.fixed_model import FixedModel
from ..models.problem import TreeSpec
from ..models.simulation.family import DrawPath, Simulation, yule_tree
from ..models.simulation.long_indel import LongIndels, length_distribution
from ..models.simulation.transducer import draw_path
from ..models.substitution.model import parse_model
from ..runs.formats import text
from ..runs.formats.alignments import fasta, node_names
from ..runs.formats.names import names_of
from ..runs.formats.newick import parse_tree, unmarked
from ..runs.formats.rows import Record
from ..runs.formats.sequences import Family, check_count, named_alphabet
from ..runs.formats.trees import tree_of
from ..runs.progress import Observer
from .common import Models, ToolInput, set_up

FILES = SEQUENCES, ALIGNMENT, ANCESTORS, TREE = (
    "sequences.fasta",
    "alignment.fasta",
    "ancestors.fasta",
    "tree.nwk",
)


@dataclass(frozen=True)
class SimulationOptions:
    tree: Path | None
    taxa: int
    height: float
    """`taxa` and `height` describe the Yule tree that is drawn if no tree is given."""
    length: int
    long_indel: str | None


def simulate(
    options: SimulationOptions, models: Models, seed: int, observer: Observer
) -> dict[str, str]:
    """Return the text of each file."""
    generator = np.random.default_rng(seed)
    if options.tree:
        taxa, tree = _given_tree(options.tree, observer)
    else:
        taxa = tuple(f"t{number + 1}" for number in range(options.taxa))
        tree = yule_tree(options.taxa, options.height, generator)
    inputs = simulation_input(models, options.length, options.long_indel)
    model = FixedModel(inputs.gene, inputs.values)
    paths: DrawPath = partial(draw_path, model.indels, generator)
    if options.long_indel:
        lengths = length_distribution(options.long_indel)
        paths = LongIndels(inputs.values[RATE.name], lengths, generator).draw_path
    rows = Simulation(model.letters, paths, generator).evolve(tree, options.length)
    states = np.array(list(rows.values()))
    states = states[:, (states != MISSING).any(axis=0)]
    alphabet = inputs.gene.alphabet
    letters = np.array([*alphabet.states, "-" * alphabet.width], bytes)[states]
    leaves = letters[: len(taxa), (states[: len(taxa)] != MISSING).any(axis=0)]
    aligned = [row.tobytes().decode() for row in leaves]
    if not all(sequences := [row.replace("-", "") for row in aligned]):
        observer.warn("a sequence lost all its residues. The other commands will refuse it.")
    names = node_names(taxa, len(rows))
    labels = [*names, ""][: len(tree.parents)]
    return {
        SEQUENCES: fasta(taxa, sequences),
        ALIGNMENT: fasta(taxa, aligned),
        ANCESTORS: fasta(names, [row.tobytes().decode() for row in letters]),
        TREE: named_newick(np.array(tree.parents), np.array(tree.lengths), labels) + "\n",
    }


def simulation_input(models: Models, length: int, long_indel: str | None) -> ToolInput:
    """Return the models for a simulation. Without sequences, counted frequencies are equal."""
    if long_indel and (models.indel or "indel_length" in models.sets):
        raise InputError("--long-indel takes the place of --indel and of indel_length.")
    kind = parse_model(models.model).kind if models.model else "proteins"
    name = models.alphabet or {"nucleotides": "dna", "codons": CODON}.get(kind, "protein")
    alphabet = named_alphabet(name, models.code or STANDARD_CODE)
    each_once = Family("", ("a", "b"), ("".join(alphabet.states),) * 2, alphabet)
    inputs = set_up(each_once, models, "rs07")
    if "sequence_length" in models.sets:
        return inputs
    return inputs._replace(values={**inputs.values, "sequence_length": float(length)})


def _given_tree(path: Path, observer: Observer) -> tuple[tuple[str, ...], TreeSpec]:
    label = text.describe(path)
    written = parse_tree(text.read_text(path), label)
    records = [Record(name, name, "") for name in map(unmarked, written.names)]
    check_count(records, label)
    taxa = names_of(records, label, observer.note)
    tree, has_lengths = tree_of(written, label, taxa, observer.note, rooted=True, fixed=True)
    if not has_lengths:
        raise InputError(f"{label}: a simulation needs a length on every branch.")
    return taxa, tree
