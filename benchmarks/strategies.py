"""The strategies of Holmes and Bruno (2001) and of Holmes (2003), on reference alignments.

As there, indels follow TKF91, letters Dayhoff's matrix or HKY, and the tree is joined from the
distances of `coalign distance`. Nothing is timed.
"""

import argparse
import re
import tempfile
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from samples import markdown_table

from coalign.runs.formats.sequences import read_family
from coalign.runs.progress import Observer
from coalign.runs.results.scoring import score
from coalign.tools.align import Strategy, align
from coalign.tools.common import Models
from coalign.tools.distance import distances, nj_newick

_SWEEPS = 30
_LETTERS = Strategy(ancestors="letters", sweeps=_SWEEPS)
STRATEGIES = {
    "B, K: progressive": Strategy(refine=False),
    "C, L: refined": Strategy(),
    "D: sampled": Strategy(search="sample", sweeps=_SWEEPS),
    "E: annealed": Strategy(search="anneal", sweeps=_SWEEPS),
    "F, M: over-relaxed": Strategy(search="overrelax", sweeps=_SWEEPS),
    "letters, progressive": replace(_LETTERS, refine=False),
    "letters, refined": _LETTERS,
    "G: letters, sampled": replace(_LETTERS, search="sample"),
}


def outcomes(reference: Path) -> list[tuple[float, float]]:
    """Return each strategy's recall, and its log probability."""
    family, quiet, found = read_family(reference, None, lambda _: None), Observer(), []
    model = "Dayhoff" if family.alphabet.name == "protein" else "HKY"
    models = Models(model=model, indel="tkf91", sets={"indel_rate": "0.05"})
    with tempfile.TemporaryDirectory() as folder:
        tree, output = Path(folder, "tree"), Path(folder, "output")
        tree.write_text(nj_newick(family.taxa, distances(family, models, 1, quiet)))
        for strategy in STRATEGIES.values():
            alignment = align(family, models, replace(strategy, tree=tree), quiet)
            output.write_text(alignment.fasta())
            found.append((score(reference, output)["recall"], alignment.log_joint))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    files, sets = parser.parse_args().files, {}
    with Pool() as pool:
        for file, found in zip(files, pool.imap(outcomes, files), strict=True):
            sets.setdefault(re.sub(r"\d{1,3}$", "", file.stem), []).append(found)
    columns = []
    for families in sets.values():
        recalls, logs = np.array(families).T
        gains = (logs - logs[0]).mean(axis=1)
        columns.append(
            [f"{r:.3f} ({g:+.0f})" for r, g in zip(recalls.mean(axis=1), gains, strict=True)]
        )
    header = ["recall (gain in log probability)", *(f"{n}: {len(f)}" for n, f in sets.items())]
    print(markdown_table(header, zip(STRATEGIES, *columns, strict=True)))


if __name__ == "__main__":
    main()
