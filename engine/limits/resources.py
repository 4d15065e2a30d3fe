"""Finds how much memory and how many cores this process may use."""

import math
import os
import resource
import time
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

_CGROUPS = Path("/sys/fs/cgroup")
# Each of these resource limits applies to the line of /proc/self/status that is named beside it.
_PROCESS_LIMITS = {resource.RLIMIT_AS: "VmSize:", resource.RLIMIT_DATA: "VmData:"}


class _MemoryLimit(NamedTuple):
    total: int
    used: int


def default_threads() -> int:
    """Returns the number of cores that this process may use, counting a cgroup's CPU quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min([cores, *_cpu_quotas(int(time.monotonic()))])


def default_memory_limit() -> int:
    """Returns half of the memory that is free now, under the tightest limit."""
    limits = _memory_limits(int(time.monotonic()))
    return max(min(total - used for total, used in limits) // 2, 1)


def memory_capacity() -> int:
    """Returns the tightest limit on memory. Unlike free memory, it does not change with load."""
    return min(limit.total for limit in _memory_limits(int(time.monotonic())))


# Reading the limits costs as much as solving a small network. So the next two functions take the
# current second as their cache key, and read once a second at most.
@lru_cache(maxsize=1)
def _memory_limits(_second: int) -> list[_MemoryLimit]:
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    free = _number_after(Path("/proc/meminfo"), "MemAvailable:") * 1024 or physical // 2
    limits = [_MemoryLimit(physical, physical - free)]
    for kind, label in _PROCESS_LIMITS.items():
        if (soft := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(
                _MemoryLimit(soft, _number_after(Path("/proc/self/status"), label) * 1024)
            )
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            if (total := _read(folder / name).strip()).isdigit():
                # The system frees its page cache on demand, so only processes' memory counts here.
                stat = folder / "memory.stat"
                used = _number_after(stat, "anon") or _number_after(stat, "total_rss")
                limits.append(_MemoryLimit(int(total), used))
    return limits


@lru_cache(maxsize=1)
def _cpu_quotas(_second: int) -> list[int]:
    quotas = []
    for folder in _cgroup_folders("cpu"):
        files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        words = " ".join(_read(folder / name) for name in files).split()
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return quotas


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Yields the folders of this process's cgroup and its parents, under cgroups v1 or v2."""
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            for path in (Path(group), *Path(group).parents):
                yield _CGROUPS / controllers / path.relative_to("/")


def _number_after(path: Path, label: str) -> int:
    """Returns the number that follows the label in a file of /proc or /sys, or 0."""
    words = _read(path).split()
    return int(words[words.index(label) + 1]) if label in words else 0


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="ascii", errors="replace")
    except OSError:
        return ""
