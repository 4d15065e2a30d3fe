"""Runs each command on a ladder and on one ten times as long, beside `importance`."""

import random
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measure import header, row, seconds, timed

_COMMANDS = [
    "importance --top 3",
    "cuts",
    "cuts --terminals {ends}",
    "plan --top 3",
    "plan --top 3 --terminals {ends}",
    "inspect",
    "reliability",
    "reliability --report {folder}/page.html",
    "clients --servers {ends} --top 3",
    "outages --repair-hours 4",
    "paths --terminals {ends}",
    "routes --terminals {ends} --time-limit 4",
    "impact --down-node a5 --servers a0 --top 3",
    "sweep --scales 0.1,1,10",
]


def _write_ladder(path: Path, rungs: int) -> None:
    rng = random.Random(rungs)
    ends = [f"a{i},b{i}" for i in range(rungs)]
    ends += [f"{rail}{i - 1},{rail}{i}" for i in range(1, rungs) for rail in "ab"]
    rows = (f"{pair},{rng.uniform(0.999, 0.99999):.6f}\n" for pair in ends)
    path.write_text("source,target,availability\n" + "".join(rows), encoding="ascii")


def _measure(command: str, folder: str, rungs: int) -> tuple[float, float]:
    name, *options = command.format(ends=f"a0,b{rungs - 1}", folder=folder).split()
    words = [sys.executable, "-m", "benchmarks.peak", name, f"{folder}/{rungs}.csv", *options]
    time, done = timed(partial(subprocess.run, words, capture_output=True, check=True), 1.5)
    return time, float(done.stderr.split()[-1])


def ladders() -> None:
    """Prints the time and the peak memory of the whole process, at 2,000 and 20,000 nodes."""
    header("command", "time", "times that of a tenth", "times that of importance", "memory")
    with tempfile.TemporaryDirectory() as folder:
        for rungs in (1000, 10_000):
            _write_ladder(Path(folder, f"{rungs}.csv"), rungs)
        peer = 0.0
        for command in _COMMANDS:
            (short, _), (time, memory) = (_measure(command, folder, x) for x in (1000, 10_000))
            peer = peer or time
            row(
                command,
                seconds(time),
                f"{time / short:.1f}",
                f"{time / peer:.1f}",
                f"{memory:.0f} MB",
            )
