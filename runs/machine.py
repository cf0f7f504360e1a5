"""This module finds the cores and the memory that we may use, in a container or a job too."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def cores() -> int:
    """Return the default number of jobs: the allowed cores, or any lower CPU quota, rounded up."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, *map(math.ceil, cpu_quotas())])


def cpu_quotas() -> Iterator[float]:
    """Yield the CPU quota, in cores, of each of our control groups that has one."""
    for folder, version in _control_groups("cpu"):
        names = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with suppress(OSError, ValueError):  # a group without a quota says "max", or -1
            quota, period = (int(x) for name in names for x in (folder / name).read_text().split())
            if quota > 0 and period > 0:
                yield quota / period


def memory_limits() -> Iterator[int]:
    """Yield the memory limit, in bytes, of each of our control groups that has one."""
    for folder, version in _control_groups("memory"):
        name = "memory.max" if version == 2 else "memory.limit_in_bytes"
        with suppress(OSError, ValueError):  # a group without a limit says "max"
            yield int((folder / name).read_text())


def _control_groups(controller: str) -> Iterator[tuple[Path, int]]:
    """Yield the folder and the cgroup version of our control group, and of each group above it."""
    lines: list[str] = []
    with suppress(OSError):
        lines = _MEMBERSHIP.read_text().splitlines()
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            # Controllers that share a hierarchy may be mounted under the name of each.
            mount = _ROOT / (controllers if (_ROOT / controllers).is_dir() else controller)
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                yield mount / folder, 1 if controllers else 2
