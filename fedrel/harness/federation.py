"""Runs a whole federation on this machine, with a process for each party and mutual TLS."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from fedrel.engine.errors import FedrelError
from fedrel.formats.scenario import ScenarioLike, read_scenario
from fedrel.harness.processes import DEFAULT_LAUNCHER, DaemonProcess, ListenError, start_together
from fedrel.harness.provision import Settings, provision
from fedrel.sp_node.client import Client
from fedrel.sp_node.evaluation import Evaluation

_PORT_ATTEMPTS = 3


class Federation:
    """Runs a scenario on loopback, with a daemon process and a key for each party.

    Use it in a `with` statement. Entering writes the parties' files to a temporary folder and
    starts the daemons, which take about a second of one core each. Leaving kills them and deletes
    the files.

    - `scenario`: a `Scenario`, the path of a scenario file, or a dictionary of that file's shape.
    - `settings`: changes to the configs by party, such as `{"east": {"policy": {"budget": 3}}}`.
      The name `"*"` stands for every domain. Without changes, policies allow nearly everything.
    - `launcher`: the command to run in place of `fedrel`, to wrap the daemons in your own code.

    The attribute `scenario` is the `Scenario` that was read. Once the federation is running,
    `daemons` has each party's `DaemonProcess` by name, the service provider first.

    >>> from fedrel.harness import Federation
    >>> domains = {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")}
    >>> link = {"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.99}
    >>> scenario = {"domains": domains, "interconnects": [link]}
    >>> with Federation(scenario) as federation:
    ...     print(list(federation.daemons))
    ...     print(federation.evaluate().verdict("98%"))
    ['sp', 'east', 'west']
    met
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        settings: Settings | None = None,
        launcher: Sequence[str] = DEFAULT_LAUNCHER,
    ) -> None:
        self.scenario = read_scenario(scenario)
        self.daemons: dict[str, DaemonProcess] = {}
        self._settings = settings
        self._launcher = launcher
        self._cleanup = ExitStack()

    @property
    def service_provider(self) -> DaemonProcess:
        """Returns the service provider's daemon. It is named `sp`, unless a domain is."""
        if not self.daemons:
            raise FedrelError("the federation is not running; use it in a `with` statement")
        return next(iter(self.daemons.values()))

    def evaluate(self, method: str | None = None, **asked: Any) -> Evaluation:
        """Runs one evaluation, and returns its bounds.

        The arguments and errors are those of `Client.evaluate`. Each call makes a new connection,
        and many threads may call at once. In `sites`, a terminal has its name in the scenario.
        """
        with Client(self.service_provider.config) as client:
            result = client.evaluate(method, **asked)
        # The service provider knows these terminals only by their numbers.
        names = {
            f"{name}/#{number}": f"{name}/{terminal}"
            for name, domain in self.scenario.domains.items()
            for number, terminal in enumerate(domain.terminals, 1)
        }
        return replace(result, sites={names.get(key, key): x for key, x in result.sites.items()})

    def __enter__(self) -> Self:
        for _ in range(_PORT_ATTEMPTS - 1):
            # Another process may take a port after we chose it and before the daemon binds it.
            with suppress(ListenError):
                return self._start()
        return self._start()

    def _start(self) -> Self:
        with ExitStack() as cleanup:
            folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fedrel-")))
            configs = provision(self.scenario, folder, settings=self._settings)
            daemons = {
                name: DaemonProcess(name, path, self._launcher) for name, path in configs.items()
            }
            for daemon in daemons.values():
                cleanup.callback(daemon.kill)
            start_together(list(daemons.values()))
            self.daemons, self._cleanup = daemons, cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()
