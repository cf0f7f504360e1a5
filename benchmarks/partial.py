"""Cut random ends off simulated families, and measure what that does to their trees.

The yardstick is the same data under its true alignment, with N for each residue that was cut.
"""

import argparse
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from samples import markdown_table
from threadpoolctl import threadpool_limits

from coalign.runs.formats.newick import parse_tree
from coalign.runs.formats.trees import tree_of
from coalign.runs.inputs.problem import state_problem
from coalign.runs.progress import Observer
from coalign.runs.sampler import build
from coalign.runs.settings import Modelling
from coalign.tools.common import Models
from coalign.tools.simulate import ALIGNMENT, TREE, SimulationOptions, simulate

TAXA, LENGTH, HEIGHT, MODEL = 10, 250, 0.15, "HKY"
CUT_CHANCE, LEAST_CUT, MOST_CUT = 0.35, 0.1, 0.4
"""Each end is cut with this chance, by between these shares of the sequence."""
BURN_IN = 100
YARDSTICK = "padded, true alignment"

Rows = dict[str, str]


def splits_of(parents: NDArray[np.integer] | tuple[int, ...]) -> set[frozenset[int]]:
    """Return a tree's inner splits, each as its side without the first taxon."""
    below: list[set[int]] = [set() for _ in parents]
    for leaf in range(TAXA):
        node = leaf
        while node >= 0:
            below[node].add(leaf)
            node = parents[node]
    sides = (set(range(TAXA)) - clade if 0 in clade else clade for clade in below)
    return {frozenset(side) for side in sides if 1 < len(side) < TAXA - 1}


def family(seed: int) -> tuple[Rows, Rows, set[frozenset[int]]]:
    """Return the cut sequences, their padded true alignment and the true splits."""
    options = SimulationOptions(None, TAXA, HEIGHT, LENGTH, "zipf(1.7,30)")
    files = simulate(options, Models(model=MODEL), seed, Observer())
    generator, cut, padded = np.random.default_rng([seed, 1]), {}, {}
    for record in files[ALIGNMENT].split(">")[1:]:
        name, *lines = record.split()
        row = np.array(list("".join(lines)))
        sites = np.flatnonzero(row != "-")
        shares = generator.uniform(LEAST_CUT, MOST_CUT, 2) * (generator.random(2) < CUT_CHANCE)
        left, right = (shares * len(sites)).astype(int)
        kept = sites[left : len(sites) - right]
        row[np.setdiff1d(sites, kept)] = "N"
        cut[name], padded[name] = "".join(row[kept]), "".join(row)
    written = parse_tree(files[TREE], TREE)
    tree, _ = tree_of(written, TREE, tuple(cut), Observer().note, rooted=True, fixed=True)
    return cut, padded, splits_of(tree.parents)


def errors(
    rows: Rows, modelling: Modelling, truth: set[frozenset[int]], sweeps: int
) -> tuple[int, float, float]:
    """Return the majority-rule tree's wrong and missed splits, and false splits' sum and most."""
    problem = state_problem([rows], modelling, Observer())
    chain = build.new_chain(problem, build.move_weights({}), 1, 0)
    counts: Counter[frozenset[int]] = Counter()
    for sweep in range(BURN_IN + sweeps):
        chain.sweep(tune=sweep < BURN_IN)
        if sweep >= BURN_IN:
            counts.update(splits_of(chain.draw().parents))
    majority = {split for split, count in counts.items() if 2 * count > sweeps}
    false = [count / sweeps for split, count in counts.items() if split not in truth]
    return len(majority ^ truth), sum(false), max(false, default=0.0)


def table_rows(families: int, sweeps: int) -> Iterator[list[str]]:
    found: dict[str, list[tuple[int, float, float]]] = {}
    for seed in range(families):
        cut, padded, truth = family(seed)
        ways = {YARDSTICK: (padded, Modelling(model=MODEL, fix_alignment=True, partial="none"))}
        for word in ("auto", "none"):
            ways[f"`--partial {word}`"] = cut, Modelling(model=MODEL, partial=word)
        for name, (rows, modelling) in ways.items():
            found.setdefault(name, []).append(errors(rows, modelling, truth, sweeps))
    for name, own in found.items():
        excess = np.array(own) - found[YARDSTICK]
        cells = [f"{mean:.2f}" for mean in np.mean(own, axis=0)]
        if name != YARDSTICK:
            spread = excess.std(axis=0, ddof=1) / np.sqrt(families)
            pairs = zip(cells, excess.mean(axis=0), spread, strict=True)
            cells = [f"{cell} ({more:+.2f} ± {error:.2f})" for cell, more, error in pairs]
        yield [name, *cells]


@threadpool_limits.wrap(limits=1)
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", type=int, default=30)
    parser.add_argument("--sweeps", type=int, default=400)
    options = parser.parse_args()
    header = ["", "Robinson-Foulds distance", "support of all false splits", "of the likeliest"]
    print(markdown_table(header, table_rows(options.families, options.sweeps)))


if __name__ == "__main__":
    main()
