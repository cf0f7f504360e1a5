"""Measure how many real families converge, how soon, and whether a second seed confirms them.

Each measurement is kept in a file of the cache folder, so the command can be stopped and repeated,
and --so-far gives the table of what is there. Take a new folder after a change to coalign. The
command needs two cores to itself.
"""

import argparse
import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from panel_runs import ess_rates, program_of, until_converged
from programs import COALIGN, peer_seconds_per_iteration
from race import require_peer
from samples import UNCERTAIN, markdown_table

ROOT = Path(__file__).resolve().parent.parent
LIMITS = {"small": 180, "large": 600}
"""`LIMITS` holds the seconds that a family of each panel may take, on the reference machine."""
_REFERENCE_ITERATION, _TIMED_FOR = 0.28, 45
"""On the reference machine, BAli-Phy takes this long for an iteration on the ten globins."""
_MOST_RATIO = 1.5

Rows = Iterator[tuple[str, str]]


@dataclass
class Study:
    panels: dict[str, list[Path]]
    cache: Path
    baseline: Path | None
    mixing_seconds: float
    given_scale: float | None
    longest: float
    """`longest` cuts runs short of their panel's limit, in seconds of the reference machine."""
    is_measuring: bool

    def cached(self, name: str, measure: Callable[[], Any], again: bool = False) -> Any:
        """Return a measurement, or None if it is not there and none are being made."""
        path = self.cache / f"{name}.json"
        if self.is_measuring and (again or not path.exists()):
            self.cache.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_suffix(".partial")
            unfinished.write_text(json.dumps(measure()))
            unfinished.replace(path)
        return json.loads(path.read_text()) if path.exists() else None

    @cached_property
    def scale(self) -> float:
        """Return this machine's seconds for one second of the reference machine."""
        return self.given_scale or float(self.cached("scale", _measured_scale) or 1)

    def limit(self, panel: str) -> float:
        return min(LIMITS[panel], self.longest)

    def run(self, panel: str, fasta: Path, seed: int) -> dict[str, Any] | None:
        """Return a run to convergence. Its `seconds` are scaled, and infinite beyond the limit."""
        name, limit = f"{_label(fasta)}-seed{seed}", self.limit(panel)
        measure = partial(until_converged, fasta, seed, limit * self.scale)
        if not (run := self.cached(name, measure)):
            return None
        if not run["converged"] and run["max_time"] < limit * self.scale:
            if not self.is_measuring:
                return None
            run = self.cached(name, measure, again=True)
        seconds = run["seconds"] / self.scale
        _log(f"{name}: {seconds:.0f} s, {run['draws']} draws, {run['limiting'] or 'converged'}")
        return dict(run, seconds=seconds if run["converged"] and seconds <= limit else math.inf)

    def rates(self, fasta: Path, version: str) -> dict[str, float | None]:
        program = self._baseline_program if version == "baseline" else COALIGN
        name = f"{_label(fasta)}-{version}-{self.mixing_seconds:g}s"
        return self.cached(name, partial(ess_rates, fasta, program, self.mixing_seconds)) or {}

    @cached_property
    def _baseline_program(self) -> list[str]:
        assert self.baseline
        return program_of(self.baseline, self.cache / "baseline")


def _measured_scale() -> float:
    require_peer()
    globins = ROOT / "examples" / "globins10.fasta"
    return peer_seconds_per_iteration(globins, _TIMED_FOR) / _REFERENCE_ITERATION


def _label(fasta: Path) -> str:
    return f"{fasta.parent.name}-{fasta.stem}"


