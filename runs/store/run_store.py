"""A `RunStore` is a run's folder, as its readers and its one writer see it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from ...models.draws import DrawChunk
from ...models.errors import InputError
from ..errors import RunError
from . import atomic
from .chain_store import ChainStore
from .chunk_file import DamagedFileError
from .completeness import missing_ends
from .layout import LOCK, STORE, gene_folders
from .lock import is_at, is_locked
from .manifest import Manifest
from .manifest_file import read_manifest, write_manifest
from .plain_files import refuse_links
from .schedule import Schedule
from .valid_records import RecordCheck

_MANIFEST = "run.json"


@dataclass(frozen=True)
class Records:
    """This range of one chain's records is read from disk afresh on every pass."""

    store: ChainStore
    schedule: Schedule
    span: range
    check: RecordCheck | None = None

    def __iter__(self) -> Iterator[DrawChunk]:
        return self.store.read(self.schedule, self.span.start, self.span.stop, self.check)


class RunStore:
    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder = folder
        self.manifest = manifest
        self._lock: int | None = None
        owner = f"run {manifest.identity}, chain"
        self.chains = [
            ChainStore(folder / STORE / str(number), f"{owner} {number}", self.guard)
            for number in range(1, manifest.sampling.chains + 1)
        ]

    @classmethod
    def open(cls, folder: Path) -> "RunStore":
        require_run(folder)
        return cls(folder, read_manifest(folder / STORE / _MANIFEST))

    @contextmanager
    def holding(self, lock: int) -> Iterator[None]:
        """Write only to the folder of this lock. If that is gone, it explains any other error."""
        self._lock = lock
        try:
            self.guard()
            yield
        except Exception:
            self.guard()
            raise
        finally:
            self._lock = None

    def guard(self) -> None:
        """Raise an error if the folder's name no longer leads to the lock that is held."""
        if self._lock is not None and not is_at(self.folder / STORE / LOCK, self._lock):
            raise RunError(
                f"{self.folder} was moved, deleted or replaced during the run, or its "
                f"{STORE}/{LOCK} was, so the run has stopped. If the folder still exists, "
                "`coalign resume` with its present name goes on from the last checkpoint."
            )

    def update(self, **changes: Any) -> None:
        """Change fields of the manifest, and save it. Needs the lock."""
        manifest = replace(self.manifest, **changes)
        write_manifest(self.folder / STORE / _MANIFEST, manifest, self.guard)
        self.manifest = manifest

    def recover(self) -> list[str]:
        """Tidy up after a kill, set damaged files aside, and say which. Needs the lock."""
        for folder in {self.folder, self.folder / STORE, *self.gene_folders()}:
            atomic.remove_partials(folder)
        findings = [chain.recover() for chain in self.chains]
        if short := self.cut_short(self.manifest.reached):
            findings = [own or short.get(index, []) for index, own in enumerate(findings)]
            self.note_reached()
        return [finding for of_chain in findings for finding in of_chain]

    def note_reached(self) -> None:
        """Store how far each chain's files go, so that a loss of the last ones is noticed."""
        if (reached := tuple(chain.sweeps() for chain in self.chains)) != self.manifest.reached:
            self.update(reached=reached)

    def cut_short(self, reached: Sequence[int], saved: Sequence[int] = ()) -> dict[int, list[str]]:
        """Return the finding for each chain that has lost its last files, by the chain's index."""
        saved = saved or [chain.sweeps() for chain in self.chains]
        causes = missing_ends(self.folder, reached, saved).items()
        return {i: [DamagedFileError(self.chains[i].folder, cause).finding] for i, cause in causes}

    def require_sweeps(self, reached: Sequence[int] = ()) -> None:
        """Refuse chains that end before these sweeps, or by default before those of the results."""
        if findings := [finding for own in self.cut_short(reached).values() for finding in own]:
            raise RunError(
                f"{' '.join(findings)} Nothing was changed. Put the files back, or have "
                "`coalign resume` make those sweeps again."
            )

    def gene_folders(self) -> list[Path]:
        folders = gene_folders(self.folder, self.manifest.problem)
        refuse_links(*(folder for folder in folders if folder != self.folder))
        return folders

    def require_sample(self, command: str, needs_data: bool = True) -> None:
        if self.manifest.sampling.optimize:
            raise InputError(f"`{command}` needs a sample, but this run only optimised.")
        if needs_data and self.manifest.problem.prior_only:
            raise InputError(f"`{command}` needs the sequences, which --prior-only ignored.")

    def is_live(self) -> bool:
        return is_locked(self.folder / STORE / LOCK)

    def holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to((self.folder / STORE).resolve())

    def kept(self) -> range:
        """Return the records that results come from: the draws that every chain has, up to the
        last.

        While there are none, the later half of burn-in stands in.
        """
        schedule, last = self.manifest.schedule, self.manifest.last_draw
        first = schedule.burn_in + self.manifest.checks.unused
        stop = schedule.records(min(chain.sweeps() for chain in self.chains))
        if stop <= first:
            return range(stop // 2, stop)
        return range(first, min(stop, schedule.burn_in + last) if last else stop)

    def require_kept(self) -> range:
        self.require_sweeps(self.manifest.reached)
        if not (span := self.kept()):
            raise InputError(
                f"the run in {self.folder} has saved no draws yet. "
                "Wait for its first checkpoint, or continue it with `coalign resume`."
            )
        return span

    def after_discarding(self, fraction: float) -> range:
        """Return the kept records, less that share of each chain's first."""
        if isinstance(fraction, bool) or not (isinstance(fraction, Real) and 0 <= fraction < 1):
            raise InputError(f"discard is a share of at least 0 and below 1, not {fraction!r}.")
        span = self.require_kept()
        return span[min(int(round(fraction * len(span), 6)), len(span) - 1) :]

    def is_burn_in(self, span: range) -> bool:
        return span.stop <= self.manifest.schedule.burn_in + self.manifest.checks.unused

    def records(self, span: range) -> list[Records]:
        """Return the same range of every chain."""
        check = RecordCheck(self.manifest.problem)
        return [Records(chain, self.manifest.schedule, span, check) for chain in self.chains]


def is_run(folder: Path) -> bool:
    return (folder / STORE / _MANIFEST).is_file()


def require_run(folder: Path) -> None:
    if not is_run(folder):
        cause = f"it has no {STORE}/{_MANIFEST}" if folder.exists() else "it does not exist"
        raise InputError(f"{folder} is not a coalign run: {cause}.")
