"""The cost of leaving out each patch of numba: CPU time to compile, and CPU time of a sweep.

Each variant compiles from nothing in a process of its own. The variants then take turns at the
same sweeps, so that other work on the machine slows them all alike.
"""

import argparse
import multiprocessing
import os
import statistics
import tempfile
import time
from contextlib import ExitStack
from multiprocessing.connection import Connection
from pathlib import Path

from coalign.models.compiled.patches import PATCHES

SWEEPS_PER_TURN = 5


def serve(pipe: Connection, omitted: str, files: list[Path]) -> None:
    """Send the time to compile, and then a turn's time and tree length for each file asked for."""
    PATCHES.discard(omitted)  # before any compiled function is defined
    from coalign.runs.inputs.problem import state_problem
    from coalign.runs.progress import Observer
    from coalign.runs.sampler.build import move_weights, new_chain
    from coalign.runs.settings import Modelling

    problems = [state_problem([file], Modelling(), Observer()) for file in files]
    started = time.process_time()
    chains = [new_chain(problem, move_weights({}), 1, 0) for problem in problems]
    for chain in chains:
        chain.sweep(tune=True)
    pipe.send(time.process_time() - started)
    while True:
        chain, started = chains[pipe.recv()], time.process_time()
        for _ in range(SWEEPS_PER_TURN):
            chain.sweep(tune=True)
        pipe.send((time.process_time() - started, float(chain.state.tree.lengths.sum())))


def take_turn(pipe: Connection, file: int) -> tuple[float, float]:
    pipe.send(file)
    return pipe.recv()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--turns", type=int, default=40)
    options = parser.parse_args()
    context, pipes, rows = multiprocessing.get_context("spawn"), {}, {}
    with ExitStack() as stack:
        for omitted in ("none", *sorted(PATCHES)):
            os.environ["COALIGN_CACHE_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
            pipes[omitted], theirs = context.Pipe()
            process = context.Process(target=serve, args=(theirs, omitted, options.files))
            process.start()
            theirs.close()
            stack.callback(process.kill)
            rows[omitted] = [f"compiling {pipes[omitted].recv():.0f} s"]
        for index, file in enumerate(options.files):
            turns = [
                {omitted: take_turn(pipe, index) for omitted, pipe in pipes.items()}
                for _ in range(options.turns)
            ]
            for omitted, row in rows.items():
                ratios = [turn[omitted][0] / turn["none"][0] for turn in turns]
                low, median, high = statistics.quantiles(ratios)
                draws = "same" if turns[-1][omitted][1] == turns[-1]["none"][1] else "other"
                row.append(f"{file.stem} ×{median:.3f} ({low:.3f} to {high:.3f}), {draws} draws")
    for omitted, row in rows.items():
        print(f"without {omitted}: {'; '.join(row)}")


if __name__ == "__main__":
    main()
