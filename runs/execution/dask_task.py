"""A Dask worker's thread hands each segment to a child process, and watches over it.

Kernels hold the GIL. In processes of their own, the segments of one worker run in parallel, share
nothing, use one BLAS thread each, and cannot keep the worker from answering its scheduler.
"""

import threading

from distributed import Event, get_client, get_worker

from .child_process import ChildProcess

_LOOK_EVERY = 0.5

_idle: dict[ChildProcess, str] = {}
"""A child outlives its segment, and keeps its kernels and its chain. This gives the executor that
each served last, the longest idle first. With the busy ones, they never outnumber the threads."""
_idle_lock = threading.Lock()


def run_segment(executor_id: str, request: bytes) -> bytes:
    """Return the pickled answer of a child process to an executor's pickled request."""
    child = _take(executor_id)
    try:
        child.send((executor_id, request))
        _watch(child)
        answer = child.receive()
    except EOFError as error:
        child.close()
        raise ChildProcessError(f"its process ended: status {child.wait()}") from error
    except BaseException:
        child.close()
        raise
    with _idle_lock:
        _idle[child] = executor_id
    return answer


def _take(executor_id: str) -> ChildProcess:
    """Return a live child, preferring the one that has this executor's last chain in memory."""
    with _idle_lock:
        while _idle:
            child = min(_idle, key=lambda child: _idle[child] != executor_id)
            del _idle[child]
            if child.is_alive():
                return child
            child.close()
    return ChildProcess(f"{__package__}.dask_subprocess:serve")


def _watch(child: ChildProcess) -> None:
    """Wait for the answer, and pass on a request to stop."""
    worker = get_worker()
    key = worker.get_current_task()
    is_stopping = False
    while not child.poll(_LOOK_EVERY):
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            raise ChildProcessError("nobody wants this segment any more")
        if not is_stopping and Event(key, get_client()).is_set():
            is_stopping = True
            child.send(None)
