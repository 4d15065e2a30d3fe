"""What this machine can spare for a computation."""

import os
import time
from functools import lru_cache
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")


def default_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_memory_limit() -> int:
    """Half of the memory that is free now, counting the limit of a container or a service."""
    return _free_memory(int(time.monotonic())) // 2


@lru_cache(maxsize=1)
def _free_memory(_second: int) -> int:
    # Looking costs as much as solving a small network, so it happens once a second at most.
    return min([_system_free(), *_cgroup_free()])


def _system_free() -> int:
    for line in _read(Path("/proc/meminfo")).splitlines():
        if line.startswith("MemAvailable:"):
            return int(line.split()[1]) * 1024
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2


def _cgroup_free() -> list[int]:
    free = []
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        limit_file, used_key = (
            ("memory.limit_in_bytes", "total_rss") if controllers else ("memory.max", "anon")
        )
        for path in (Path(group), *Path(group).parents):
            folder = _CGROUPS / controllers / path.relative_to("/")
            limit = _read(folder / limit_file).strip()
            if limit.isdigit():
                # The page cache counts as used, but gives way, so only process memory is taken off.
                words = _read(folder / "memory.stat").split()
                used = dict(zip(words[::2], words[1::2], strict=False)).get(used_key, "0")
                free.append(max(int(limit) - int(used), 0))
    return free


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="ascii", errors="replace")
    except OSError:
        return ""
