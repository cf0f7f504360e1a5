"""HMMER itself reads what `profile` writes."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import coalign
from coalign.analysis.profile.calibration import calibrate
from coalign.analysis.profile.model import Profile
from coalign.models.alphabet import PROTEIN
from tests.app.tools.support import GLOBINS, output_of, write_fasta
from tests.models.states import globins

pytestmark = pytest.mark.peer("hmmsearch", "hmmbuild")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Return a run without the myoglobins."""
    family = {name: row for name, row in globins().items() if not name.startswith("MYG")}
    folder = tmp_path_factory.mktemp("profile") / "run"
    coalign.run(family, output=folder, seed=1, chains=1, burn_in=40, thin=1, draws=40, quiet=True)
    return folder


def search(profile, sequences):
    """Return each hit's E-value and score."""
    subprocess.run(["hmmsearch", "--tblout=hits", "-o", "log", profile, sequences], check=True)
    rows = (line.split() for line in Path("hits").read_text().splitlines() if line[0] != "#")
    return {row[0]: (float(row[4]), float(row[5])) for row in rows}


@pytest.mark.long
def test_members_that_were_left_out_are_found_and_decoys_are_not(command, run):
    output_of(command, "profile", run, "-o", "family.hmm")
    generator = np.random.default_rng(0)
    decoys = {
        f"decoy{n}": "".join(generator.permutation(list(globins()["MYG_HUMAN"])))
        for n in range(200)
    }
    hits = search("family.hmm", write_fasta("targets", globins() | decoys))
    assert {name for name, (e_value, _) in hits.items() if e_value < 1e-4} == set(globins())


def test_a_node_prefers_its_own_descendants(command, run):
    for clade in ("HBA", "HBB"):
        output_of(command, "profile", run, f"--clade={clade}_HUMAN,{clade}_CHRPI", "-o", "node.hmm")
        hits = search("node.hmm", GLOBINS)
        assert {name[:3] for name in sorted(hits, key=lambda name: -hits[name][1])[:3]} == {clade}


def test_the_statistics_are_those_that_hmmbuild_finds(command, run):
    options = "-o", "log", "--EmN=2000", "--EvN=2000", "--EfN=2000"
    subprocess.run(["hmmbuild", *options, "built.hmm", run / "consensus.sto"], check=True)
    header, body = Path("built.hmm").read_text().split("COMPO")
    lines = [line.replace("*", "inf").split() for line in body.splitlines()[:-1]]
    emissions = np.exp(-np.array([line[1:21] for line in lines[3::3]], float))
    transitions = np.exp(-np.array(lines[2::3], float))
    profile = Profile(PROTEIN, emissions, transitions, np.arange(len(emissions)))
    *locations, slope = calibrate(profile)
    stated = np.array(re.findall(r"STATS LOCAL \w+ +(\S+) +(\S+)", header), float)
    assert locations == pytest.approx(stated[:, 0], abs=0.5)
    assert slope == pytest.approx(stated[0, 1], abs=1e-4)


def test_nucleotides_with_odd_names(command, result, source):
    output_of(
        command, "profile", source.with_suffix(".coalign"), "--clade=it's(1,2);", "-o", "dna.hmm"
    )
    assert "it's(1,2);" in search("dna.hmm", source)
