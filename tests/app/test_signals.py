"""A signal ends the process with its own status, whatever the code that it interrupts does."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

PROGRAM = """
import signal, time
from coalign import signals

signals._PATIENCE = {patience}
interruption = signals.Interruption()
interruption.install()
try:
    try:
        signal.raise_signal(signal.SIGTERM)
    {reaction}
    time.sleep(600)
except KeyboardInterrupt:
    print("unwound", flush=True)
    interruption.leave()
"""
REACTIONS = {
    "swallowed": ("except BaseException: pass", 600, "unwound\n"),
    "repeated": (
        "finally: signal.raise_signal(signal.SIGINT); print('saved')",
        600,
        "saved\nunwound\n",
    ),
    "stuck": ("finally: time.sleep(600)", 0, ""),
}


@pytest.mark.parametrize(("reaction", "patience", "output"), REACTIONS.values(), ids=REACTIONS)
def test_an_interrupt_gets_through(reaction, patience, output):
    program = PROGRAM.format(reaction=reaction, patience=patience)
    ending = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ending.returncode, ending.stdout) == (143, output)
    assert ending.stderr.startswith("Stopped.")
