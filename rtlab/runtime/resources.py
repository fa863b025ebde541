"""The cores and the memory that this process may use, which may be less than the machine has.

A container's limits are those of Linux's control groups (cgroups), of version 1 or 2.
"""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
_SLURM_MEMORY_UNIT_BYTES = 2**20

# The files of a group's limit and use, and the line of memory.stat that counts files' pages which
# the kernel would give up. Version 2 comes first.
_MEMORY_NAMES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.high", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def visible_cores() -> int:
    """The cores that the CPU affinity allows. Libraries start a thread for each."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def core_limit() -> int:
    """The least that the CPU affinity, a container, SLURM and OMP_NUM_THREADS allow.

    joblib sets OMP_NUM_THREADS to each worker's share, so the jobs of a sweep do not compete.
    """
    least = min(visible_cores(), _quota_cores(), _slurm_cores(), _variable("OMP_NUM_THREADS"))
    return max(1, int(least))


def free_memory_bytes() -> float:
    """What this process may still take: the least that the machine, a container and SLURM leave."""
    import psutil  # a served model does without

    slurm_mb = min(
        _variable("SLURM_MEM_PER_NODE"),
        _variable("SLURM_MEM_PER_CPU") * min(_slurm_cores(), visible_cores()),
    )
    slurm_bytes = slurm_mb * _SLURM_MEMORY_UNIT_BYTES - psutil.Process().memory_info().rss
    return max(0, min(psutil.virtual_memory().available, slurm_bytes, *_free_in_groups_bytes()))


def _slurm_cores() -> float:
    return min(_variable("SLURM_CPUS_PER_TASK"), _variable("SLURM_CPUS_ON_NODE"))


@cache
def _quota_cores() -> float:
    """The least CPU time that a group may use in a period, over the length of that period."""
    least = math.inf
    for group in _groups("cpu"):
        version_1 = _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        match _words(group / "cpu.max") or version_1:
            case [quota_us, period_us] if quota_us.isdigit():  # "max" and -1 are no limit
                least = min(least, int(quota_us) / int(period_us))
    return least


def _free_in_groups_bytes() -> Iterator[float]:
    for group in _groups("memory"):
        words = _words(group / "memory.stat")
        statistics = dict(zip(words[::2], words[1::2], strict=False))
        for limit_name, use_name, cached_name in _MEMORY_NAMES:
            match _words(group / limit_name) + _words(group / use_name):
                case [limit, use] if limit.isdigit():
                    yield int(limit) - int(use) + int(statistics.get(cached_name, 0))


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it, since each may set a limit.

    Inside a container only the topmost may exist.
    """
    for line in _text(_MEMBERSHIPS).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers:  # version 2 has one tree for all
            tree = _CGROUPS
        elif controller in controllers.split(","):
            tree = _CGROUPS / controller
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for path in (group, *group.parents):
            yield tree / path


def _variable(name: str) -> float:
    """The limit in an environment variable. It is infinite if that is unset, zero or no number."""
    text = os.environ.get(name, "")
    if text.isdecimal() and int(text) > 0:
        return int(text)
    return math.inf


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
