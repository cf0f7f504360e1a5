"""A child process behaves alike whether it is a fork or a new interpreter."""

import os
import signal
import subprocess
import sys

import pytest

from coalign.runs.execution.threads import ONE_THREAD

PROGRAMS = """
import os, time
from coalign.runs.execution.child_process import may_fork

MARK = "imported"

def echo(connection, first):
    connection.send((first, MARK, os.environ["OMP_NUM_THREADS"], may_fork()))
    while True:
        connection.send(connection.recv())

def sleep(connection):
    connection.send(os.getpid())
    time.sleep(10**6)
"""
START = """
import os, signal, threading, programs
from coalign.runs.errors import RunError
from coalign.runs.execution.child_process import ChildProcess
from coalign.runs.execution.parallel_map import parallel_map
programs.MARK = "forked"
"""
THREAD = "threading.Thread(target=threading.Event().wait, daemon=True).start()\n"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux")


@pytest.fixture
def script(tmp_path):
    """Return a function that runs code in a process with one thread, until its children end too."""
    (tmp_path / "programs.py").write_text(PROGRAMS)

    def run(code, status=0):
        done = subprocess.run(
            [sys.executable, "-c", START + code],
            cwd=tmp_path,
            env=os.environ | ONE_THREAD,
            capture_output=True,
            text=True,
            start_new_session=True,
            timeout=600,  # only keeps a child that lives on from hanging the tests
        )
        assert (done.returncode, done.stderr) == (status, "")
        return done.stdout.splitlines()

    return run


@pytest.mark.parametrize(("prelude", "mark"), [("", "forked"), (THREAD, "imported")])
def test_a_child_answers_ignores_ctrl_c_and_reports_its_end(script, prelude, mark):
    code = """
child = ChildProcess("programs:echo", 7)
print(*child.receive())
signal.signal(signal.SIGINT, signal.SIG_IGN)
os.killpg(0, signal.SIGINT)
child.send("alive")
print(child.receive(), child.wait(0))
child.terminate()
child.wait()
child.send("unheard")
try:
    child.receive()
except EOFError:
    print(child.wait())
"""
    assert script(prelude + code) == [f"7 {mark} 1 True", "alive None", str(-signal.SIGTERM)]


@pytest.mark.parametrize("how", ["start()", THREAD + "start()", "in_thread()"])
def test_a_child_dies_with_its_parent(script, how):
    code = f"""
children = []
def start():
    children.append(ChildProcess(programs.sleep))
def in_thread():
    (thread := threading.Thread(target=start)).start()
    thread.join()
{how}
print(children[0].receive() != os.getpid(), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""
    assert script(code, -signal.SIGKILL) == ["True"]


def test_a_parallel_map_keeps_the_order_and_passes_on_errors_and_deaths(script):
    code = """
with parallel_map(2) as map_over:
    print(*map_over(pow, range(5), [2] * 5))
for function, argument, kind in (int, "x", ValueError), (os._exit, 1, RunError):
    try:
        with parallel_map(2) as map_over:
            map_over(function, [argument])
    except kind as error:
        print(error)
"""
    squares, error, death = script(code)
    assert squares == "0 1 4 9 16" and "invalid literal" in error and "process died" in death
