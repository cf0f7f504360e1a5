"""Coding sequences, against PAML's codeml."""

import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

import coalign
from coalign.analysis.selection import column_selection
from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.runs.inputs.problem import state_problem
from coalign.runs.progress import Observer
from coalign.runs.settings import Modelling
from tests.app.tools.support import output_of, read_fasta, write_fasta

TREE = "((a:0.3,b:0.02):0.2,c:0.9,(d:0.4,e:0.5):0.1);\n"
SELECTION = ("--model=GY94+M2a", "--set=omega_positive=6", "--set=site_classes=0.6,0.2,0.2")
needs_codeml = pytest.mark.peer("codeml")


def simulated_rows(command, *options):
    Path("tree").write_text(TREE)
    output_of(command, "simulate", "--tree=tree", "--length=80", "--seed=1", *SELECTION, *options)
    return read_fasta("simulated/alignment.fasta")


def codeml(rows, **settings):
    """Its main output, on the tree's own lengths."""
    lines = (f"{name}  {row}\n" for name, row in rows.items())
    Path("rows").write_text(f"{len(rows)} {len(rows['a'])}\n{''.join(lines)}")
    control = {"seqfile": "rows", "treefile": "tree", "outfile": "out", "seqtype": 1, "model": 0}
    control |= {"cleandata": 0, "fix_blength": 2, "fix_kappa": 1, "kappa": 2.5, **settings}
    Path("codeml.ctl").write_text("".join(f"{key} = {x}\n" for key, x in control.items()))
    subprocess.run(["codeml"], input=b"\n", capture_output=True, check=True)
    return Path("out").read_text()


def log_likelihood_in(output):
    return float(re.search(r"lnL\(.*?\): +(\S+)", output)[1])


def held_state(rows, model, code=1):
    held = {"tree": Path("tree"), "fix_tree": True, "fix_alignment": True}
    problem = state_problem([rows], Modelling(model=model, code=code, **held), Observer())
    return starting_state(Posterior(problem), Random(0))


@needs_codeml
@pytest.mark.parametrize(
    ("model", "frequencies", "code"),
    [("GY94+FQ", 0, 1), ("GY+F1X4", 1, 1), ("GY94", 2, 2), ("MG94+F1X4", 4, 1), ("MG94", 5, 1)],
)
def test_the_likelihood_is_that_of_codeml(command, model, frequencies, code):
    """It counts frequencies in its own way among gaps, so those get equal ones."""
    rate = 0.05 if model.endswith("FQ") else 1e-9
    rows = simulated_rows(command, f"--set=indel_rate={rate}", f"--code={code}")
    state = held_state(rows, model, code)
    state.set_values({"kappa": 2.5, "omega": 0.4})
    output = codeml(rows, CodonFreq=frequencies, icode=code - 1, fix_omega=1, omega=0.4)
    assert state.log_likelihood() == pytest.approx(log_likelihood_in(output), abs=2e-3)


@needs_codeml
def test_site_classes_have_the_likelihood_and_the_posteriors_of_codeml(command):
    rows = simulated_rows(command, "--set=indel_rate=1e-9")
    output = codeml(rows, CodonFreq=2, NSsites=2, omega=2)
    shares, omegas = (np.array(re.search(f"\n{x}:(.*)", output)[1].split(), float) for x in "pw")
    state = held_state(rows, "GY94+M2a")
    values = {"omega_purifying": omegas[0], "omega_positive": omegas[2], "kappa": 2.5}
    state.set_values(values | {"site_classes": (shares + 1e-9) / (shares + 1e-9).sum()})
    assert state.log_likelihood() == pytest.approx(log_likelihood_in(output), abs=2e-3)
    lines = re.findall(r"(?m)^ +\d+ \w +(\S+) (\S+) (\S+) \(", Path("rst").read_text())[:80]
    found = column_selection(state.posterior, 0, state.draw(), np.ones((5, 80), bool))
    assert found.classes == pytest.approx(np.array(lines, float), abs=1e-3)


def test_a_run_keeps_the_frame_and_finds_omega(command):
    truth = "--model=MG94", "--set=omega=0.15", "--set=indel_rate=0.05"
    output_of(command, "simulate", "--taxa=5", "--length=120", "--seed=2", *truth)
    given = {name: row + "TGA" for name, row in read_fasta("simulated/sequences.fasta").items()}
    given["t1"] = "ANR" + given["t1"].replace("T", "u")
    schedule = {"seed": 1, "chains": 1, "burn_in": 100, "thin": 1, "draws": 200, "quiet": True}
    result = coalign.run(given, alphabet="codon", **schedule)
    for record in result.alignment:
        assert re.fullmatch(r"(\w{3}|---)+", str(record.seq))
        assert record.seq.replace("-", "") == given[record.id][:-3].upper()
    assert len(result.column_probabilities) == result.alignment.get_alignment_length()
    omega = result.summary["diagnostics"]["omega"]
    assert abs(omega["mean"] - 0.15) < 3 * omega["sd"] < 0.15
    pair = output_of(command, "pair", write_fasta("in", given), "--names=t1,t2", "--alphabet=codon")
    assert 0.03 < float(re.search(r"omega +(\S+)", pair)[1]) < 0.5


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        ("ATGTAAGGG", "", "sequence 2, 'b', has the stop codon TAA at base 4 (codon 2)"),
        ("ATGTRAGGG", "", "stop codon TRA at base 4"),
        ("ATGAGAGGG", "--code 2", "stop codon AGA at base 4"),
        ("AT", "", "'b', is shorter than a codon"),
        ("ATGAAAGGG", "--stops keep", "unknown value of stops 'keep'"),
        ("TAA", "", "only a stop codon"),
        ("ATGA---AA", "--fix-alignment", "gap inside a codon, at column 4"),
        ("ATGAAAGGG", "--code 7", "no genetic code 7"),
        ("ATGAAAGGG", "--model HKY", "is for nucleotides"),
        ("ATGAAAGGG", "--model HKY+M2a", "goes with GY94 or MG94"),
    ],
)
def test_refusal(command, row, options, cause):
    source = write_fasta("in", {"a": "ATGAAACCC", "b": row})
    status, _, errors = command("run", source, "--alphabet=codon", *shlex.split(options))
    assert status == 2 and cause in errors and not Path("in.coalign").exists()
