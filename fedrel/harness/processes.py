"""Runs a daemon as a child process, which cannot outlive its parent."""

import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from fedrel.daemon import logs
from fedrel.daemon.config import read_document
from fedrel.daemon.transport.links import LONGEST_BACK_OFF_SECONDS
from fedrel.engine.errors import FedrelError

# -P keeps the working folder off the import path.
DEFAULT_LAUNCHER = (sys.executable, "-P", "-m", "fedrel")


class ListenError(FedrelError):
    """A daemon did not start because it could not listen on its address."""


class DaemonProcess:
    """Controls one party's daemon as a child process, so that a test can stop or freeze it.

    `Federation.daemons` has one for each party. The daemon exits when the process that started it
    does, even if that is killed. The arguments are also attributes:

    - `name`: the party's name, for error messages.
    - `config`: the `Path` of its `sp.toml` or `dp.toml`. The log goes to `daemon.log` beside it.
    - `launcher`: the command to run in place of `fedrel`. A change applies from the next start.

    >>> import tempfile
    >>> from fedrel.harness import DaemonProcess, provision
    >>> domains = {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")}
    >>> link = {"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.99}
    >>> scenario = {"domains": domains, "interconnects": [link]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     daemon = DaemonProcess("east", provision(scenario, folder)["east"])
    ...     daemon.start()
    ...     print(daemon.is_running, daemon.terminate(), daemon.is_running)
    True 0 False
    """

    def __init__(self, name: str, config: Path, launcher: Sequence[str] = DEFAULT_LAUNCHER) -> None:
        self.name = name
        self.config = config
        self.launcher = launcher
        self._log = config.with_name("daemon.log")
        self._log_start = 0
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int:
        """Returns the process id of the latest start. Raises `FedrelError` before the first."""
        return self._started().pid

    @property
    def is_running(self) -> bool:
        """Returns whether the process is alive, even if it is frozen."""
        return self._process is not None and self._process.poll() is None

    def log(self) -> str:
        """Returns all that the daemon has logged over every start, one JSON object a line."""
        return self._log.read_text(encoding="utf-8", errors="replace")

    def start(self, timeout: float = 60) -> None:
        """Starts the daemon, killing any earlier process, and waits until it serves.

        Raises `FedrelError`, with the daemon's output, if it exits or takes over `timeout` seconds.
        """
        self._launch()
        self._wait_until_serving(time.monotonic() + timeout)

    def _launch(self) -> None:
        self.kill()
        arguments = [self.config.stem, "serve", "--config", str(self.config), "--exit-with-stdin"]
        with self._log.open("ab") as log:
            self._log_start = log.tell()
            # In its own process group, a daemon does not get the terminal's Ctrl-C. If we die while
            # it is frozen, the kernel resumes it, and it then finds its stdin closed and exits.
            self._process = subprocess.Popen(
                [*self.launcher, *arguments],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                process_group=0,
            )

    def _output(self) -> str:
        return self._log.read_bytes()[self._log_start :].decode(errors="replace")

    def _has_logged(self, event: str) -> bool:
        return any(logged == event for _, logged in logs.events_in(self._output()))

    def _wait_until_serving(self, deadline: float) -> None:
        while True:
            has_ended = not self.is_running
            output = self._output()
            events = logs.events_in(output)
            # A service provider's own domain logs here too, and is the first to serve.
            if events and (read_document(self.config)[1]["name"], logs.SERVING) in events:
                return
            if has_ended or time.monotonic() > deadline:
                self.kill()
                kind = ListenError if self._has_logged(logs.LISTEN_FAILED) else FedrelError
                raise kind(f"{self.name} did not start: {output.strip() or 'it took too long'}")
            time.sleep(0.02)

    def kill(self) -> None:
        """Ends the daemon at once with SIGKILL. Does nothing if it is not running."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            if self._process.stdin:
                self._process.stdin.close()

    def terminate(self, timeout: float = 60) -> int:
        """Sends SIGTERM, waits up to `timeout` seconds, and returns the exit status.

        The daemon first lets the evaluations under way finish.
        """
        self._started().terminate()
        return self._started().wait(timeout)

    def freeze(self) -> None:
        """Suspends the daemon with SIGSTOP. Its connections stay open, but it answers nothing."""
        self._started().send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        """Resumes a frozen daemon with SIGCONT."""
        self._started().send_signal(signal.SIGCONT)

    def _started(self) -> "subprocess.Popen[bytes]":
        if self._process is None:
            raise FedrelError(f"{self.name} has not been started")
        return self._process


def start_together(daemons: Sequence[DaemonProcess]) -> None:
    """Starts several daemons at once, and waits until all serve and the domains have dialled in."""
    deadline = time.monotonic() + 60 + 5 * len(daemons)
    for daemon in daemons:
        daemon._launch()
    for daemon in daemons:
        daemon._wait_until_serving(deadline)
    # A domain whose settings keep it from connecting is left for an evaluation to report.
    deadline = time.monotonic() + 2 * LONGEST_BACK_OFF_SECONDS
    for daemon in daemons if len(daemons) > 1 else ():
        while time.monotonic() < deadline and not daemon._has_logged(logs.CONNECTED):
            time.sleep(0.02)
