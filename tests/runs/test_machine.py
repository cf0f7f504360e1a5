"""The limits of a container are read from either version of cgroups."""

import os

import pytest

from coalign.runs import machine


@pytest.fixture
def mount(tmp_path, monkeypatch):
    """Return a function that writes the cgroup files of a machine with eight cores."""
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)

    def write(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return write


def version_1(folder, quota):
    return {
        "cgroup": "4:cpuset:/\n3:cpu,cpuacct:/docker/x",
        f"{folder}/cpu.cfs_quota_us": quota,
        f"{folder}/cpu.cfs_period_us": 100_000,
    }


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 8),
        ({"cgroup": "0::/", "cpu.max": "max 100000"}, 8),
        ({"cgroup": "0::/", "cpu.max": "250000 100000"}, 3),
        ({"cgroup": "0::/", "cpu.max": "10000 100000"}, 1),
        ({"cgroup": "0::/", "cpu.max": "6400000 100000"}, 8),
        ({"cgroup": "0::/a/b", "a/b/cpu.max": "400000 100000", "a/cpu.max": "100000 50000"}, 2),
        (version_1("cpu,cpuacct/docker/x", -1), 8),
        (version_1("cpu,cpuacct/docker/x", 200_000), 2),
        (version_1("cpu", 300_000), 3),
    ],
)
def test_the_default_number_of_jobs_keeps_within_a_cpu_quota(mount, files, cores):
    mount(files)
    assert machine.cores() == cores


def test_memory_limits_are_read_from_our_groups_and_those_above(mount):
    assert list(machine.memory_limits()) == []
    mount(
        {
            "cgroup": "5:cpu:/other\n4:memory:/job/step\n0::/slurm/job",
            "memory/job/memory.limit_in_bytes": 100,
            "slurm/job/memory.max": "max",
            "slurm/memory.max": 200,
            "other/memory.max": 1,
        }
    )
    assert list(machine.memory_limits()) == [100, 200]
