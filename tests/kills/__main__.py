"""Each run is killed again and again until it ends, with other jobs and checkpoints each time."""

import argparse
import itertools
import random
import shutil
import sys
import tempfile
from collections import Counter
from functools import cache
from importlib import import_module
from pathlib import Path
from signal import SIGINT, SIGKILL, SIGTERM

from tests.kills.attempt import BEFORE_RUN, Aim
from tests.kills.subject import KINDS, SAMPLING_OVER, Subject

OPERATIONS = {
    BEFORE_RUN: 7,
    "checkpoint": 20,
    "merge": 60,
    "recovery": 8,
    "decision": 5,
    "convergence check": 8,
    "summary": 8,
    "results": 30,
}
"""Each window has about this many operations on files."""
KILLS_A_RUN = 12
FRESH_SHARE, TIMED_SHARE, POLITE_SHARE = 0.02, 0.35, 0.1

TOURS = {
    "history": [
        Aim(BEFORE_RUN, 5),
        Aim("checkpoint", 6),
        Aim("merge", 22),
        Aim("summary", 3),
        Aim("summary", 3, SIGINT),
        Aim("results", 9),
    ],
    "converging": [
        Aim("decision", 3),
        Aim("convergence check", 3),
        Aim("convergence check", 3, SIGTERM),
    ],
}
"""The test suite sends these few signals. The other kinds get `SHORT_TOUR`."""
SHORT_TOUR = [Aim("checkpoint", 20)]


def random_signals(subject, generator):
    while True:
        if generator.random() < FRESH_SHARE:
            yield {"seconds": generator.uniform(0, 2) * subject.seconds, "fresh": True}
        elif generator.random() < TIMED_SHARE:
            yield {"seconds": generator.uniform(0, 0.4) * subject.seconds}
        else:
            window = generator.choice(windows_ahead(subject))
            is_polite = generator.random() < POLITE_SHARE
            number = generator.choice([SIGINT, SIGTERM]) if is_polite else SIGKILL
            yield {"aim": Aim(window, generator.randint(1, OPERATIONS[window]), number)}


def windows_ahead(subject):
    if (phase := subject.phase()) == BEFORE_RUN:
        return [BEFORE_RUN, BEFORE_RUN, "merge"]
    if phase == SAMPLING_OVER:
        return ["recovery", "decision", "summary", "results", "results"]
    checks = ["convergence check"] * 3 * (subject.kind == "converging")
    return ["recovery", "decision", "summary", *checks, *["checkpoint", "merge"] * 2]


def tour(subjects, generator):
    for kind in KINDS:
        signals = [{"aim": aim} for aim in TOURS.get(kind, SHORT_TOUR)]
        landed = list(subjects(kind).run_with_kills(signals, generator))
        assert len(landed) == len(signals), f"the {kind} run ended before {signals[len(landed)]}"
        yield from ((kind, name) for name in landed)


def campaign(subjects, generator, kills):
    """Yield where each random signal landed. SIGINT and SIGTERM come on top of the kills."""
    left = kills
    for kind in itertools.cycle(KINDS):
        signals = itertools.islice(
            random_signals(subjects(kind), generator), min(left, KILLS_A_RUN)
        )
        for name in subjects(kind).run_with_kills(signals, generator):
            left -= name.startswith(SIGKILL.name)
            yield kind, name
        print(f"{kills - left} of {kills}", file=sys.stderr, flush=True)
        if not left:
            return


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.kills", description=__doc__)
    parser.add_argument("--kills", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tour", action="store_true", help="a few fixed signals instead")
    options = parser.parse_args()
    import_module("coalign.api")  # and with it, once, all that the commands import late
    generator, scratch = random.Random(options.seed), Path(tempfile.mkdtemp(prefix="kills-"))
    subjects = cache(lambda kind: Subject(kind, scratch, options.seed))
    landed = list(
        tour(subjects, generator) if options.tour else campaign(subjects, generator, options.kills)
    )
    shutil.rmtree(scratch)  # after a failure, it is left to be looked at
    for names in zip(*landed, strict=True):
        for name, count in sorted(Counter(names).items()):
            print(f"{count:6}  {name}")
        print()
    print(f"{len(landed)} signals changed nothing.")


main()
