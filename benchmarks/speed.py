"""The table of docs/performance.md. It takes over an hour, and needs the machine to itself."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from families import DNA, PROTEIN, write_family
from programs import COALIGN, CODING, PEER_EXAMPLES, compile_coalign, cpu_seconds
from race import race, require_peer
from samples import markdown_table
from sweeps import profile, time_sweeps

from coalign.models.alphabet import pieces
from coalign.runs.formats import alignments
from coalign.runs.formats.sequences import read_family

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
RACED = [EXAMPLES / f"{name}.fasta" for name in ("globins10", "rrna25", "eftu12")]
LARGE = EXAMPLES / "eftu48.fasta"
_AGREED_R_HAT, _AGREED_ESS, _MOST_MINUTES = 1.05, 100, 45
_SPIN = "import time\nn = 0\nwhile time.process_time() < 5: n += sum(range(9999)) > 0\nprint(n)"
# A child's peak starts at its parent's size, so a small process stands between.
_PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""

Rows = Iterator[tuple[str, str]]


def _run(folder: Path, fasta: Path, *options: object) -> list[str | Path]:
    return [*COALIGN, "run", fasta, "-o", folder / "run", "--overwrite", *map(str, options)]


def _summary(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / "run" / "summary.json").read_text()))


def _wall_seconds(command: list[str | Path], folder: Path) -> float:
    started = time.monotonic()
    cpu_seconds(command, folder)
    return time.monotonic() - started


def races(_: Path) -> Rows:
    ratios = []
    for fasta in RACED:
        ratio, agree = race(fasta, seconds=120, peer_seconds=900)
        ratios.append(ratio)
        yield f"against BAli-Phy, `{fasta.stem}`", f"{ratio:.0f}×{'' if agree else ', DISAGREE'}"
    yield "geometric mean", f"{geometric_mean(ratios):.0f}×"


def codons(folder: Path) -> Rows:
    """Race BAli-Phy on codons.

    BAli-Phy takes a codon with any ambiguous base as unknown, so both get those as NNN.
    """
    fasta = folder / f"{CODING}.fasta"
    family = read_family(PEER_EXAMPLES / "HIV" / "chain-2005" / fasta.name, "codon", print)
    rows = (
        "".join(codon if codon in family.alphabet.states else "NNN" for codon in pieces(row, 3))
        for row in family.sequences
    )
    fasta.write_text(alignments.fasta(family.taxa, list(rows)))
    ratio, agree = race(fasta, seconds=30, peer_seconds=200)
    yield "against BAli-Phy, HIV env as codons", f"{ratio:.0f}×{'' if agree else ', DISAGREE'}"


def genes(_: Path) -> Rows:
    """Time a sweep of the three loci of ITS among the examples of Debian's BAli-Phy."""
    files, sweeps = sorted((PEER_EXAMPLES / "ITS").glob("*.fasta")), 100
    apart = sum(time_sweeps([file], sweeps)[1] for file in files)
    together = time_sweeps(files, sweeps)[1]
    times = f"{1000 * together / sweeps:.0f} and {1000 * apart / sweeps:.0f} ms"
    yield "a sweep of three genes, over the sum of theirs", f"{together / apart:.2f}× ({times})"


def convergence(folder: Path) -> Rows:
    for fasta in RACED:
        times = (_wall_seconds(_run(folder, fasta, "--seed", seed), folder) for seed in (1, 2, 3))
        yield f"until converged, `{fasta.stem}`", ", ".join(f"{x:.0f}" for x in times) + " s"


def agreement(folder: Path) -> Rows:
    """Time two chains until they agree in every quantity that has an R-hat.

    The run is looked at every five minutes.
    """
    seconds = _wall_seconds(_run(folder, LARGE, "--seed", 2, "--max-time", "5m"), folder)
    while True:
        summary = _summary(folder)
        found = [q for q in summary["diagnostics"].values() if q.get("r_hat") is not None]
        r_hat, ess = max(q["r_hat"] for q in found), min(q["ess_bulk"] for q in found)
        print(f"{seconds:.0f} s: R-hat {r_hat:.3f}, ESS {ess:.0f}", file=sys.stderr, flush=True)
        agreed = r_hat < _AGREED_R_HAT and ess >= _AGREED_ESS and not summary["in_burn_in"]
        if agreed or seconds > 60 * _MOST_MINUTES:
            break
        seconds += _wall_seconds([*COALIGN, "resume", "run", "--max-time", "5m"], folder)
    yield "two chains, `eftu48`", f"R-hat {r_hat:.3f} and ESS {ess:.0f} in {seconds / 60:.1f} min"


