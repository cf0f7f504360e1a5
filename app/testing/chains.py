"""This module builds whole chains, and puts their states in the reference's terms."""

from ..mcmc.chain import Chain
from ..mcmc.state import State
from ..models.compiled.random import Random
from ..models.draws import StoredDraw, unpack_columns
from ..models.problem import Problem
from ..moves.library import moves_on
from .reference.histories import Homology, homology
from .reference.trees import Phylogeny, hang
from .space import Space
from .statistics import clades_of


def tuned_chain(
    space: Space,
    problem: Problem,
    seed: int | list[int],
    burn_in: int,
    heat: float = 1.0,
    spare_weight: float = 0.5,
) -> Chain:
    """Return a chain of all the moves. Those that are off by default get `spare_weight`."""
    random = Random(seed)
    state = space.starting_state(problem, random)
    state.set_heat(heat)
    moves = moves_on(problem.state).values()
    weighted = [(move(), move.default_weight(problem.clock) or spare_weight) for move in moves]
    chain = Chain(state, weighted, random)
    for _ in range(burn_in):
        chain.sweep(tune=True)
    return chain


def phylogeny_of(state: State) -> Phylogeny:
    """Return the state's tree in the reference's form, with the state's own node numbers."""
    return hang([(a, b) for a, b in state.tree.source.reshape(-1, 2).tolist()], state.tree.lengths)


def splits_of(draw: StoredDraw) -> dict[int, float]:
    """Return the length of each split, as `Phylogeny.splits` names them.

    A root's two branches add up.
    """
    parents, leaves = draw.parents.tolist(), len(draw.parents) // 2 + 1
    below = clades_of(parents, leaves)
    lengths: dict[int, float] = {}
    for node, length in enumerate(draw.lengths[:-1].tolist()):
        split = below[node] ^ ((1 << leaves) - 1) if below[node] & 1 else below[node]
        lengths[split] = lengths.get(split, 0.0) + length
    return lengths


def homology_of(draw: StoredDraw, gene: int = 0) -> Homology:
    return homology(unpack_columns(draw.alignments[gene], len(draw.parents) // 2 + 1).T)
