"""This module connects to a Dask scheduler, and turns its failures into clear errors."""

import asyncio
import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any, TypeVar

from ...models.errors import InputError
from ..errors import RunError
from ..progress import Observer

Value = TypeVar("Value")

WAKE_EVERY = 0.1
_CONNECT_SECONDS = 8
"""The scheduler must answer a first call within this time."""
_REGISTER_SECONDS = 300
"""A client and its scheduler then compare versions, for which Dask may import pandas in both."""
_CLOSE_SECONDS = 0.5
_QUIET_WAIT = 2.0
_RETRIES = 3
"""A task that raises is tried again this often. Dask has its own count for workers that die."""


class ClusterError(RunError):
    """The cluster is unfit for any run."""


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.address = address
        self._client = client
        self._version = version("coalign")

    def threads(self) -> int:
        """Return how many segments the workers can run at once."""
        with self._reporting_loss():
            return sum(self._client.nthreads().values())

    def await_worker(self, observer: Observer) -> None:
        """Have a worker answer. It takes a task to make an adaptive cluster start one."""
        trial = in_background(lambda: self.result(self.submit(None)))
        if not (threads := self.threads()):
            observer.warn(f"the cluster at {self.address} has no workers yet. Waiting for one.")
        elif not wait([trial], _QUIET_WAIT).done:
            observer.note(f"Waiting for one of the {threads} worker threads at {self.address}.")
        while not wait([trial], WAKE_EVERY).done:
            pass
        if isinstance(error := trial.exception(), ClusterError):
            raise error
        if error:
            raise ClusterError(
                f"the cluster at {self.address} failed at a trivial task ({error!r}). "
                "It needs this client's versions of Python and Dask."
            ) from error

    def submit(self, request: tuple | None, key: str | None = None) -> Any:
        """Have `dask_task.run_segment` called on any worker.

        None is preferred, though the last one holds the chain: Dask never starts a task whose
        preferred worker left an empty cluster behind.
        """
        with self._reporting_loss():
            return self._client.submit(
                _portable_task(), self._version, request, key=key, pure=False, retries=_RETRIES
            )

    def result(self, future: Any) -> bytes:
        """Wait for the worker's answer, and free the cluster's copy."""
        try:
            with self._reporting_loss():
                worker, found, answer = future.result()
        finally:
            future.release()
        if found != self._version:
            has = f"has coalign {found}" if found else "does not have coalign"
            raise ClusterError(
                f"the Dask worker at {worker} {has}. "
                f"Install coalign {self._version} for every worker, and restart them."
            )
        return answer

    def event(self, name: str) -> Any:
        return dask().Event(name, self._client)

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            is_cut_off = isinstance(error, CancelledError | dask().comm.CommClosedError)
            if not is_cut_off and self._client.status == "running":
                raise
            raise ClusterError(
                f"the Dask scheduler at {self.address} was lost or restarted. "
                "The work saved so far is kept, and can be resumed."
            ) from error


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    dask()
    with _silence():
        client = _client(address)
        try:
            yield Cluster(client, address)
        finally:
            wait([in_background(client.close)], _CLOSE_SECONDS)


def _client(address: str) -> Any:
    """Return a connected client.

    Dask's own time limit does not cover a server that accepts the call and then says nothing.
    """
    connect = partial(dask().Client, address, timeout=_REGISTER_SECONDS, set_as_default=False)
    try:
        greeting = in_background(lambda: asyncio.run(_greet(address)))
        greeting.result(_CONNECT_SECONDS + _CLOSE_SECONDS)
        with warnings.catch_warnings(action="ignore"):  # of versions, which are checked later
            return in_background(connect).result(_REGISTER_SECONDS)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"'{address}' is not a usable scheduler address ({error}). "
            "Write it like tcp://HOST:8786."
        ) from error
    except Exception as error:  # whatever else listens there can cause any
        raise ClusterError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} s."
        ) from error


async def _greet(address: str) -> None:
    """Make Dask's handshake with the scheduler, with the credentials that a client would use."""
    loader = import_module("dask").config.get("distributed.client.security-loader", None)
    security = loader and dask().utils.import_term(loader)({"address": address})
    arguments = (security or dask().Security()).get_connection_args("client")
    connection = await dask().comm.connect(address, timeout=_CONNECT_SECONDS, **arguments)
    await connection.close()


def dask() -> Any:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Install the extra `coalign[dask]`."
        ) from error
    return distributed


def in_background(call: Callable[[], Value]) -> Future[Value]:
    """Make a call that a silent network could block. Unlike an executor's, it cannot delay exit."""
    future: Future[Value] = Future()

    def settle() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=settle, daemon=True).start()
    return future


def _portable_task() -> Callable[[str, tuple | None], tuple[str, str | None, bytes]]:
    """Return the function that a worker calls.

    A nested function travels with its code. So the scheduler needs no coalign, and a worker that
    lacks the right version can say so.
    """

    def coalign(wanted: str, request: tuple | None) -> tuple[str, str | None, bytes]:
        from importlib import import_module, metadata

        from distributed import get_worker

        try:
            found = metadata.version("coalign")
        except ImportError:
            return get_worker().address, None, b""
        answer = b""
        if request and found == wanted:
            answer = import_module("coalign.runs.execution.dask_task").run_segment(*request)
        return get_worker().address, found, answer

    return coalign


@contextmanager
def _silence() -> Iterator[None]:
    """Silence Dask, which logs a traceback for each failure that is reported here in a line."""
    with ExitStack() as restoring:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            restoring.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield
