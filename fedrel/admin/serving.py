"""Runs a service provider's daemon, and beside it the daemon of its own domain if it has one.

The domain is a party with a key of its own, so it gets a process of its own. The two start, reload
and stop together.
"""

import asyncio
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import grpc
import uvloop

from fedrel.admin.party import Party
from fedrel.admin.peers import identify
from fedrel.engine.errors import FedrelError, InputError
from fedrel.sp_node.daemon import ServiceDaemon

_POLL_SECONDS = 0.1
_BAD_INPUT = 2


def serve_provider(config_path: Path) -> None:
    """Serves until SIGTERM or SIGINT. Raises FedrelError if the own domain's daemon fails."""
    daemon = ServiceDaemon(config_path)
    domain = Party(config_path, daemon.setup.config).own_domain()
    if domain is None:
        uvloop.run(daemon.serve())
        return
    with _running(domain, daemon.setup.config.local_address(config_path.parent)) as child:
        uvloop.run(_serve_beside(daemon, child))
    if child.returncode:
        raise _stopped(domain, child.returncode)


@contextmanager
def _running(domain: Party, owner_address: str) -> Iterator["subprocess.Popen[bytes]"]:
    """Starts a domain's daemon and waits until it serves. It ends if this process dies."""
    command = [sys.executable, "-P", "-m", "fedrel", "dp", "serve", "--exit-with-stdin"]
    command += ["--config", str(domain.path), "--owner-address", owner_address]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as child:
        try:
            while isinstance(identify(domain.trust().key, domain.own_daemon()), grpc.RpcError):
                if child.poll() is not None:
                    raise _stopped(domain, child.returncode)
                time.sleep(_POLL_SECONDS)
            yield child
        finally:
            child.terminate()
            child.wait()


async def _serve_beside(daemon: ServiceDaemon, child: "subprocess.Popen[bytes]") -> None:
    serving = asyncio.create_task(daemon.serve(lambda: child.send_signal(signal.SIGHUP)))
    while not serving.done() and child.poll() is None:
        await asyncio.wait([serving], timeout=5 * _POLL_SECONDS)
    daemon.stop()
    await serving


def _stopped(domain: Party, status: int) -> FedrelError:
    # A wrong config keeps its exit status, so that systemd does not restart it for ever.
    kind = InputError if status == _BAD_INPUT else FedrelError
    return kind(f"the daemon of your own domain, {domain.config.name}, has stopped")
