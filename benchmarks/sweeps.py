"""The CPU time of bare sweeps, by move, in this process and with the default settings."""

import argparse
import time
from collections import Counter
from pathlib import Path
from typing import Any

from samples import markdown_table
from threadpoolctl import threadpool_limits

from coalign.mcmc.move import Move, Tally
from coalign.runs.inputs.problem import state_problem
from coalign.runs.progress import Observer
from coalign.runs.sampler import build
from coalign.runs.settings import Modelling

BURN_IN = 300


@threadpool_limits.wrap(limits=1)
def time_sweeps(files: list[Path], sweeps: int, seed: int = 1) -> tuple[float, float, Counter[str]]:
    """Return the seconds of burn-in, of the sweeps after it, and of each move in those.

    They are the very sweeps of the first chain of a run with this seed and burn-in.
    """
    problem = state_problem(files, Modelling(), Observer())
    chain: Any = build.new_chain(problem, build.move_weights({}), seed, 0)
    chain.sweep(tune=True)  # loads the kernels
    started = time.process_time()
    for _ in range(BURN_IN - 1):
        chain.sweep(tune=True)
    by_move: Counter[str] = Counter()
    for move, _ in chain.moves:
        _clock(move, by_move)
    tuned = time.process_time()
    for _ in range(sweeps):
        chain.sweep(tune=False)
    return tuned - started, time.process_time() - tuned, by_move


def _clock(move: Move[Any], seconds: Counter[str]) -> None:
    run = move.run

    def timed(*arguments: Any) -> Tally:
        started = time.perf_counter()
        tally = run(*arguments)
        seconds[move.name] += time.perf_counter() - started
        return tally

    vars(move)["run"] = timed


def profile(files: list[Path], sweeps: int) -> str:
    """Return a table of each move's proportion of a sweep's time."""
    timings = [time_sweeps([file], sweeps)[1:] for file in files]
    rows = [["a sweep", *(f"{1000 * seconds / sweeps:.1f} ms" for seconds, _ in timings)]]
    for name, _ in timings[0][1].most_common():
        proportions = (by_move[name] / by_move.total() for _, by_move in timings)
        rows.append([f"`{name}`", *(f"{proportion:.0%}" for proportion in proportions)])
    return markdown_table(["", *(f"`{file.stem}`" for file in files)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--sweeps", type=int, default=300)
    options = parser.parse_args()
    print(profile(options.files, options.sweeps))


if __name__ == "__main__":
    main()
