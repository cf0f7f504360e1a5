"""The program that carries out legs for a Dask worker. It never sees a run's folder.

It receives a courier's tag and order, and answers with an `SegmentResult` or an error. Any message
during a leg ends that leg, and so does the worker's death.
"""

import pickle
import signal
import socket
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from ...mcmc.checked.audit import AuditError
from ...models.errors import InputError
from ..errors import RunError
from ..sampler import plugins
from ..sampler.options import SamplerOptions
from ..sampler.precompile import compile_kernels
from .segment import SegmentResult, SegmentRunner

_IDLE_SECONDS = 300.0
"""After this long without a leg, the process gives its memory back."""


class Engine:
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._sweepers: dict[str, SegmentRunner] = {}
        """That of the last courier, by its tag."""

    def serve(self) -> None:
        with suppress(EOFError, ConnectionError):
            while self._pipe.poll(_IDLE_SECONDS):
                if message := self._pipe.recv():  # None asked a leg to stop
                    self._pipe.send_bytes(pickle.dumps(self._answer(*message)))

    def _answer(self, tag: str, order: bytes) -> SegmentResult | Exception:
        """Any other error ends the process, and leaves its traceback in the worker's log."""
        try:
            return self._carry_out(tag, order)
        except InputError as error:
            return InputError(str(error))
        except (RunError, AuditError) as error:
            return RunError(str(error))
        except (OSError, MemoryError) as error:
            cause = "out of memory" if isinstance(error, MemoryError) else error
            return RunError(f"a chain failed on {socket.gethostname()}: {cause}.")

    def _carry_out(self, tag: str, order: bytes) -> SegmentResult:
        manifest, segment, checkpoint = pickle.loads(order)
        sweeper = self._sweepers.get(tag)
        self._sweepers = {}  # a chain that fails half-way through a sweep is not kept
        if sweeper is None:
            sampling = manifest.sampling
            method = SamplerOptions.of(
                sampling, plugins.received(sampling.plugins, segment.plugins)
            )
            compile_kernels(manifest.problem, sampling.moves, method)
            sweeper = SegmentRunner(manifest)
        sweeper.prepare(segment, lambda: checkpoint)
        outcome = sweeper.advance(segment, lambda _: not self._pipe.poll())
        self._sweepers = {tag: sweeper}
        return outcome


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the worker's to act on
    Engine(Connection(int(sys.argv[1]))).serve()
