"""Runs a real dask scheduler and its workers, as processes on loopback."""

import subprocess
import sys
from contextlib import ExitStack, contextmanager

import distributed

from fedrel.harness.provision import _free_port

_DASK = (sys.executable, "-P", "-m", "dask")


@contextmanager
def cluster(workers):
    """Yields the scheduler's address, and the workers' processes."""
    port, http_port = _free_port(), _free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as running:

        def start(*arguments):
            command = [*_DASK, *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            process = running.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            running.callback(process.kill)
            return process

        start("scheduler", "--port", str(port), "--dashboard-address", f"127.0.0.1:{http_port}")
        own = ("--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0")
        processes = [start("worker", address, *own) for _ in range(workers)]
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=60)
        yield address, processes
