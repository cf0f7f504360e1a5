"""A family's process begins its run, resumes it, or finds it done."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...models.errors import InputError
from .. import launch
from ..errors import RunError
from ..execution.dask_client import ClusterError
from ..inputs.request import Request
from ..inputs.resume_match import holds_same_run
from ..progress import Observer, Progress
from ..store import atomic
from ..store.keys import STOPPING
from ..store.run_store import RunStore
from .families import Family
from .table import Row, Status

_MARK = "finished.json"
"""This file names the run, and the stopping rule that a batch took it to.

The run itself cannot tell: a time limit starts afresh on resuming, and `summarize` writes results
at any stage.
"""


@dataclass(frozen=True)
class FamilyResult:
    row: Row
    was_skipped: bool = False
    is_bad_input: bool = False

    @classmethod
    def failure(cls, family: Family, cause: str, is_bad_input: bool = False) -> "FamilyResult":
        row = Row(family.name, str(family.source), Status.FAILED, error=cause)
        return cls(row, is_bad_input=is_bad_input)


@dataclass(frozen=True)
class LogMessage:
    text: str
    is_warning: bool


class _Relay(Observer):
    def __init__(self, send: Callable[[object], None]) -> None:
        self._send = send

    def note(self, message: str) -> None:
        self._send(LogMessage(message, is_warning=False))

    def warn(self, message: str) -> None:
        self._send(LogMessage(message, is_warning=True))

    def update(self, progress: Progress) -> None:
        self._send(progress)


def run_family(send: Callable[[object], None], family: Family, request: Request) -> None:
    """Send messages and progress, and then a `FamilyResult` or an error that ends the batch."""
    request = request._replace(sources=[family.source], output=family.folder)
    try:
        observer = _Relay(send)
        origin = request.origin and _older_run(request.origin, family, observer)
        send(_finish(family, request._replace(origin=origin), observer))
    except ClusterError as error:
        send(error)
    except (InputError, RunError) as error:
        send(FamilyResult.failure(family, str(error), isinstance(error, InputError)))
    except MemoryError:
        send(FamilyResult.failure(family, "out of memory."))
    except OSError as error:
        send(FamilyResult.failure(family, f"{error}."))


def _older_run(batch: Path, family: Family, observer: Observer) -> Path | None:
    """Return a family's folder in an older batch, or None if the family is new since then."""
    folder = batch / family.folder.name
    if batch.is_dir() and not folder.exists():
        observer.warn(f"{batch} has no run of this family, so it starts afresh.")
        return None
    return folder


def _finish(family: Family, request: Request, observer: Observer) -> FamilyResult:
    mark, names = family.folder / _MARK, (family.name, str(family.source))
    if mark.exists():
        planned, _ = launch.plan(request, launch.Launch(request.resources))
        if holds_same_run(planned, request):
            store = RunStore.open(family.folder)
            with suppress(FileNotFoundError, ValueError):  # lost results are written again
                is_rooted = planned.manifest.outgroup in ((), store.manifest.outgroup)
                if is_rooted and mark.read_text() == _mark(store, request):
                    return FamilyResult(Row.done(*names, store), was_skipped=True)
        mark.unlink()
    store = launch.begin_or_resume(request, launch.Launch(request.resources, observer)).store
    atomic.write_text(mark, _mark(store, request))
    return FamilyResult(Row.done(*names, store))


def _mark(store: RunStore, request: Request) -> str:
    stopping = STOPPING.encode(request.stopping)
    return json.dumps({"run": store.manifest.identity, "stopping": stopping}) + "\n"
