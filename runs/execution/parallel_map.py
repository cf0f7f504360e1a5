"""This module spreads the calls of a `map` over child processes."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from ..errors import RunError
from .child_process import ChildProcess, may_fork, ready


@contextmanager
def parallel_map(jobs: int) -> Iterator[Callable[..., Iterable[Any]]]:
    """Give a `map` that uses `jobs` forks. Where a fork is unsafe, the calls take turns here."""
    if jobs == 1 or not may_fork():
        yield map
        return
    with ExitStack() as stack:
        children = [stack.enter_context(closing(ChildProcess(_serve))) for _ in range(jobs)]
        yield partial(_map, children)


def _map(
    children: list[ChildProcess], function: Callable[..., Any], *columns: Iterable[Any]
) -> list[Any]:
    waiting = deque(enumerate(zip(*columns, strict=True)))
    results: list[Any] = [None] * len(waiting)
    busy: dict[ChildProcess, int] = {}
    while waiting or busy:
        for child in children:
            if waiting and child not in busy:
                busy[child], arguments = waiting.popleft()
                child.send((function, arguments))
        for child in ready(busy):
            results[busy.pop(child)] = _result(child)
    return results


def _result(child: ChildProcess) -> Any:
    try:
        result, failure = child.receive()
    except EOFError as error:
        raise RunError("a chain's process died. Give the command again to go on.") from error
    if failure:
        raise failure
    return result


def _serve(connection: Connection) -> None:
    while True:
        function, arguments = connection.recv()
        try:
            connection.send((function(*arguments), None))
        except Exception as error:
            connection.send((None, error))
