"""Reports of made-up draws."""

from pathlib import Path

import numpy as np

from coalign.analysis.convergence.time_left import TimeLeft
from coalign.analysis.report.page import report_page
from coalign.analysis.summary.summary import summarize
from coalign.models.draws import DrawChunk
from coalign.runs.formats.alignments import gapped_rows
from tests.analysis import builders as build

MARKUP = ["<b>bold</b>", "</script><img/src=x>", "a&amp;b", "{{x}}\"'", "<!--é"]
GENES = ["<i>made</i>", "5.8S", "ITS 2"]


def description(summary, **settings):
    chains, draws = next(iter(summary.trace.values())).shape
    findings = summary.diagnostics.to_dict()
    genes = list(zip(GENES, summary.alignments, strict=False))
    defaults = {
        "genes": [
            {"name": name, "alphabet": "dna", "model": "HKY+G4", "indel": "rs07"}
            for name, _ in genes
        ],
        "priors": {"alpha": "lognormal(0,1)"},
        "state": "history",
        "clock": summary.majority.heights is not None,
        "fixed": [],
        "prior_only": False,
        "links": [],
        "chains": chains,
        "burn_in": 300,
        "thin": 2,
        "temperatures": 1,
        "plugins": {},
        "target_ess": 200.0,
        "precision": findings["precision"]["target"],
    }
    return findings | {
        "diagnostics": findings["quantities"],
        "draws": draws,
        "genes": [
            {"name": name, "sequences": own.present.any(axis=0).sum(), "columns": len(own.present)}
            for name, own in genes
        ],
        "in_burn_in": False,
        "imprecise": summary.imprecise and summary.imprecise.to_dict(),
        "moves": {"nni": {"proposed": 8, "accepted": 2}, "mau": {"proposed": 0, "accepted": 0}},
        "settings": defaults | settings,
        "seed": 77,
        "version": "1.2.3",
    }


def rows_of(summary):
    present, rng = summary.consensus.present, np.random.default_rng(0)
    sequences = ["".join(rng.choice(list("ACGT"), length)) for length in present.sum(axis=0)]
    return gapped_rows(sequences, present)


def page_of(summary, **settings):
    run = description(summary, **settings)
    return report_page(summary, rows_of(summary), run, Path("/a run"), TimeLeft())


def small_summary(taxa, chains=2, draws=10):
    rng = np.random.default_rng(len(taxa))
    return summarize(taxa, build.random_chains(rng, chains, draws, [3] * len(taxa)))


def large_summary(taxa, columns, draws=4, cuts=()):
    """One tree and one alignment, in which each draw swaps a few leaves and shifts some gaps.

    `cuts` divides it into genes, and then the first taxon lacks the last gene.
    """
    rng = np.random.default_rng(0)
    parents, lengths = build.random_tree(rng, taxa)
    present = rng.random((columns, taxa)) < 0.9
    if cuts:
        present[cuts[-1] :, 0] = False

    def one():
        shuffled, moved = parents.copy(), present.copy()
        leaves = rng.choice(8, 2, replace=False)
        shuffled[leaves] = shuffled[leaves[::-1]]
        for start in range(0, columns, 40):
            some = rng.random(taxa) < (start % 280) / 400
            moved[start : start + 12, some] = np.roll(moved[start : start + 12, some], 1, axis=0)
        return build.draw((shuffled, lengths), *np.split(moved, cuts), x=rng.normal())

    return summarize(
        build.names(taxa), [[DrawChunk.of([one() for _ in range(draws)])] for _ in "ab"]
    )
