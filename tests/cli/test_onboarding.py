"""Organisations that share only cards set up a federation, as docs/operating.md tells them to."""

import json
import os
import re
import shutil
import stat
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

from fedrel.admin.party import Party
from fedrel.admin.templates import config_text
from fedrel.harness import DaemonProcess
from fedrel.harness.processes import start_together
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
        lower, upper = answer["reliability"].values()
        assert lower < 0.99 * 0.999 * 0.99 < upper < lower + 0.0004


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
                "policy": {
                    "service_providers": ["acme"],
                    "min_other_domains": 1,
                    "ask_if_exposed": False,
                },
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
    told = [(entry["caller"], entry["report"]) for entry in requests]
    assert told == [("acme", {"sites": ["capital"]}), ("acme", None)]
    assert "which only south can read" in requests[1]["reason"]
    world.assert_evaluates()
    assert "backbone" not in fedrel_json("evaluate", "--config", world.config("ops"))
    newest = fedrel_json("history", "--config", world.config("acme"))["evaluations"][-1]
    assert (newest["client"], newest["result"]["backbone"]["domains"]) == (
        "ops",
        ["north", "south"],
    )
    assert " 99%\n" in world.run("north", "dp", "preview", "--sites", "capital").stdout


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
        "says 'west', but its certificate says 'south'"
        in world.run("north", "pin", forged, status=2).stderr
    )

    world.run("north", "unpin", "south")
    assert "north has not pinned your current" in world.run("south", "check", status=1).stdout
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
    key = (world.root / name / "keys/current.pem").read_text()
    refusal = world.run(name, "rotate", "--activate", status=1).stderr
    assert "south has not pinned your next certificate" in refusal
    assert (world.root / name / "keys/current.pem").read_text() == key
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
    assert f"warning   the certificate of {name} expires on" in world.run("south", "check").stdout


def test_a_rotation_can_be_forced_while_a_peer_is_down(tmp_path):
    fedrel("init", "dp", "west", tmp_path / "west", "--address", free_address())
    fedrel("init", "dp", "east", tmp_path / "east", "--address", free_address())
    config = ("--config", tmp_path / "west/dp.toml")
    for name in ("west", "east"):
        card = Party.read(tmp_path / name / "dp.toml").card()
        (tmp_path / f"{name}.card").write_text(card.to_toml())
    assert "Pinned east." in fedrel("pin", *tmp_path.glob("*.card"), *config).stderr
    fedrel("rotate", *config)
    assert (
        "east is pinned by none of your service providers"
        in fedrel("rotate", "--activate", *config, status=1).stderr
    )
    fedrel("rotate", "--activate", "--force", *config)
    assert not (tmp_path / "west/keys/next.pem").exists()


def test_a_backup_of_a_running_daemon_restores_it(world, tmp_path):
    world.assert_evaluates()
    for name, listing in (("north", ("dp", "audit")), ("acme", ("history",))):
        world.run(name, "backup", tmp_path / name)
        before = world.run(name, *listing, "--json").stdout
        assert "not an empty folder" in world.run(name, "backup", tmp_path / name, status=2).stderr
        world.daemons[name].kill()
        shutil.rmtree(world.root / name)
        shutil.move(tmp_path / name, world.root / name)
        assert stat.S_IMODE((world.root / name).stat().st_mode) == 0o700
        world.daemons[name].start()
        assert world.run(name, *listing, "--json").stdout == before
    world.assert_evaluates()


def test_a_backup_takes_files_from_outside_the_folder_or_fails_whole(tmp_path):
    network, config = tmp_path / "maps.csv", ("--config", tmp_path / "west/dp.toml")
    fedrel("init", "dp", "west", tmp_path / "west", "--address", "host:1", "--network", network)
    refusal = fedrel("backup", tmp_path / "copy", *config, status=2).stderr
    assert f"no backup was made: {network}" in refusal
    assert [path.name for path in tmp_path.iterdir()] == ["west"]
    network.write_text("source,target,availability\na,b,0.9\n")
    assert "lies outside your folder" in fedrel("backup", tmp_path / "copy", *config).stderr
    manifest = json.loads((tmp_path / "copy/backup.json").read_text())
    assert manifest["outside"] == {"outside/1/maps.csv": str(network)}
    assert (tmp_path / "copy/outside/1/maps.csv").read_text() == network.read_text()


def test_every_new_name_in_a_folder_is_synced(tmp_path, monkeypatch):
    synced = {}

    def record(descriptor):
        path = Path(f"/proc/self/fd/{descriptor}").readlink()
        if path.is_dir():
            synced[path] = {entry.name: entry.stat().st_ino for entry in path.iterdir()}

    def assert_synced():
        for folder in [tmp_path, *(path for path in tmp_path.rglob("*") if path.is_dir())]:
            now = {entry.name: entry.stat().st_ino for entry in folder.iterdir()}
            assert synced.get(folder, {}) == now

    monkeypatch.setattr(os, "fsync", record)
    text = config_text("sp", "west", "host:1", "host:1", "")
    party = Party.create(tmp_path / "a/west", "sp", "west", text, timedelta(days=1))
    for step in (
        lambda: party.create_next_key(timedelta(days=1)),
        party.activate_next_key,
        lambda: party.pin(replace(party.card(), name="east")),
        lambda: party.unpin("east"),
    ):
        assert_synced()
        step()
    assert_synced()


def test_check_names_a_peer_that_is_down_and_a_site_that_is_not_published(world):
    original = world.config("acme").read_text()
    edit_config(world.config("acme"), {"domains": {"north": {"sites": ["harbour"]}}})
    world.daemons["south"].kill()
    output = world.run("acme", "check", status=1).stdout
    assert "problem   south is down, or cannot reach 127.0.0.1:" in output
    assert "problem   north publishes no site 'harbour'" in output
    world.config("acme").write_text(original)
    world.daemons["south"].start()
