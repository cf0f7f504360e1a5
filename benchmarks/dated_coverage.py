"""Count how often intervals cover the truth, on simulated dated families with indels.

    python benchmarks/dated_coverage.py [--families N] [--clock-model strict|lognormal]

The rate, the population size and the tree come from the priors that the analysis then uses, and the
sequences are given to it unaligned. So a 95% interval should cover in 95% of the families.
"""

import argparse
import math
import tempfile
from pathlib import Path

import numpy as np

from coalign.runs.inputs.problem import state_problem
from coalign.runs.inputs.request import Request
from coalign.runs.progress import Observer
from coalign.runs.sampler import build
from coalign.testing.reference.priors import draw_from
from coalign.testing.reference.time_trees import Ages, Clade, coalesce, parent_of
from coalign.tools.common import Models
from coalign.tools.simulate import SEQUENCES, SimulationOptions, simulate

PRIORS = {
    "clock_rate": "lognormal(-5,0.7)",
    "population_size": "lognormal(2.5,0.5)",
    "clock_spread": "exponential(0.333)",
}
INDELS = {"indel_rate": "0.1", "indel_length": "3"}
YEARS, PRESENT = 30.0, 2020.0
LEVELS = 0.95, 0.5


def newick(
    ages: Ages, clade: Clade, rate: float, spread: float, generator: np.random.Generator
) -> str:
    """Return a clade in substitutions per site, with a new rate on each branch."""
    below = [
        newick(ages, own, rate, spread, generator)
        + f":{(ages[clade] - ages[own]) * rate * generator.lognormal(-(spread**2) / 2, spread)}"
        for own in ages
        if own < clade and parent_of(ages, own) == clade
    ]
    return f"({','.join(below)})" if below else f"t{min(clade)}"


def quantiles_of_truth(seed: int, options: argparse.Namespace, folder: Path) -> dict[str, float]:
    """Simulate and analyse one family, and return the share of the draws below each true value."""
    generator = np.random.default_rng(seed)
    truth = {name: draw_from(prior, generator) for name, prior in PRIORS.items()}
    tips = [0.0, *generator.uniform(0, YEARS, options.taxa - 1)]
    ages = coalesce(tips, truth["population_size"], 0.0, generator)
    root, spread = max(ages, key=len), truth["clock_spread"] * (options.clock_model == "lognormal")
    (folder / "tree").write_text(newick(ages, root, truth["clock_rate"], spread, generator) + ";")
    design = SimulationOptions(folder / "tree", options.taxa, 1.0, options.length, None)
    files = simulate(design, Models("dna", "JC", "rs07", INDELS), seed, Observer())
    (folder / SEQUENCES).write_text(files[SEQUENCES])
    given = {
        "dates": {f"t{tip}": PRESENT - age for tip, age in enumerate(tips)},
        "priors": PRIORS | {name: f"fixed({value})" for name, value in INDELS.items()},
        "clock_model": options.clock_model,
    }
    request = Request.of(
        [folder / SEQUENCES], given | {"model": "JC", "indel": "rs07", "partial": "none"}
    )
    problem = state_problem(request.sources, request.modelling, Observer())
    chain = build.new_chain(problem, build.move_weights({}, clock=True, is_dated=True), seed, 0)
    draws = []
    for sweep in range(-options.sweeps // 4, options.sweeps):
        chain.sweep(tune=sweep < 0)
        draws += [chain.draw().scalars] * (sweep >= 0)
    values = {"clock_rate": truth["clock_rate"], "root_height": ages[root]}
    return {name: float(np.mean([draw[name] < x for draw in draws])) for name, x in values.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clock-model", default="strict")
    for name, default in {"families": 60, "taxa": 6, "length": 100, "sweeps": 200}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        found = [quantiles_of_truth(n, options, Path(folder)) for n in range(options.families)]
    for name in found[0]:
        for level in LEVELS:
            covered = sum(abs(family[name] - 0.5) <= level / 2 for family in found)
            error = math.sqrt(len(found) * level * (1 - level))
            print(
                f"{name}: {covered} of {len(found)} in the {level:.0%} interval, "
                f"where {level * len(found):.0f} ± {error:.1f} are expected"
            )


if __name__ == "__main__":
    main()
