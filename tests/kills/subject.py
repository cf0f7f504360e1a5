"""A subject is one kind of run, which must give the same when killed as when left alone."""

import gc
import shutil
import time

from coalign.runs.results.loading import results_of
from coalign.runs.results.result_files import write_results
from coalign.runs.sampler import build
from coalign.runs.sampler.options import SamplerOptions
from coalign.runs.store import atomic
from coalign.runs.store.layout import ResultFile
from coalign.runs.store.run_store import RunStore, is_run
from tests.kills.attempt import BEFORE_RUN, run_once
from tests.runs.support import FAMILY, all_exported, write_family, write_study

SHORT = "--burn-in 30 --thin 2 --draws 20"
KINDS = {
    "history": SHORT,
    "converging": "--model JC --target-ess 20",
    "heated": f"{SHORT} --temperatures 3",
    "collapsed": f"{SHORT} --state collapsed",
    "clock": f"{SHORT} --clock",
    "annealed": f"{SHORT} --anneal --chains 3",
    "collapsed, clock, heated": f"{SHORT} --state collapsed --clock --temperatures 2",
    "tree-hmm": f"{SHORT} --state tree-hmm",
    "genes": f"{SHORT} --gene c.model=GY94+M2a",
    "dated": f"{SHORT} --dates {{dates}}",
    "relaxed": f"{SHORT} --calibrate root=normal(10,1) --clock-model lognormal",
    "embedded": f"{SHORT} --embed esm2-8m",
    "genes, dated, embedded": f"{SHORT} --dates {{dates}} --embed esm2-8m",
    "gapless": f"{SHORT} --fix-alignment --indel none",
}
COMPARED = (ResultFile.FASTA, ResultFile.STOCKHOLM, ResultFile.COLUMNS)
SAMPLING_OVER = "sampling over"


class Subject:
    def __init__(self, kind, scratch, seed):
        dates = _write_dates(scratch / "dates.tsv")
        options = [option.format(dates=dates) for option in KINDS[kind].split()]
        self.kind, self.folder, self.log = kind, scratch / "run", scratch / "log"
        self.command = [
            "run",
            *_sources(kind, scratch),
            "-o",
            self.folder,
            f"--seed={seed}",
            *options,
        ]
        started = time.monotonic()
        run_once([*self.command, "--jobs", 1], self.folder, self.log)
        self.seconds, self.expected = time.monotonic() - started, _outcome(self.folder)
        _warm_up(RunStore.open(self.folder))
        shutil.rmtree(self.folder)

    def run_with_kills(self, signals, generator):
        """Take one run to its end, and yield the name of each signal that landed."""
        for kill in signals:
            aim = kill.get("aim")
            if not self._run_once(generator, aim and aim.window, kill):
                break
            how = f"{aim.number.name}, aimed" if aim else "SIGKILL, timed"
            yield f"{how}: {aim.window if aim else self.phase()}"
        else:
            self._run_once(generator, None, {})
        self._compare()
        shutil.rmtree(self.folder)

    def phase(self):
        """Return how far the run's saved files go."""
        if not is_run(self.folder):
            return BEFORE_RUN
        store = RunStore.open(self.folder)
        schedule, last = store.manifest.schedule, store.manifest.last_draw
        sweeps = min(chain.sweeps() for chain in store.chains)
        if last and schedule.draws(sweeps) >= last:
            return SAMPLING_OVER
        return "sampling" if sweeps > schedule.burn_in else "burn-in" if sweeps else "start-up"

    def _run_once(self, generator, window, kill):
        """Run the command once. A merge needs many files, and so a checkpoint after every sweep."""
        is_dense = window in ("merge", "checkpoint")
        every = "0.01ms" if is_dense else generator.choice(["20ms", "50ms", "30s"])
        command = ["resume", self.folder] if is_run(self.folder) else self.command
        resources = ["--jobs", generator.randint(1, 3), "--checkpoint-every", every]
        return run_once([*command, *resources], self.folder, self.log, **kill)

    def _compare(self):
        found = _outcome(self.folder)
        faults = [f"{name} differ" for name in found if found[name] != self.expected[name]]
        litter = (p for p in self.folder.rglob("*") if atomic.is_partial(p) or p.name == "damaged")
        faults += [f"{path} is left" for path in litter]
        if faults:
            raise AssertionError(f"the {self.kind} run in {self.folder}: {'; '.join(faults)}")


def _sources(kind, scratch):
    dna, protein, _ = study = write_study(scratch)
    if kind == "gapless":
        rows = {name: row.ljust(22, "-") for name, row in FAMILY.items()}
        return [write_family(scratch / "aligned.fasta", rows)]
    return study if "genes" in kind else [protein if kind == "embedded" else dna]


def _write_dates(path):
    """Write a whole year for each taxon, so that the dates are sampled too."""
    path.write_text("".join(f"{name}\t{2001 + 2 * k}\n" for k, name in enumerate(FAMILY)), "utf-8")
    return path


def _outcome(folder):
    genes = RunStore.open(folder).gene_folders()
    results = [(gene / name).read_bytes() for gene in genes for name in COMPARED]
    return {"the draws": all_exported(folder), "the results": results}


def _warm_up(store):
    """Load the kernels and the libraries once here, and not in every fork."""
    manifest = store.manifest
    options = SamplerOptions.of(manifest.sampling, {})
    chain = build.new_chain(manifest.problem, manifest.sampling.moves, 0, 0, options)
    for _ in range(20):
        chain.sweep(tune=True)
    build.restored_chain(manifest.problem, manifest.sampling.moves, chain.save(), options).draw()
    write_results(results_of(store))
    gc.freeze()
