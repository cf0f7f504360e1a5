"""A plug-in move of the alignment. Run this file to test it for exactness."""

import numpy as np

import coalign


class Slide(coalign.Proposal):
    """Slide a gap by one column on a random branch: exchange two neighbours that differ."""

    name = "slide"
    alters = ("alignment",)

    def prepare(self, state):
        return state.has_ancestors

    def propose(self, state, generator):
        gene = generator.integers(len(state.genes))
        branch = generator.integers(len(state.branches()))
        rows = state.pairwise(branch, gene)
        if not len(before := self.edges(rows)):
            return -np.inf
        left = generator.choice(before)
        rows[:, [left, left + 1]] = rows[:, [left + 1, left]]
        if not state.set_pairwise(branch, rows, gene):
            return -np.inf
        return np.log(len(before) / len(self.edges(rows)))

    def edges(self, rows):
        return np.flatnonzero((rows[:, 1:] != rows[:, :-1]).any(axis=0))


if __name__ == "__main__":
    coalign.testing.check_move(Slide, spaces=["history"], cases=coalign.testing.TINY_CASES)
