"""Fit the coefficients of each calibration to the outcomes that `accuracy.py` kept for coalign.

Each family has the same weight, and the fit is by maximum likelihood.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from aligners import Outcome
from reliability import BINS, calibration_error, coarsened
from scipy.optimize import minimize
from scipy.special import xlogy

from coalign.analysis.alignment.calibration import Calibration


def _shares(run: Outcome) -> np.ndarray:
    """Return a run's fine bins, with counts that sum to 1."""
    return np.array(run["residue_bins"]) / sum(run["residue_bins"][0])


def fitted(runs: list[Outcome]) -> Calibration:
    count, said, right = np.stack(list(map(_shares, runs)), axis=1)
    means = np.array([[run["mean_probability"]] for run in runs])

    def loss(coefficients: np.ndarray) -> float:
        calibrated = Calibration(*coefficients)(said / count.clip(1e-12), means)
        return -np.sum(xlogy(right, calibrated) + xlogy(count - right, 1 - calibrated))

    return Calibration(*minimize(loss, [1.0, 0.0, 0.0]).x.round(2).tolist())


def calibration_errors(runs: list[Outcome], every_run: list[Outcome]) -> tuple[float, float]:
    """Return the error of the model's probabilities, and of calibrated ones by cross-validation.

    Each run is judged by a fit to all the other runs of its kind.
    """
    totals = np.zeros((2, 3, BINS))
    for run in runs:
        others = [x for x in every_run if x is not run and x["kind"] == run["kind"]]
        fine = _shares(run)
        stated = fine[1] / fine[0].clip(1e-12)
        calibrated = fitted(others)(stated, run["mean_probability"]) if others else stated
        totals += coarsened(fine, stated), coarsened(fine, calibrated)
    return calibration_error(totals[0]), calibration_error(totals[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="the work folder of accuracy.py")
    outcomes = [json.loads(file.read_text()) for file in parser.parse_args().work.glob("*.json")]
    real = [run for run in outcomes if "kind" in run and "tree" not in run]
    for kind in sorted({run["kind"] for run in real}):
        print(kind, fitted([run for run in real if run["kind"] == kind]))


if __name__ == "__main__":
    main()
