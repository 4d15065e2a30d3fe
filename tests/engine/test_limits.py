import subprocess
import sys
import threading
import time
from itertools import combinations
from pathlib import Path

import networkx
import pytest

import fedrel
from fedrel.engine.exact.core import solve
from fedrel.engine.limits import resources
from support import brute

# This network and its terminals take long enough to solve that a test can interrupt the run.
SLOW = fedrel.Network(brute.grid(15)), ["0-0", "14-14"]
FULL_MESH = fedrel.Network((a, b, 0.9) for a, b in combinations(range(23), 2))


def test_a_network_that_is_too_wide_is_refused_with_its_width():
    clique = fedrel.Network((a, b, 0.9) for a, b in combinations(range(30), 2))
    with pytest.raises(
        fedrel.TooWideError, match=r"width 30, and the engine's limit is 25"
    ) as caught:
        fedrel.reliability(clique, method="exact")
    assert caught.value.width == 30


def test_a_full_mesh_is_refused_for_its_time_or_its_memory_and_not_its_width():
    clique = fedrel.Network((a, b, 0.9) for a, b in combinations(range(26), 2))
    with pytest.raises(fedrel.TooWideError, match="exceeds the time limit"):
        fedrel.reliability(clique, method="exact", time_limit=1)
    with pytest.raises(fedrel.TooWideError, match="memory limit of 100 MB"):
        fedrel.reliability(clique, method="exact", options=fedrel.Options(memory_limit=10**8))


def test_planning_gives_up_on_a_hopeless_network():
    graph = networkx.gnm_random_graph(3000, 15_000, seed=1)
    with pytest.raises(fedrel.TooWideError, match="width 64 or more"):
        fedrel.reliability(fedrel.read_network(graph, 0.9), [0, 1], method="exact")


def test_tables_that_cannot_fit_are_refused_before_they_are_built():
    with pytest.raises(fedrel.TooWideError, match="would not fit in the memory limit of 1 MB"):
        fedrel.reliability(*SLOW, method="exact", options=fedrel.Options(memory_limit=10**6))


def test_every_memory_limit_gives_the_right_answer_or_a_clean_error():
    network, outcomes = fedrel.Network(brute.grid(8)), set()
    for limit in (int(1.6**k) for k in range(36)):
        try:
            solution = solve(network.numbered, [0, 63], fedrel.Options(memory_limit=limit))
        except fedrel.MemoryLimitError:
            outcomes.add("refused")
        else:
            assert solution.peak_bytes <= limit
            outcomes.add(solution.probability)
    assert outcomes == {"refused", solve(network.numbered, [0, 63], fedrel.Options()).probability}


def test_a_failed_allocation_anywhere_is_a_clean_error():
    network = fedrel.Network(brute.grid(3))
    for number in range(
        1, solve(network.numbered, [0, 8], fedrel.Options(), clients=True).allocations + 1
    ):
        options = fedrel.Options(_test_hooks={"failing_allocation": number})
        with pytest.raises(fedrel.MemoryLimitError):
            solve(network.numbered, [0, 8], options, clients=True)


def test_checkpoints_keep_the_backward_pass_small():
    network = fedrel.Network(brute.grid(9))
    peaks = [
        solve(
            network.numbered,
            [0],
            fedrel.Options(plan="frontier", _test_hooks={"segment_bytes": size}),
            clients=True,
        ).peak_bytes
        for size in (1, 1 << 40)
    ]
    assert peaks[0] < 0.8 * peaks[1]


@pytest.mark.parametrize("slow", [SLOW, (FULL_MESH, None)], ids=["grid", "full mesh"])
def test_another_thread_can_cancel_since_the_gil_is_released(slow):
    cancel, entered = threading.Event(), threading.Event()
    canceller = threading.Thread(target=lambda: entered.wait(30) and cancel.set())
    canceller.start()
    options = fedrel.Options(cancel=cancel, progress=lambda _: entered.set())
    with pytest.raises(fedrel.CancelledError):
        fedrel.reliability(*slow, options=options)
    canceller.join()


def test_progress_rises_and_its_exception_stops_the_run():
    seen = []

    def report(done):
        seen.append(done)
        if len(set(seen)) > 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fedrel.reliability(*SLOW, options=fedrel.Options(progress=report))
    assert seen == sorted(seen)
    assert 0 < seen[-1] < 1


@pytest.mark.parametrize(
    ("line", "limit", "stat"),
    [
        ("0::/a/b", "a/memory.max", "anon"),
        ("0::/a/b", "a/memory.high", "anon"),
        ("4:memory:/a/b", "memory/a/memory.limit_in_bytes", "total_rss"),
    ],
)
def test_the_default_limit_heeds_a_parent_cgroup(monkeypatch, line, limit, stat):
    path = resources._CGROUPS / limit
    files = {
        "/proc/self/cgroup": line,
        "/proc/meminfo": "MemAvailable: 9000000 kB",
        str(path): "1000\n",
        str(path.with_name("memory.stat")): f"file 500\n{stat} 200\n",
    }
    monkeypatch.setattr(resources, "_read", lambda path: files.get(str(path), ""))
    monkeypatch.setattr(resources, "_memory_limits", resources._memory_limits.__wrapped__)
    assert (resources.default_memory_limit(), resources.memory_capacity()) == (400, 1000)


@pytest.mark.parametrize(
    ("line", "files", "threads"),
    [
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/a", {"a/cpu.max": "20000 100000"}, 1),
        ("0::/a", {"a/cpu.max": "max 100000"}, 64),
        (
            "3:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200", "cpu,cpuacct/cpu.cfs_period_us": "100"},
            2,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
    ],
)
def test_the_default_threads_heed_a_cpu_quota(monkeypatch, line, files, threads):
    files = {resources._CGROUPS / name: text for name, text in files.items()}
    files[Path("/proc/self/cgroup")] = line
    monkeypatch.setattr(resources, "_read", lambda path: files.get(path, ""))
    monkeypatch.setattr(resources, "_cpu_quotas", resources._cpu_quotas.__wrapped__)
    monkeypatch.setattr(resources.os, "sched_getaffinity", lambda _: range(64))
    assert resources.default_threads() == threads


def run_within_ulimit(code):
    """Runs Python code in a process whose address space is limited to about 200 MB."""
    command = ["sh", "-c", 'ulimit -v 200000 && exec "$@"', "sh", sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_default_limit_heeds_ulimit():
    done = run_within_ulimit("import fedrel; print(fedrel.Options().bytes_allowed)")
    assert 10e6 < int(done.stdout) < 100e6


def test_memory_that_the_system_refuses_can_be_told_from_the_limit():
    done = run_within_ulimit(
        "import fedrel, mmap, networkx\n"
        "grid = fedrel.Network((a, b, 0.9) for a, b in networkx.grid_2d_graph(13, 13).edges)\n"
        "options = fedrel.Options(memory_limit=1 << 34, threads=1, insists_on_memory=True)\n"
        "fedrel.reliability(grid, [(0, 0), (0, 1)], gap=1, method='sandwich')\n"
        "size = int(open('/proc/self/statm').read().split()[0]) * mmap.PAGESIZE\n"
        "taken = mmap.mmap(-1, 200000 * 1024 - size - (3 << 20))\n"
        "fedrel.reliability(grid, method='exact', options=options)"
    )
    assert "MemoryError: the system refused memory" in done.stderr


def test_a_deadline_goes_by_the_given_clock():
    options = fedrel.Options(clock=time.thread_time).within(0.05)
    time.sleep(0.1)
    assert fedrel.reliability(fedrel.Network(brute.grid(3)), method="exact", options=options).exact
