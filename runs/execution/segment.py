"""The unit of work: advancing one chain from one checkpoint to the next."""

import json
from dataclasses import asdict, dataclass, field

from ..store.schedule import Schedule


@dataclass(frozen=True)
class Segment:
    """Where a leg ends has no effect on the draws, so any process may take any leg."""

    chain: int
    schedule: Schedule
    start: int
    """The sweeps that the chain has saved."""
    stop: int | None
    """The sweep at which the leg ends, unless time or memory ends it sooner."""
    seconds: float
    deadline: float | None
    """When the whole run must end, by `time.time`."""
    debug: bool = False
    plugins: dict[str, str] = field(default_factory=dict)
    """The moves that were passed in Python, packed for the trip. They never reach the store."""

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Segment":
        fields = json.loads(text)
        return cls(**{**fields, "schedule": Schedule(**fields["schedule"])})
