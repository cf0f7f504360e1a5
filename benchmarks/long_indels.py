"""Figure 3 of Knudsen and Miyamoto (2003): their pair HMM against the simulated process."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from samples import markdown_table

from coalign.models.indel.km03 import published_transitions
from coalign.models.pairs.training import gap_blocks
from coalign.models.simulation.long_indel import LongIndels, length_distribution

EVENTS = (0.04, 0.08, 0.12, 0.16, 0.2)
"""`EVENTS` holds values of rt: the insertions at each place, and the deletions."""
EXTENSIONS = np.arange(10) / 10
ENTRIES = "T01", "T11", "T12"
_LENGTH, _EDGE, _PAIRS = 2000, 100, 40


def simulated(events: float, extension: float, generator: np.random.Generator) -> list[float]:
    """Estimate T01, T11 and T12 by simulation.

    As in the paper, gaps between two matches are broken up as little as can be.
    """
    lengths = length_distribution(f"geometric({1 / (1 - extension)})")
    process = LongIndels(1.0, lengths, generator)
    pairs = (process.draw_rows(_LENGTH, events)[:, _EDGE:-_EDGE] for _ in range(_PAIRS))
    deleted, inserted, _ = np.array([x for p in pairs for x in list(gap_blocks(p))[1:-1]]).T
    gaps = deleted + inserted
    closing, switching = np.sum(gaps > 0), np.sum(deleted * inserted > 0)
    return [closing / len(gaps) / 2, 1 - (closing + switching) / gaps.sum(), switching / gaps.sum()]


def formula(events: float, extension: float) -> list[float]:
    opening, _, stay, switch = published_transitions(events, extension)
    return [opening, stay, switch]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    picture, generator = parser.parse_args().picture, np.random.default_rng(0)
    figure, rows = Figure(figsize=(9, 3), layout="constrained"), []
    panels = figure.subplots(1, len(ENTRIES))
    for shade, events in enumerate(EVENTS):
        points = np.array([simulated(events, a, generator) for a in EXTENSIONS])
        curves = np.array([formula(events, a) for a in EXTENSIONS])
        for axes, name, crosses, curve in zip(panels, ENTRIES, points.T, curves.T, strict=True):
            axes.plot(EXTENSIONS, curve, color=f"C{shade}", label=f"rt = {events}")
            axes.plot(EXTENSIONS, crosses, "x", color=f"C{shade}")
            axes.set(xlabel="a", title=name)
        errors = abs(points - curves)[EXTENSIONS <= 0.5].max(axis=0)
        rows.append([f"{events}", *(f"{error:.3f}" for error in errors)])
    panels[1].legend(frameon=False)
    figure.savefig(picture, dpi=90)
    print(markdown_table(["rt", *(f"{name}: largest error, a ≤ 0.5" for name in ENTRIES)], rows))


if __name__ == "__main__":
    main()