def _log(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def times(study: Study) -> Rows:
    yield "this machine's time over the reference machine's", f"{study.scale:.2f}"
    for panel, files in study.panels.items():
        if not (runs := [run for fasta in files if (run := study.run(panel, fasta, seed=1))]):
            continue
        seconds = [run["seconds"] for run in runs]
        middle = f"{median(seconds):.0f} s" if math.isfinite(median(seconds)) else "over the limit"
        yield (
            f"{panel} families that converge within {study.limit(panel):g} s",
            f"{sum(map(math.isfinite, seconds))} of {len(runs)}; the median time is {middle}",
        )
        if named := [run["is_named"] for run in runs if not run["converged"]]:
            subject = f"unconverged {panel} families whose slow region or split is named"
            yield subject, f"{sum(named)} of {len(named)}"


def seeds(study: Study) -> Rows:
    ratios: dict[str, list[float]] = {"pairs": [], "splits": []}
    for panel, files in study.panels.items():
        for fasta in files:
            one = study.run(panel, fasta, seed=1)
            other = study.run(panel, fasta, seed=2) if one and one["converged"] else None
            if one and other and other["converged"]:
                for kind, found in ratios.items():
                    if (ratio := _over_predicted(one, other, kind)) is not None:
                        _log(f"{_label(fasta)}: the {kind} differ {ratio:.2f}× as predicted")
                        found.append(ratio)
    for kind, found in ratios.items():
        if found:
            within = sum(ratio <= _MOST_RATIO for ratio in found)
            yield (
                f"two seeds' uncertain {kind} differ by at most {_MOST_RATIO}× the prediction",
                f"{within} of {len(found)} families; median {median(found):.2f}×, "
                f"largest {max(found):.2f}×",
            )


def _over_predicted(one: dict[str, Any], other: dict[str, Any], kind: str) -> float | None:
    """Return the RMS difference of the uncertain probabilities, over what the errors predict."""
    (low, high), ours, theirs = UNCERTAIN, one[kind], other[kind]
    both = ((ours.get(key, 0), theirs.get(key, 0)) for key in ours | theirs)
    if not (squares := [(p - q) ** 2 for p, q in both if low <= (p + q) / 2 <= high]):
        return None
    predicted = math.hypot(one["precision"][kind], other["precision"][kind])
    return math.sqrt(sum(squares) / len(squares)) / predicted if predicted else math.inf


def mixing(study: Study) -> Rows:
    ratios: dict[str, list[float]] = {"scalar": [], "pair": []}
    for fasta in study.panels.get("small", []):
        ours, theirs = study.rates(fasta, "ours"), study.rates(fasta, "baseline")
        for kind, found in ratios.items():
            if (new := ours.get(kind)) and (old := theirs.get(kind)):
                _log(f"{_label(fasta)}: {kind} {new:.3g} against {old:.3g}, {new / old:.2f}×")
                found.append(new / old)
    names = "the slowest scalar", "the median uncertain pair"
    for name, found in zip(names, ratios.values(), strict=True):
        if found:
            yield (
                f"ESS per CPU-second of {name}, over the baseline's",
                f"geometric mean {geometric_mean(found):.2f}×, least {min(found):.2f}×, "
                f"over {len(found)} families",
            )


def modes(study: Study) -> Rows:
    command = sys.executable, "-m", "tests.runs.execution.simulated_runs"
    text = study.cached("modes", lambda: subprocess.check_output(command, cwd=ROOT, text=True))
    yield from (line.split(": ") for line in (text or "").splitlines())


PARTS = {part.__name__: part for part in (times, seeds, mixing, modes)}


def _panel(path: Path, only: list[str] | None) -> list[Path]:
    """Return the files that a list names, one a line, relative to its own folder."""
    files = [path.parent / line for line in map(str.strip, path.read_text().splitlines()) if line]
    return [file for file in files if not only or file.stem in only]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for panel in LIMITS:
        parser.add_argument(f"--{panel}", type=Path, help=f"a list of {panel} FASTA files")
    parser.add_argument("--parts", nargs="+", choices=PARTS)
    parser.add_argument("--only", nargs="+", metavar="STEM", help="these families of the lists")
    parser.add_argument("--limit", type=float, default=math.inf, help="a shorter time, in seconds")
    parser.add_argument("--so-far", action="store_true", help="measure nothing, and read the cache")
    parser.add_argument("--baseline", type=Path, help="a checkout of another version of coalign")
    parser.add_argument("--mixing-seconds", type=float, default=60, help="for each ESS run")
    parser.add_argument("--scale", type=float, help="the time scale, if not BAli-Phy's")
    parser.add_argument("--cache", type=Path, default=ROOT / "build" / "convergence")
    given = parser.parse_args()
    parts = given.parts or [name for name in PARTS if name != "mixing" or given.baseline]
    panels = {name: _panel(path, given.only) for name in LIMITS if (path := getattr(given, name))}
    if not panels and parts != ["modes"]:
        parser.error("give a list of families with --small or --large")
    if "mixing" in parts and not given.baseline:
        parser.error("the part mixing needs --baseline")
    if missing := set(given.only or ()) - {f.stem for files in panels.values() for f in files}:
        parser.error(f"the lists have no {', '.join(sorted(missing))}")
    settings = given.baseline, given.mixing_seconds, given.scale, given.limit
    study = Study(panels, given.cache, *settings, is_measuring=not given.so_far)
    rows = [row for name in parts for row in PARTS[name](study)]
    print(markdown_table(["measure", "result"], rows))


if __name__ == "__main__":
    main()
