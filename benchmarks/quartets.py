"""The tree-HMM beside ClustalW on families of four, as in Mitchison (1999). Others are skipped.

His overlap is the recall of residue pairs. For a sampler, he gives its mean over the draws.
"""

import argparse
import subprocess
import tempfile
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
from programs import COALIGN
from samples import markdown_table

from coalign.runs.formats.alignments import fasta
from coalign.runs.formats.sequences import read_family
from coalign.runs.results.scoring import score

_RUN = "run in -o run --state=tree-hmm --seed=1 --chains=1 --burn-in=100 --thin=1 --draws=200"
_CLUSTALW = "clustalw -infile=in -outfile=out -output=fasta"


def overlaps(reference: Path) -> list[float] | None:
    family = read_family(reference, None, lambda _: None)
    if len(family.taxa) != 4:
        return None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text(fasta(family.taxa, family.sequences))
        for command in ([*COALIGN, *_RUN.split()], _CLUSTALW.split()):
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
        ours, peer = (score(reference, Path(folder, name)) for name in ("run", "out"))
    return [ours["posterior_mean"]["recall"], ours["recall"], peer["recall"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    files = parser.parse_args().files
    with ThreadPool(2) as pool:
        found = {f.stem: x for f, x in zip(files, pool.map(overlaps, files, 1), strict=True) if x}
    found["mean"] = np.mean(list(found.values()), axis=0)
    rows = ([name, *(f"{x:.3f}" for x in row)] for name, row in found.items())
    print(markdown_table(["", "tree-HMM, draws", "its consensus", "ClustalW"], rows))


if __name__ == "__main__":
    main()
