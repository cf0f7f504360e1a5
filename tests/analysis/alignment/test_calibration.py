"""Calibrated probabilities, from the formula of the manual to the files."""

import csv
import math

import numpy as np
import pytest

from coalign.analysis.alignment.calibration import CALIBRATIONS, calibration_name
from coalign.models.problem import GeneSpec


def logit(p):
    p = min(max(p, 0.01), 0.99)
    return math.log(p / (1 - p))


def test_each_aligned_residue_has_the_manuals_formula_in_the_table_and_in_python(result):
    with (result.directory / "residues.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    columns = [row["column"] for row in rows]
    is_aligned = np.array([columns.count(column) > 1 for column in columns])
    stated = np.array([float(row["probability"]) for row in rows])
    a, b, c = CALIBRATIONS[result.summary["genes"][0]["calibration"]]
    logits = a * np.array(list(map(logit, stated))) + b * logit(stated[is_aligned].mean()) + c
    expected = pytest.approx(
        np.where(is_aligned, 1 / (1 + np.exp(-logits)), np.nan), 1e-4, nan_ok=True
    )
    assert [float(row["calibrated_probability"]) for row in rows] == expected
    assert result.calibrated_probabilities[~np.isnan(result.residue_probabilities)] == expected


def test_codons_and_held_alignments_have_no_calibration():
    assert calibration_name(GeneSpec("gene", "codon", ("ATG",) * 2, "GY94", "rs07")) is None
    held = GeneSpec("gene", "protein", ("M",) * 2, "LG", "rs07", rows=("M",) * 2)
    assert calibration_name(held) is None
