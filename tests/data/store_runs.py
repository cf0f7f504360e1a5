"""Make an archive of small runs: `python -m tests.data.store_runs NAME [KIND ...]`.

See README.md first.
"""

import hashlib
import json
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import coalign
from tests.runs.support import FAMILY, PROTEINS, STORED_RUNS, all_exported, write_study

SETTINGS = {"seed": 1, "chains": 1, "burn_in": 30, "thin": 2, "draws": 10, "quiet": True}
KINDS = {
    "history": {"chains": 2},
    "precision": {"chains": None, "precision": 0.1, "model": "JC"},
    "collapsed": {"state": "collapsed"},
    "clock": {"clock": True, "anneal": True},
    "heated": {"temperatures": 2, "model": "JC"},
    "optimum": {"optimize": True, "model": "JC"},
    "tree-hmm": {"state": "tree-hmm"},
    "genes": {"genes": {"c": {"model": "GY94+M2a"}}, "link": ["indel_rate"]},
    "dated": {"dates": dict(zip(FAMILY, range(2001, 2011, 2), strict=True)), "model": "JC"},
    "embedded": {"embed": "esm2-8m", "model": "LG"},
}


def digests(folder):
    return [
        {name: hashlib.sha256(content).hexdigest() for name, content in chain.items()}
        for chain in all_exported(folder)
    ]


def _without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main(name, *kinds):
    found = {}
    with TemporaryDirectory() as scratch:
        for kind in kinds or KINDS:
            options = KINDS[kind]
            source = write_study(Path(scratch)) if "genes" in options else FAMILY
            if "embed" in options:
                source = {**PROTEINS, "fifth": "MKVLEWQFH"}
            coalign.run(source, output=Path(scratch, kind), **SETTINGS | options)
            found[kind] = digests(Path(scratch, kind))
        with tarfile.open(STORED_RUNS / f"{name}.tar.xz", "w:xz") as archive:
            for kind in found:
                store = Path(kind, "chains")
                archive.add(scratch / store, store, filter=_without_owner)
    (STORED_RUNS / f"{name}.json").write_text(json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
