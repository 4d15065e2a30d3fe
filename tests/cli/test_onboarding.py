"""Organisations that share only cards set up a federation, as docs/operating.md tells them to."""

import re
import stat

import pytest

from fedrel.harness import DaemonProcess
from fedrel.harness.processes import start_together
from support.brute import close_to
from support.commands import edit_config, fedrel, fedrel_json, free_address

ROLES = {"acme": "sp", "north": "dp", "south": "dp", "ops": "client"}
PINS = {
    "acme": ["north", "south", "ops"],
    "north": ["acme", "south"],
    "south": ["acme", "north"],
    "ops": ["acme"],
}


class World:
    def __init__(self, root):
        self.root = root

    def config(self, name):
        return self.root / name / f"{ROLES[name]}.toml"

    def run(self, name, *arguments, **settings):
        return fedrel(*arguments, "--config", self.config(name), **settings)

    def publish(self, name):
        (self.root / f"{name}.card").write_text(self.run(name, "card").stdout)
        return self.root / f"{name}.card"

    def assert_evaluates(self):
        answer = fedrel_json("evaluate", "--config", self.config("ops"))
        assert answer["reliability"]["lower"] == close_to(0.99 * 0.999 * 0.99, 1e-11)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    world = World(tmp_path_factory.mktemp("world"))
    for name, role in ROLES.items():
        address = [] if role == "client" else ["--address", free_address()]
        fedrel("init", role, name, world.root / name, *address)
        world.publish(name)
    for name, others in PINS.items():
        world.run(name, "pin", *(world.root / f"{other}.card" for other in others))
    for name, other in (("north", "south"), ("south", "north")):
        (world.root / name / "network.csv").write_text(
            "source,target,availability\npop,edge,0.99\n"
        )
        edit_config(
            world.config(name),
            {
                "sites": {"capital": "pop"},
                "interconnects": [
                    {"id": "1", "neighbour": other, "border": "edge", "availability": "99.9%"}
                ],
                "policy": {"service_providers": ["acme"], "min_other_domains": 1},
            },
        )
    edit_config(
        world.config("acme"),
        {"domains": {name: {"sites": ["capital"]} for name in ("north", "south")}},
    )
    world.daemons = {
        name: DaemonProcess(name, world.config(name)) for name in ("acme", "north", "south")
    }
    try:
        start_together(list(world.daemons.values()))
        yield world
    finally:
        for daemon in world.daemons.values():
            daemon.kill()


def test_every_check_passes_and_a_client_evaluates(world):
    for name in ROLES:
        findings = fedrel_json("check", "--config", world.config(name))["findings"]
        assert {finding["level"] for finding in findings} == {"ok"}
    requests = fedrel_json("dp", "audit", "--config", world.config("north"))["requests"]
    told = {entry["caller"]: entry["report"] for entry in requests}
    assert told == {"acme": {"sites": ["capital"]}, "south": None}
    world.assert_evaluates()
    assert "backbone" not in fedrel_json("evaluate", "--config", world.config("ops"))
    newest = fedrel_json("history", "--config", world.config("acme"))["evaluations"][-1]
    assert (newest["client"], newest["result"]["backbone"]["domains"]) == (
        "ops",
        ["north", "south"],
    )
    assert "0.99\n" in world.run("north", "dp", "preview", "--sites", "capital").stdout


def test_keys_are_private_and_stay_at_home(world):
    key = world.root / "north/keys/current.pem"
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    holders = [
        path
        for path in world.root.rglob("*")
        if path.is_file() and b"PRIVATE KEY" in path.read_bytes()
    ]
    assert sorted(path.relative_to(world.root).parts[0] for path in holders) == sorted(ROLES)
    key.chmod(0o644)
    assert "chmod 600" in world.run("north", "check", status=2).stderr
    key.chmod(0o600)
    again = fedrel(
        "init", "dp", "north", world.root / "north", "--address", "127.0.0.1:1", status=2
    )
    assert "exists already" in again.stderr


def test_pinning_checks_fingerprints_and_never_replaces_in_silence(world, tmp_path):
    fedrel("init", "dp", "south", tmp_path, "--address", "127.0.0.1:1")
    forged = tmp_path / "forged.card"
    forged.write_text(fedrel("card", "--config", tmp_path / "dp.toml").stdout)
    genuine = re.search(r"fingerprint (\S+),", world.run("south", "card").stderr)[1]
    assert "--replace" in world.run("north", "pin", forged, status=2).stderr
    refusal = world.run("north", "pin", forged, "--replace", "--fingerprint", genuine, status=2)
    assert "none of the given fingerprints" in refusal.stderr
    forged.write_text(forged.read_text().replace('"south"', '"west"'))
    assert (
        "says 'west', but its certificate 'south'"
        in world.run("north", "pin", forged, status=2).stderr
    )

    world.run("north", "unpin", "south")
    assert "north hung up" in world.run("south", "check", status=1).stdout
    assert (
        "south is in the config, but is not pinned"
        in world.run("north", "check", "--offline", status=1).stdout
    )
    assert (
        genuine
        in world.run("north", "pin", world.root / "south.card", "--fingerprint", genuine).stdout
    )
    world.assert_evaluates()


@pytest.mark.parametrize("name", ["north", "acme"])
def test_a_rotation_needs_no_restart_and_no_outage(world, name):
    def spread_card():
        card = world.publish(name)
        for other in PINS[name]:
            world.run(other, "pin", card, "--replace")
        return card.read_text()

    old, pid = world.publish(name).read_text(), world.daemons[name].pid
    world.run(name, "rotate", "--days", "20")
    assert "south has not pinned your next certificate" in world.run(name, "check").stdout
    assert spread_card().count("BEGIN CERTIFICATE") == 2
    world.assert_evaluates()
    world.run(name, "rotate", "--activate")
    world.assert_evaluates()
    new = spread_card()
    assert new.count("BEGIN CERTIFICATE") == 1
    assert new != old
    world.assert_evaluates()
    assert world.daemons[name].pid == pid
    assert f"the certificate of {name} expires on" in world.daemons[name].log()
    assert f"warning  the certificate of {name} expires on" in world.run("south", "check").stdout


def test_check_names_a_peer_that_is_down_and_a_site_that_is_not_published(world):
    original = world.config("acme").read_text()
    edit_config(world.config("acme"), {"domains": {"north": {"sites": ["harbour"]}}})
    world.daemons["south"].kill()
    output = world.run("acme", "check", status=1).stdout
    assert "problem  south is down: nothing listens at 127.0.0.1:" in output
    assert "problem  north publishes no site 'harbour'" in output
    world.config("acme").write_text(original)
    world.daemons["south"].start()
