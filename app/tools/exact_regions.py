"""This module fits the table of `exact` to the time and the memory that it may take."""

import math

import numpy as np
from numpy.typing import NDArray

from ..models.errors import InputError
from ..models.exact.bands import Bands
from ..models.exact.region import Region
from ..models.exact.slices import Recursion
from ..models.exact.tree_transducer import compose_tree
from ..models.posterior.fixed_model import FixedModel, Values
from ..models.trees.tree import Tree
from ..runs.inputs.memory import require_memory
from .common import ToolInput

FITTING_WORK, BOUNDING_WORK, _FINAL_WORK = 1e8, 2e9, 4e9
"""These limits bound what a region of automatic width may cost. Work is cells times transitions."""
_TABLE_BYTES, _BLOCK_BYTES, _SLICES_HELD = 2**30, 2**27, 4
"""These limits bound a table that is held whole, and a block of its slices."""
_MOST_TIMES_THE_DEFAULT = 100
IMPOSSIBLE = "no alignment is possible within this --width, with these values."
_CONTEXT_BYTES, _MASK_BYTES, _MASK_WORK = 16, 48, 30


class Regions:
    """`Regions` chooses bands by what they cost, and lists the cells of those that fit."""

    def __init__(self, inputs: ToolInput, tree: Tree, guide: NDArray[np.bool_]) -> None:
        self._inputs, self._guide = inputs, guide[:, guide.any(axis=0)]
        machine = compose_tree(tree, FixedModel(inputs.gene, inputs.values).indels)
        if machine is None:
            raise InputError("the indel model has no pair HMM for these branches and values.")
        masks, contexts = 1 << tree.leaves, len(machine.start)
        self._work = machine.steps.nnz + masks * (contexts + _MASK_WORK)
        self._bytes = _CONTEXT_BYTES * contexts + _MASK_BYTES * masks
        self.table_cells = _TABLE_BYTES / self._bytes

    def cells_within(self, work: float) -> float:
        return min(work / self._work, self.table_cells)

    def of_width(self, width: int) -> Bands:
        return Bands.around(self._guide, width)

    def final(self, width: int | None) -> Bands:
        """Return the bands of this width, or of the default one. A few slices must fit."""
        bands = self.of_width(width) if width else self.widest(self.cells_within(_FINAL_WORK))
        if (times := bands.count() * self._work / _FINAL_WORK) > _MOST_TIMES_THE_DEFAULT:
            raise InputError(
                f"a table of width {bands.width} takes {times:,.0f} times the work of the default "
                f"one, over the limit of {_MOST_TIMES_THE_DEFAULT}. Give a smaller --width."
            )
        self._require(_SLICES_HELD * bands.count() / (bands.lengths[0] + 1), bands)
        return bands

    def widest(self, cells: float, limit: float = math.inf) -> Bands:
        """Return the widest bands of no more than so many cells, and at least the narrowest."""
        limit, width = min(limit, max(map(len, self._inputs.gene.sequences))), 1
        while width < limit:
            wider = int(min(limit, width + 1 + width // 4))
            if self.of_width(wider).count() > cells:
                break
            width = wider
        return self.of_width(width)

    def listed(self, bands: Bands) -> Region:
        self._require(bands.count(), bands)
        return Region(bands.cells(), self._inputs.gene.sequences)

    def recursion(self, tree: Tree, values: Values) -> Recursion:
        model = FixedModel(self._inputs.gene, values)
        if (machine := compose_tree(tree, model.indels)) is None:
            raise InputError(IMPOSSIBLE)
        sequences = self._inputs.gene.sequences
        return Recursion(tree, model, machine, sequences, _BLOCK_BYTES / self._bytes)

    def _require(self, cells: float, bands: Bands) -> None:
        advice = "Give a smaller --width, or fewer sequences."
        require_memory(cells * self._bytes, f"a table of width {bands.width}", advice)