def scaling(folder: Path) -> Rows:
    def sweep(sequences: int, length: int, sweeps: int) -> float:
        fasta = write_family(folder / "family.fasta", PROTEIN, sequences, length)
        return time_sweeps([fasta], sweeps)[1] / sweeps

    base = sweep(20, 200, 1500)
    for name, size in (("length", (20, 2000)), ("sequences", (200, 200))):
        large = sweep(*size, 150)
        times = f"{1000 * base:.1f} to {1000 * large:.0f} ms"
        yield f"a sweep at 10 times the {name}", f"{large / base:.1f}× ({times})"


def memory(folder: Path) -> Rows:
    """Measure the peak memory of the largest process, the summary included."""
    families = {
        "`eftu48`": LARGE,
        "200 proteins of 500": write_family(folder / "many.fasta", PROTEIN, 200, 500),
        "10 DNA sequences of 20,000": write_family(folder / "long.fasta", DNA, 10, 20_000),
    }
    for name, fasta in families.items():
        command = _run(folder, fasta, "--chains", 1, "--burn-in", 30, "--thin", 1, "--draws", 30)
        kilobytes = subprocess.check_output([sys.executable, "-c", _PEAK, *command, "--quiet"])
        yield f"memory, {name}", f"{int(kilobytes) / 1024:.0f} MB"


def overhead(folder: Path) -> Rows:
    """Measure the overhead of a run that checks for convergence, for a minute at most."""
    for fasta in RACED:
        options = _run(folder, fasta, "--seed", 1, "--target-ess", 2000, "--max-time", "60s")
        command = [
            sys.executable,
            Path(__file__).with_name("overhead.py"),
            *options[len(COALIGN) :],
        ]
        proportion = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        yield f"recording, checkpoints and checks, `{fasta.stem}`", proportion.strip()


def cores(folder: Path) -> Rows:
    """Measure the speed-up on two cores, beside that of a loop that shares nothing."""
    draws = []
    for jobs in (1, 2):
        options = "--seed", 1, "--burn-in", 0, "--thin", 2, "--max-time", "40s", "--jobs", jobs
        cpu_seconds(_run(folder, RACED[-1], *options), folder)
        draws.append(_summary(folder)["draws"])
    plain = f"a plain loop: {_spins(2) / _spins(1):.2f}×"
    yield "two chains on two cores, over one core", f"{draws[1] / draws[0]:.2f}× ({plain})"


def _spins(processes: int) -> float:
    started, command = time.monotonic(), [sys.executable, "-c", _SPIN]
    running = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(processes)]
    return sum(int(each.communicate()[0]) for each in running) / (time.monotonic() - started)


def moves(_: Path) -> Rows:
    print(profile([*RACED, LARGE], sweeps=200), end="\n\n", flush=True)
    yield from ()


PARTS: dict[str, Callable[[Path], Rows]] = {
    part.__name__: part
    for part in (
        races,
        codons,
        genes,
        convergence,
        scaling,
        memory,
        overhead,
        cores,
        moves,
        agreement,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parts, rows = parser.parse_args().parts, []
    if {"races", "codons", "genes"}.intersection(parts):
        require_peer()
    compile_coalign(RACED[0], ["--indel=two-class"])
    for name in parts:
        with tempfile.TemporaryDirectory() as folder:
            for row in PARTS[name](Path(folder)):
                print(*row, sep=": ", file=sys.stderr, flush=True)
                rows.append(row)
    print(markdown_table(["measure", "result"], rows))


if __name__ == "__main__":
    main()
