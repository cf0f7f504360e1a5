"""What every state space has: a tree, parameter values, and an alignment of each gene."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..models.compiled.jit import kernel
from ..models.compiled.struct import Floats
from ..models.draws import ROOT_HEIGHT, StoredDraw
from ..models.parameters import Value
from ..models.posterior.posterior import Posterior
from ..models.priors import Prior, log_density
from ..models.trees.clock import BIRTH_RATE, Clock, log_yule
from ..models.trees.rooted import RootedTree
from ..models.trees.tree import Tree

Saved = dict[str, NDArray[Any]]


def section(saved: Mapping[str, NDArray[Any]], name: str) -> Saved:
    """The entries under `name/`, without that prefix."""
    prefix = f"{name}/"
    return {key.removeprefix(prefix): a for key, a in saved.items() if key.startswith(prefix)}


def as_section(name: str, saved: Mapping[str, NDArray[Any]]) -> Saved:
    return {f"{name}/{key}": np.array(array) for key, array in saved.items()}


class State(ABC):
    """A point of the posterior.

    Python code changes it through the `set_` methods alone. These keep the caches right, and note
    how to take the change back.
    """

    def __init__(self, posterior: Posterior, tree: Tree) -> None:
        self.posterior, self.tree = posterior, tree
        self.values: dict[str, Value] = {}
        self._log_values_prior: float | None = 0.0
        self.heat = self.indel_power = 1.0
        self.clock: Clock | None = None
        """The root and the heights, if there is a clock. The tree's lengths follow from them."""
        if posterior.problem.clock:
            self.clock = Clock(tree, BIRTH_RATE.start(posterior.birth_prior))
        self._undo: list[Callable[[], None]] = []

    @abstractmethod
    def log_substitution_likelihood(self, gene: int) -> float:
        """The log probability of a gene's letters, given all else."""

    @abstractmethod
    def log_alignment_prior(self) -> float:
        """The log probability of the gaps, given the tree and the parameters."""

    @abstractmethod
    def alignments(self) -> tuple[NDArray[np.uint8], ...]:
        """Each gene's alignment of the leaves, packed as in a `StoredDraw`."""

    @abstractmethod
    def _values_changed(self, gene: int, values: dict[str, Value], changed: set[str]) -> None:
        """Take on one gene's parameter values."""

    @abstractmethod
    def _lengths_changed(self, branches: NDArray[np.intp]) -> None:
        """Drop what was cached for these branches."""

    def log_likelihood(self) -> float:
        return sum(map(self.log_substitution_likelihood, range(len(self.posterior.genes))))

    def own_scalars(self) -> dict[str, float]:
        """What this state space adds to the trace."""
        return {}

    def grow_buffers(self) -> None:  # noqa: B027
        """Housekeeping between moves, which leaves the point where it is."""

    def log_prior(self) -> float:
        """Of the branch lengths and the parameters."""
        log = self._log_prior_of_values()
        if self.clock:
            log += log_density(self.posterior.birth_prior, self.clock.birth_rate)
        if self.clock or "lengths" not in self.posterior.fixed:
            log += self.log_tree_prior(self.tree.lengths)
        return log

    def log_tree_prior(self, lengths: NDArray[np.float64]) -> float:
        """Of a tree with these lengths. With a clock, it is a density of the heights."""
        if self.clock:
            return log_yule(self.clock.birth_rate, lengths)
        return _log_lengths_prior(self.posterior.branch_prior, lengths)

    def log_target(self) -> float:
        """The log density that the chain samples: the posterior, with the letters heated."""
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
            self._values_changed(gene, self.gene_values(gene), changed)

    def gene_values(self, gene: int) -> dict[str, Value]:
        return self.posterior.gene_values(gene, self.values)

    def set_lengths(self, lengths: NDArray[np.float64]) -> None:
        old = self.tree.lengths.copy()
        self._undo.append(lambda: self.set_lengths(old))
        self.tree.lengths[:] = lengths
        self._lengths_changed(np.flatnonzero(old != self.tree.lengths))

    def set_clock(self, rooted: RootedTree) -> None:
        """Take on a root and heights. Their unrooted topology must be ours, arc for arc."""
        self._noted_clock().assign(rooted.arrays())
        self.set_lengths(rooted.tree.lengths)

    def set_heights(self, heights: NDArray[np.float64]) -> None:
        """Move the clock's nodes. The leaves stay at 0."""
        clock = self._noted_clock()
        clock.heights[:] = heights
        self.set_lengths(clock.lengths())

    def set_birth_rate(self, birth_rate: float) -> None:
        self._noted_clock().birth_rate = birth_rate

    def _noted_clock(self) -> Clock:
        if not (clock := self.clock):
            raise ValueError("this state has no clock")
        old = clock.arrays()
        self._undo.append(lambda: clock.assign(old))
        return clock

    def set_heat(self, heat: float) -> None:
        """Raise the likelihood of the letters to this power. The prior of the gaps stays as it is,
        because a heated one has no finite sum."""
        self.heat = heat

    def cool(self, power: float) -> None:
        """Raise the probability of the letters and of the gaps to a power of 1 or more."""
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
            if not self.posterior.birth_prior.is_fixed:
                scalars[BIRTH_RATE.name] = self.clock.birth_rate
        return StoredDraw(scalars, *(self.clock or self.tree).as_parents(), alignments)

    def save(self) -> Saved:
        values = {str(i): self.values[name] for i, name in enumerate(self.posterior.variables)}
        clock = as_section("clock", self.clock.arrays() if self.clock else {})
        return as_section("tree", self.tree.arrays()) | as_section("values", values) | clock

    def restore(self, saved: Saved) -> None:
        self.tree.assign(section(saved, "tree"))
        if self.clock:
            self.clock.assign(section(saved, "clock"))
        arrays = {name: saved[f"values/{i}"] for i, name in enumerate(self.posterior.variables)}
        self.set_values({name: a.copy() if a.ndim else float(a) for name, a in arrays.items()})
        self.commit()


@kernel
def _log_lengths_prior(prior: Prior, lengths: Floats) -> float:
    log = 0.0
    for length in lengths:
        log += log_density(prior, length)
    return log
