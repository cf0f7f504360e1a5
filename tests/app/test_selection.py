"""M7, M8 and the branch-site model, against codeml and on data with known sites."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import translate

import coalign
from coalign.analysis.selection import column_selection
from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.runs.inputs.problem import state_problem
from coalign.runs.progress import Observer
from coalign.runs.results.loading import as_written
from coalign.runs.settings import Modelling
from coalign.runs.store.run_store import RunStore
from coalign.testing.reference.codons import CODONS
from coalign.testing.reference.substitution import letters_of
from coalign.testing.reference.trees import hang
from tests.app.test_codons import TREE, codeml, log_likelihood_in, needs_codeml
from tests.app.tools.support import output_of, write_fasta
from tests.models.likelihood.test_class_scales import length_ratio

EDGES = [(0, 5), (1, 5), (5, 6), (2, 6), (6, 7), (3, 7), (4, 7)]
PHYLOGENY = hang(EDGES, [0.3, 0.02, 0.2, 0.9, 0.1, 0.4, 0.5])
TOPOLOGY = "((a,b),c,(d,e));"
TRUTH = {"kappa": 2.5, "omega_purifying": 0.05, "omega_positive": 12.0}
TRUTH |= {"site_classes": (0.6, 0.2, 0.2), "beta_p": 0.6, "beta_q": 2.0, "share_positive": 0.15}


def simulated(model, clade=(), sites=60):
    states = letters_of(model, TRUTH, clade).draw_states(PHYLOGENY, sites, np.random.default_rng(3))
    return dict(zip("abcde", map("".join, np.array(CODONS)[states[:5]]), strict=True))


def held_state(rows, model, values, foreground=None):
    Path("tree").write_text(TREE)
    held = {"tree": Path("tree"), "fix_tree": True, "fix_alignment": True, "foreground": foreground}
    problem = state_problem([rows], Modelling(model=model, **held), Observer())
    state = starting_state(Posterior(problem), Random(0))
    state.set_values(values)
    state.commit()
    return state


def codeml_at(rows, point, **settings):
    """Its output at these values of its parameters, which it then does not fit."""
    Path("in.codeml").write_text(f"-1 {' '.join(map(str, point))}\n")
    return codeml(rows, CodonFreq=2, omega=2, **settings)


def naive_posteriors(sites, classes):
    lines = re.findall(rf"(?m)^ +\d+ \w +((?:\d\.\d+ +){{{classes}}})\(", Path("rst").read_text())
    return np.array([line.split() for line in lines[:sites]], float)


@needs_codeml
@pytest.mark.parametrize(("number", "point"), [(7, (0.6, 2.0)), (8, (0.85, 0.6, 2.0, 12.0))])
def test_the_beta_models_have_the_likelihood_of_codeml(command, number, point):
    rows, names = simulated("GY94+M8"), ["kappa", "beta_p", "beta_q"]
    names += ["share_positive", "omega_positive"] * (number == 8)
    state = held_state(rows, f"M{number}", {name: TRUTH[name] for name in names})
    output = codeml_at(rows, point, NSsites=number, ncatG=10)
    assert state.log_likelihood() == pytest.approx(log_likelihood_in(output), abs=2e-3)
    found = column_selection(state.posterior, 0, state.draw(), np.ones((5, 60), bool))
    assert found.classes == pytest.approx(naive_posteriors(60, number + 3), abs=1e-3)


@needs_codeml
@pytest.mark.parametrize(
    ("model", "names", "marked"),
    [
        ("BS", "ab", "((a:0.3,b:0.02):0.2 #1,c:0.9,(d:0.4,e:0.5):0.1);"),
        ("BS", "c", "((a:0.3,b:0.02):0.2,c:0.9 #1,(d:0.4,e:0.5):0.1);"),
        ("BSclade", "de", "((a:0.3,b:0.02):0.2,c:0.9,(d:0.4 #1,e:0.5 #1):0.1 #1);"),
    ],
)
def test_the_branch_site_model_has_the_likelihood_of_codeml(command, model, names, marked):
    rows = simulated(f"GY94+{model}", list(map("abcde".index, names)))
    values = {name: TRUTH[name] for name in ("kappa", "omega_purifying", "omega_positive")}
    values["site_classes"] = np.array(TRUTH["site_classes"])
    state = held_state(rows, f"GY94+{model}", values, tuple(names))
    Path("tree").write_text(f"{marked}\n")
    output = codeml_at(rows, (0.6, 0.2, 0.05, 12.0), model=2, NSsites=2)
    assert state.log_likelihood() == pytest.approx(log_likelihood_in(output), abs=2e-3)
    found = column_selection(state.posterior, 0, state.draw(), np.ones((5, 60), bool))
    assert found.classes == pytest.approx(naive_posteriors(60, 4), abs=1e-3)


def test_the_length_move_sees_the_likelihood_on_every_branch(command):
    rows = simulated("GY94+BSclade", (3, 4))
    state = held_state(rows, "GY94+BSclade", {"omega_positive": 12.0}, ("d", "e"))
    lengths, before = state.tree.lengths.copy(), state.log_likelihood()
    for branch, length in enumerate(lengths):
        found = length_ratio(state.genes[0], 2 * branch, 2 * length)
        state.set_lengths(np.where(np.arange(len(lengths)) == branch, 2 * length, lengths))
        assert found == pytest.approx(state.log_likelihood() - before, abs=5e-3)
        state.undo()


def table(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.long
def test_a_study_of_two_genes_resumes_exactly_and_numbers_its_sites(command):
    rows = simulated("GY94+BSclade", (3, 4), sites=40)
    rows["d"] = rows["d"][:30] + rows["d"][39:]
    files = [write_fasta("x.fasta", rows), write_fasta("y.fasta", simulated("GY94+M8", sites=12))]
    options = {"genes": {"x": {"model": "GY94+BSclade"}, "y": {"model": "M8"}}, "quiet": True}
    options |= {"tree": TOPOLOGY, "fix_tree": True, "foreground": ["e", "d"], "seed": 1}
    options |= {"chains": 1, "jobs": 1, "burn_in": 4, "thin": 1}
    whole = coalign.run(files, output="whole", draws=8, **options)
    coalign.run(files, output="parts", draws=5, **options)
    parts = coalign.resume("parts", draws=8, quiet=True)
    assert [draw.scalars for draw in parts.draws()] == [draw.scalars for draw in whole.draws()]
    means = {name: each["mean"] for name, each in whole.summary["diagnostics"].items()}
    assert means["x.omega_foreground"] > means["x.omega_mean"] and "y.beta_p" in means

    output_of(command, "summarize", "whole", "--reference=d")
    sites = table("whole/x/sites.tsv")
    own = [site for site in sites if site["position"]]
    assert [int(site["position"]) for site in own] == list(range(1, 38)) and len(sites) >= 40
    assert "".join(site["amino_acid"] for site in own) == translate(rows["d"])
    positions = [site["position"] for site in whole.genes["x"].sites("d")]
    assert positions == [int(site["position"]) if site["position"] else None for site in sites]
    for site in whole.genes["x"].sites() + whole.genes["y"].sites():
        assert (site["omega_upper"] > 1) == (site["positive"] > 0.025)
        assert (site["omega_lower"] > 1) == (site["positive"] > 0.975)
    page = Path("whole/report.html").read_text("utf-8")
    assert "branches of the clade of d and e" in page and "on the foreground branches" in page
    assert "Zhang J, Nielsen R" in page and "Yang Z, Nielsen R, Goldman N" in page
    assert "Goldman N, Yang Z" in page and "approximate methods" not in page
    assert as_written(RunStore.open(Path("whole"))).genes[0].reference == "d"
    status, _, errors = command("summarize", "whole", "--reference=dd")
    assert status == 2 and "Did you mean 'd'" in errors


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--model GY94+BS --tree tree --fix-tree", "needs the clade that it tests"),
        ("--model GY94+BS --foreground a,b", "a topology that cannot change"),
        ("--model GY94+BS --foreground a,b --tree tree", "a topology that cannot change"),
        ("--model GY94+M8 --foreground a,b", "goes with a branch-site model"),
        ("--model BS --foreground a,c --tree tree --fix-tree", "is not a clade of the tree"),
        ("--model BS --foreground a,bb --tree tree --fix-tree", "unknown sequence 'bb'"),
        ("--model BS --foreground a,b,c,d,e --tree tree --fix-tree", "no branch for the back"),
        ("--model BSclade --foreground a,b,c,d --tree tree --fix-tree", "no branch for the back"),
        ("--model BS --foreground a --tree tree --fix-tree --clock", "cannot have a clock"),
        ("--model BS --foreground a --tree tree --fix-tree --state collapsed", "--state history"),
    ],
)
def test_refusal(command, options, cause):
    Path("tree").write_text("(((a,b),c),(d,e));")
    source = write_fasta("in", simulated("GY94+M8", sites=8))
    status, _, errors = command("run", source, *shlex.split(options))
    assert status == 2 and cause in errors and not Path("in.coalign").exists()
