"""Compare coalign with BEAST 1 on the dengue genes: one model, one fixed alignment, one core.

    python benchmarks/dated_peer.py [--clocks strict lognormal] [--sweeps N] [--steps N]

It needs Debian's `beast-mcmc`. Both discard the first tenth, and each one's CPU time is that of its
whole command. BEAST's relaxed rate is the median of the branches' rates, and is converted to their
mean. Its prior is on that median, which at this width moves no mean by a visible amount.
"""

import argparse
import math
import tempfile
from pathlib import Path

import jinja2
import numpy as np
from Bio import SeqIO
from programs import COALIGN, cpu_seconds

import coalign
from coalign.analysis.libraries import library

EXAMPLES = Path(__file__).parents[1] / "examples"
LOGNORMALS = {"clock_rate": (-7, 3), "population_size": (3.6, 3), "kappa": (1, 1), "alpha": (0, 1)}

Trace = dict[str, np.ndarray]


def years() -> dict[str, float]:
    lines = (EXAMPLES / "dengue4.csv").read_text().split()[1:]
    return {name: float(year) for name, year in (line.split(",") for line in lines)}


def run_beast(clock: str, steps: int, folder: Path) -> tuple[Trace, float]:
    rows = {row.id: str(row.seq) for row in SeqIO.parse(EXAMPLES / "dengue4.fasta", "fasta")}
    template = jinja2.Template(Path(__file__).with_name("beast.xml").read_text())
    content = {"is_relaxed": clock == "lognormal", "steps": steps, "lognormals": LOGNORMALS}
    (folder / "beast.xml").write_text(template.render(dates=years(), rows=rows, **content))
    command = ["beast-mcmc", "-seed", "1", "-threads", "0", "-beagle_SSE", "beast.xml"]
    seconds = cpu_seconds(command, folder)
    lines = [x for x in (folder / "beast.log").read_text().splitlines() if not x.startswith("#")]
    table = np.genfromtxt(lines, names=True)[len(lines) // 10 :]
    trace = {name: table[name] for name in table.dtype.names[1:]}
    trace["clock_rate"] = trace["clock_rate"] * np.exp(trace.get("clock_spread", 0.0) ** 2 / 2)
    return trace, seconds


def run_coalign(clock: str, sweeps: int, folder: Path) -> tuple[Trace, float]:
    (folder / "dates.csv").write_text("".join(f"{name},{x}\n" for name, x in years().items()))
    command = [
        *(*COALIGN, "run", EXAMPLES / "dengue4.fasta", "-o", "run", "--dates", "dates.csv"),
        *("--fix-alignment", "--indel=none", "--model=HKY+G4m+FO", f"--clock-model={clock}"),
        *(f"--prior={name}=lognormal({mu},{sigma})" for name, (mu, sigma) in LOGNORMALS.items()),
        *(f"--burn-in={sweeps // 10}", f"--draws={sweeps - sweeps // 10}", "--thin=1"),
        *("--chains=1", "--jobs=1", "--seed=1"),
    ]
    seconds = cpu_seconds(command, folder)
    draws = [draw.scalars for draw in coalign.load(folder / "run").draws()]
    return {name: np.array([draw[name] for draw in draws]) for name in draws[0]}, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clocks", nargs="+", default=["strict", "lognormal"])
    parser.add_argument("--sweeps", type=int, default=2000)
    parser.add_argument("--steps", type=int, default=500_000)
    options = parser.parse_args()
    print("| clock | quantity | coalign | BEAST | z | coalign's ESS/s | BEAST's |")
    for clock in options.clocks:
        with tempfile.TemporaryDirectory() as folder:
            theirs, their_seconds = run_beast(clock, options.steps, Path(folder))
            ours, our_seconds = run_coalign(clock, options.sweeps, Path(folder))
        for name in theirs:
            pair = ours[name], theirs[name]
            sizes = [float(library("arviz").ess(x[None])) for x in pair]
            error = math.sqrt(sum(x.var() / size for x, size in zip(pair, sizes, strict=True)))
            print(
                f"| {clock} | `{name}` | {pair[0].mean():.3g} | {pair[1].mean():.3g} "
                f"| {(pair[0].mean() - pair[1].mean()) / error:+.1f} "
                f"| {sizes[0] / our_seconds:.1f} | {sizes[1] / their_seconds:.1f} |"
            )
        print(f"CPU seconds: coalign {our_seconds:.0f}, BEAST {their_seconds:.0f}", flush=True)


if __name__ == "__main__":
    main()
