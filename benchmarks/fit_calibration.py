"""Fit the coefficients of a calibration to the outcomes that `accuracy.py` kept for coalign.

Each family has the same weight, and the fit is by maximum likelihood.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import xlogy

from coalign.analysis.alignment.calibration import Calibration


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("outcomes", nargs="+", type=Path)
    outcomes = [json.loads(file.read_text()) for file in parser.parse_args().outcomes]

    def loss(coefficients: np.ndarray) -> float:
        total = 0.0
        for outcome in outcomes:
            count, said, right = np.array(outcome["residue_bins"])
            fitted = Calibration(*coefficients)(said / count.clip(1), outcome["mean_probability"])
            total -= np.sum(xlogy(right, fitted) + xlogy(count - right, 1 - fitted)) / count.sum()
        return total

    print(Calibration(*minimize(loss, [1.0, 0.0, 0.0]).x.round(2).tolist()))


if __name__ == "__main__":
    main()
