"""The limits of containers and of SLURM, read from files and variables as Linux gives them."""

import pytest

from rtlab.runtime import resources

MB = 2**20


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Makes a machine of 16 cores, from the lines of /proc/self/cgroup and the groups' files."""
    for name in ("CPUS_PER_TASK", "CPUS_ON_NODE", "MEM_PER_NODE", "MEM_PER_CPU"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(resources, "visible_cores", lambda: 16)
    monkeypatch.setattr(resources, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)

    def make(memberships, files):
        for name, text in (files | {"cgroup": memberships}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    resources._quota_cores.cache_clear()
    yield make
    resources._quota_cores.cache_clear()


@pytest.mark.parametrize(
    ("memberships", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/job/step", {"job/cpu.max": "300000 100000", "job/step/cpu.max": "max 100000"}, 3),
        (
            "3:cpu,cpuacct:/docker/a",
            {"cpu/cpu.cfs_quota_us": 4000, "cpu/cpu.cfs_period_us": 1000},
            4,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 1000}, 16),
    ],
)
def test_a_quota_limits_the_cores(machine, memberships, files, expected):
    machine(memberships, files)
    assert resources.core_limit() == expected


def test_without_control_groups_slurm_still_limits_the_cores(machine, monkeypatch):
    assert resources.core_limit() == 16
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "8")
    assert resources.core_limit() == 8
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert resources.core_limit() == 3


def test_free_memory_is_the_limit_less_what_cannot_be_given_up(machine):
    stat = f"anon 1\ninactive_file {10 * MB}"
    machine(
        "0::/a/b", {"a/memory.max": 90 * MB, "a/memory.current": 50 * MB, "a/memory.stat": stat}
    )
    assert resources.free_memory_bytes() == 50 * MB

    files = {"memory/memory.limit_in_bytes": 30 * MB, "memory/memory.usage_in_bytes": 10 * MB}
    machine("4:memory:/docker/a", files)
    assert resources.free_memory_bytes() == 20 * MB


def test_slurms_memory_counts_and_zero_is_all(machine, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert resources.free_memory_bytes() > 0
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "1")  # less than this process already holds
    assert resources.free_memory_bytes() == 0
