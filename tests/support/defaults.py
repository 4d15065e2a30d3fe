"""Runs a scenario with the configs that `fedrel init` writes, and so with the default policy."""

from contextlib import ExitStack, contextmanager

import pytest

from fedrel.admin.creation import create_party
from fedrel.admin.party import Party
from fedrel.admin.pinning import make_bundle, pin_bundle
from fedrel.admin.templates import Answers
from fedrel.harness import Client, DaemonProcess, EvaluationError
from fedrel.harness.processes import start_together
from fedrel.protocol.roster import Placement
from support import commands
from support.in_process import METHOD_NAMES

OWN = "acme-net"
"""A domain with this name belongs to the service provider, acme."""


class World:
    def __init__(self, root, scenario, policy):
        self.root, self.names = root, [name for name in scenario["domains"] if name != OWN]
        roster = {
            n: Placement(sites=tuple(d.get("terminals", ())))
            for n, d in scenario["domains"].items()
        }
        provider = self._create("sp", "acme", scenario, OWN, domains=roster)
        domains = [
            self._create(
                "dp",
                name,
                scenario,
                name,
                service_providers=["acme"],
                methods=METHOD_NAMES,
                opt_ins=["per_site"],
            )
            for name in self.names
        ]
        bundle, _ = make_bundle(provider, root / "acme.bundle", [x.card() for x in domains])
        for party in domains:
            pin_bundle(party, bundle, fingerprints=[bundle.fingerprint])
            commands.edit_config(party.path, {"policy": policy})
        self.daemons = {
            x.config.name: DaemonProcess(x.config.name, x.path) for x in (provider, *domains)
        }

    def _create(self, role, name, scenario, domain, **answers):
        network, own = None, scenario["domains"].get(domain)
        if own:
            rows = "".join(",".join(map(str, link)) + "\n" for link in own["links"])
            (network := self.root / f"{domain}.csv").write_text(
                f"source,target,availability\n{rows}"
            )
            answers["sites"] = {site: site for site in own.get("terminals", ())}
            answers["interconnects"] = [
                {
                    "id": str(k),
                    "neighbour": far[0],
                    "border": near[1],
                    "availability": x["availability"],
                }
                for k, x in enumerate(scenario["interconnects"])
                for near, far in ((x["a"], x["b"]), (x["b"], x["a"]))
                if near[0] == domain
            ]
        return create_party(
            role,
            name,
            self.root / name,
            address=commands.free_address() if role == "sp" else None,
            network=network and str(network),
            answers=Answers(**answers),
        )

    def config(self, name):
        return self.root / "acme/dp.toml" if name == OWN else self.daemons[name].config

    def evaluate(self, *method, **asked):
        with Client(self.config("acme")) as client:
            return client.evaluate(*method, **asked)

    def dry_run(self, *method, **asked):
        with Client(self.config("acme")) as client:
            return client.dry_run(*method, **asked)[0]

    def failure(self, *method, **asked):
        with pytest.raises(EvaluationError) as caught:
            self.evaluate(*method, **asked)
        return caught.value

    def waiting_for(self, *method, **asked):
        """Returns the domains that must approve. A dry run and an evaluation must name the same."""
        foreseen = [(x.code, *x.parties) for x in self.dry_run(*method, **asked).errors]
        error = self.failure(*method, **asked)
        assert foreseen == [("needs_approval", name) for name in error.parties]
        assert error.code == "needs_approval"
        return list(error.parties)

    def approve(self):
        for name in self.names:
            commands.approve_pending(self.config(name))

    def reconfigure(self, name, changes):
        commands.edit_config(self.config(name), changes)
        assert Party.read(self.config(name)).reload()

    def add_link(self, name, row):
        with (self.root / f"{name}.csv").open("a") as file:
            file.write(f"{row}\n")
        assert Party.read(self.config(name)).reload()

    def audit(self, name):
        lists = commands.records.list_requests(self.config(name)).lists()
        return {key: list(items) for key, items in lists.items()}

    def budgets(self):
        return [self.audit(name)["budgets"][0]["left"] for name in self.names]


@contextmanager
def running(root, scenario, **policy):
    world = World(root, scenario, policy)
    with ExitStack() as cleanup:
        for daemon in world.daemons.values():
            cleanup.callback(daemon.kill)
        start_together(list(world.daemons.values()))
        yield world
