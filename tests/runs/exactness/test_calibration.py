"""The published command for calibration keeps working."""

import subprocess
import sys

import pytest


@pytest.mark.long
def test_the_published_command_calibrates_in_several_processes():
    options = "--data-sets=2", "--jobs=2", "--burn-in=1", "--thinning=1"
    command = [sys.executable, "-m", "coalign.runs.exactness.calibration", *options]
    done = subprocess.run(command, capture_output=True, text=True)
    verdict = "FAIL" if done.returncode else "PASS"
    assert done.stdout.endswith(f"{verdict} on 2 data sets\n"), done.stderr
