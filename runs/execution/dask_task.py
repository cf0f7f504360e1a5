"""What a Dask worker's thread does with a leg: hand it to a process, and watch over it.

Kernels hold the GIL. In processes of their own, the legs of one worker run in parallel, share
nothing, use one BLAS thread each, and cannot keep the worker from answering its scheduler.
"""

import os
import subprocess
import sys
import threading
from multiprocessing import Pipe

from distributed import Event, get_client, get_worker

from .threads import ONE_THREAD

_LOOK_EVERY = 0.5


class _Engine:
    """A process that runs `engine.py`. It outlives its leg, and so do its kernels and its chain."""

    def __init__(self) -> None:
        self.pipe, theirs = Pipe()
        self.tag: str | None = None
        program = f"{__package__}.dask_subprocess"
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", program, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
            )

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.pipe.close()


_idle: list[_Engine] = []
"""The longest idle comes first. With those at work, they are no more than the worker's threads."""
_idle_lock = threading.Lock()


def run_segment(tag: str, order: bytes) -> bytes:
    """The engine's answer to the order of the courier with this tag."""
    engine = _take(tag)
    try:
        engine.pipe.send((tag, order))
        _watch(engine)
        answer = engine.pipe.recv_bytes()
    except (EOFError, ConnectionError) as error:
        engine.end()
        raise ChildProcessError(f"its process ended: status {engine.process.returncode}") from error
    except BaseException:
        engine.end()
        raise
    engine.tag = tag
    with _idle_lock:
        _idle.append(engine)
    return answer


def _take(tag: str) -> _Engine:
    """For choice, the engine that holds the courier's last chain."""
    with _idle_lock:
        while _idle:
            engine = next((engine for engine in _idle if engine.tag == tag), _idle[0])
            _idle.remove(engine)
            if engine.process.poll() is None:
                return engine
            engine.end()
    return _Engine()


def _watch(engine: _Engine) -> None:
    """Wait for the answer, and pass on a request to stop."""
    worker = get_worker()
    key = worker.get_current_task()
    is_stopping = False
    while not engine.pipe.poll(_LOOK_EVERY):
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            raise ChildProcessError("nobody wants this leg any more")
        if not is_stopping and Event(key, get_client()).is_set():
            is_stopping = True
            engine.pipe.send(None)
