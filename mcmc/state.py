"""Every state has a tree, parameter values, and an alignment of each gene."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..models.compiled.jit import kernel
from ..models.compiled.struct import Ints
from ..models.draws import ROOT_HEIGHT, StoredDraw
from ..models.likelihood.message_cache import length_changed
from ..models.parameters import Value
from ..models.posterior.gene import GeneState
from ..models.posterior.posterior import Posterior
from ..models.posterior.underflow import may_underflow, nears_underflow
from ..models.priors import log_density
from ..models.trees.clock import BIRTH_RATE, Clock
from ..models.trees.rooted import RootedTree
from ..models.trees.tree import Tree, exchange_sources

LEAST_TABLE = 1 << 23
"""The Forward table, which the genes of a state share, holds at least this many numbers."""

Saved = dict[str, NDArray[Any]]


def section(saved: Mapping[str, NDArray[Any]], name: str) -> Saved:
    """Return the entries under `name/`, without that prefix."""
    prefix = f"{name}/"
    return {key.removeprefix(prefix): a for key, a in saved.items() if key.startswith(prefix)}


def as_section(name: str, saved: Mapping[str, NDArray[Any]]) -> Saved:
    return {f"{name}/{key}": np.array(array) for key, array in saved.items()}


class State(ABC):
    """A state is a point of the posterior.

    Python code changes it through the `set_` methods alone. These keep the caches right, and note
    how to take the change back.
    """

    genes: list[GeneState]
    has_ancestors = False
    """This says whether the state holds a pairwise alignment for each branch."""

    def __init__(self, posterior: Posterior, tree: Tree) -> None:
        self.posterior, self.tree = posterior, tree
        self.values: dict[str, Value] = {}
        self._log_values_prior: float | None = 0.0
        self.heat = self.indel_power = 1.0
        self.clock: Clock | None = None
        """The root and the heights, if there is a clock. The tree's lengths follow from them."""
        if posterior.problem.clock:
            self.clock = Clock(tree, BIRTH_RATE.start(posterior.tree_prior.distribution))
        self._undo: list[Callable[[], None]] = []

    @abstractmethod
    def log_substitution_likelihood(self, gene: int) -> float:
        """Return a gene's log substitution likelihood, given all else."""

    @abstractmethod
    def log_alignment_prior(self) -> float:
        """Return the log indel prior: that of the alignments, given tree and parameters."""

    @abstractmethod
    def alignments(self) -> tuple[NDArray[np.uint8], ...]:
        """Return each gene's alignment of the leaves, packed as in a `StoredDraw`."""

    def log_likelihood(self) -> float:
        return sum(map(self.log_substitution_likelihood, range(len(self.posterior.genes))))

    def own_scalars(self) -> dict[str, float]:
        """Return what this state space adds to the trace."""
        return {}

    def grow_buffers(self) -> None:  # noqa: B027
        """Enlarge, between moves, any buffer that is nearly full. The point stays where it is."""

    def choose_scaling(self) -> None:
        """Scale each rate category by itself in the genes that need it, and only in those."""
        for index, gene in enumerate(self.genes):
            if is_at_risk := may_underflow(gene):
                self.log_substitution_likelihood(index)  # a state may set its histories only now
            gene.messages.scale_by_class(is_at_risk and nears_underflow(gene))

    def log_prior(self) -> float:
        """Return the log prior density of the tree and the parameters."""
        log = self._log_prior_of_values()
        if self.clock:
            log += log_density(self.posterior.tree_prior.distribution, self.clock.birth_rate)
        return log + self.log_tree_prior(self.tree)

    def log_tree_prior(self, tree: Tree, rooted: RootedTree | None = None) -> float:
        """Return a tree's log prior. With a clock it is a density of heights, at our birth rate.

        A tree whose root is not ours must come with it.
        """
        if self.clock and not self.posterior.tree_prior.allows_rooted(rooted or self.clock):
            return -np.inf
        birth_rate = self.clock.birth_rate if self.clock else None
        return self.posterior.tree_prior.log_density(tree, birth_rate)

    def log_target(self) -> float:
        """Return the log density that the chain samples: the power posterior at its heat."""
        log_prior = self.log_prior()
        if log_prior == -np.inf:
            return log_prior
        return (
            log_prior
            + self.indel_power * self.log_alignment_prior()
            + self.heat * self.log_likelihood()
        )

    def set_values(self, values: Mapping[str, Value]) -> None:
        old = {name: self.values[name] for name in values if name in self.values}
        self._undo.append(lambda: self._take_values(old))
        self.note_values(values)
        # The models need not make sense of what the prior rules out.
        if self.posterior.log_prior(values) > -np.inf:
            self._take_values(values)

    def note_values(self, values: Mapping[str, Value]) -> None:
        """Record for good the values that a kernel has already given to the models."""
        self.values.update(values)
        self._log_values_prior = None

    def _log_prior_of_values(self) -> float:
        if self._log_values_prior is None:
            self._log_values_prior = self.posterior.log_prior(self.values)
        return self._log_values_prior

    def _take_values(self, values: Mapping[str, Value]) -> None:
        self.note_values(values)
        posterior = self.posterior
        for gene in {gene for name in values for gene in posterior.variables[name].genes}:
            changed = {own for name, own in posterior.names[gene].items() if name in values}
            self.genes[gene].set_values(self.gene_values(gene), changed)

    def gene_values(self, gene: int) -> dict[str, Value]:
        return self.posterior.gene_values(gene, self.values)

    def set_lengths(self, lengths: NDArray[np.float64]) -> None:
        old = self.tree.lengths.copy()
        self._undo.append(lambda: self.set_lengths(old))
        self.tree.lengths[:] = lengths
        changed = np.flatnonzero(old != self.tree.lengths)
        for gene in self.genes:
            _forget_branches(gene, changed)

    def branches(self) -> NDArray[np.int64]:
        """Return the two nodes of each branch, in the order of the lengths. Leaves come first."""
        return self.tree.source.reshape(-1, 2).copy()

    def swap_subtrees(self, one: int, other: int) -> bool:
        """Exchange two branches, with their subtrees, at the opposite ends of a third (an NNI).

        Lengths and alignments stay as they are, so the same call takes it back. Where that cannot
        be, because a history has an indel on the third branch, return False and change nothing.
        """
        if self.clock:
            raise ValueError("subtrees cannot be swapped under a clock")
        centre, *arcs = self.tree.branch_between(int(one), int(other))
        if self._has_indel(centre):
            return False
        self._undo.append(lambda: self._exchange(*arcs))
        self._exchange(*arcs)
        return True

    def _exchange(self, one: int, other: int) -> None:
        _exchange_sources(self.tree, one, other)
        self._topology_changed()

    def _has_indel(self, branch: int) -> bool:
        return False

    @abstractmethod
    def _topology_changed(self) -> None:
        """Bring the caches up to date with a new topology, on which the alignments are the same."""

    def set_clock(self, rooted: RootedTree) -> None:
        """Take on a root and heights. Their unrooted topology must be ours, arc for arc."""
        self._clock_to_change().assign(rooted.arrays())
        self.set_lengths(rooted.tree.lengths)

    def set_heights(self, heights: NDArray[np.float64]) -> None:
        """Move the clock's nodes. The leaves stay at 0."""
        clock = self._clock_to_change()
        clock.heights[:] = heights
        self.set_lengths(clock.lengths())

    def set_birth_rate(self, birth_rate: float) -> None:
        self._clock_to_change().birth_rate = birth_rate

    def _clock_to_change(self) -> Clock:
        if not (clock := self.clock):
            raise ValueError("this state has no clock")
        old = clock.arrays()
        self._undo.append(lambda: clock.assign(old))
        return clock

    def set_heat(self, heat: float) -> None:
        """Raise the substitution likelihood to this power, the inverse temperature.

        The indel prior stays as it is, because a heated one has no finite sum.
        """
        self.heat = heat
        for gene in self.genes:
            gene.heat = heat

    def cool(self, power: float) -> None:
        """Raise the substitution likelihood and the indel prior to a power of 1 or more."""
        self.set_heat(power)
        self.indel_power = power

    def commit(self) -> None:
        """Make the changes so far final."""
        self._undo = []

    def undo(self) -> None:
        """Take back the changes since the last `commit`."""
        for step in self._undo[::-1]:
            step()
        self.commit()

    def draw(self) -> StoredDraw:
        alignments, log_likelihood = self.alignments(), self.log_likelihood()
        if self.posterior.problem.prior_only:  # it is 0 but for rounding
            log_likelihood = 0.0
        scalars = {
            "log_posterior": self.log_prior() + self.log_alignment_prior() + log_likelihood,
            "log_likelihood": log_likelihood,
            "tree_length": float(self.tree.lengths.sum()),
            "alignment_length": float(sum(map(len, alignments))),
            **self.own_scalars(),
            **self.posterior.scalars(self.values),
        }
        if self.clock:
            scalars[ROOT_HEIGHT] = float(self.clock.heights[self.clock.root])
            if not self.posterior.tree_prior.distribution.is_fixed:
                scalars[BIRTH_RATE.name] = self.clock.birth_rate
        return StoredDraw(scalars, *(self.clock or self.tree).as_parents(), alignments)

    def save(self) -> Saved:
        values = {str(i): self.values[name] for i, name in enumerate(self.posterior.variables)}
        clock = as_section("clock", self.clock.arrays() if self.clock else {})
        saved = as_section("tree", self.tree.arrays()) | as_section("values", values) | clock
        scaled = (i for i, gene in enumerate(self.genes) if gene.messages.scales.is_on)
        return saved | {f"genes/{index}/by_class": np.array(True) for index in scaled}

    def restore(self, saved: Saved) -> None:
        self.tree.assign(section(saved, "tree"))
        if self.clock:
            self.clock.assign(section(saved, "clock"))
        arrays = {name: saved[f"values/{i}"] for i, name in enumerate(self.posterior.variables)}
        self.set_values({name: a.copy() if a.ndim else float(a) for name, a in arrays.items()})
        self.commit()
        self._restore_scaling(saved)

    def _restore_scaling(self, saved: Saved) -> None:
        for index, gene in enumerate(self.genes):
            is_on = bool(gene.has_fixed_alignment) and f"genes/{index}/by_class" in saved
            gene.messages.scale_by_class(is_on)


@kernel
def _exchange_sources(tree: Tree, one: int, other: int) -> None:
    exchange_sources(tree, one, other)


@kernel
def _forget_branches(gene: GeneState, branches: Ints) -> None:
    for branch in branches:
        length_changed(gene.messages, 2 * branch)
