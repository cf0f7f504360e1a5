"""Leaving a run's evidence in its folder, and in its report."""

import json

from ..results.report_files import write_report
from ..results.report_sections import written_decoding
from ..results.results import Results
from ..store import atomic
from ..store.layout import EvidenceFile
from ..store.run_store import RunStore
from .estimate import Evidence


def keep(evidence: Evidence) -> None:
    if folder := evidence.candidate.folder:
        text = json.dumps(evidence.to_dict(), indent=2) + "\n"
        atomic.write_text(folder / EvidenceFile.SUMMARY, text)
        store = RunStore.open(folder)
        if store.kept() and not store.manifest.sampling.optimize:
            write_report(Results.of(store, written_decoding(folder)))
