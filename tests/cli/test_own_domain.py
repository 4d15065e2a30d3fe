"""A service provider takes part with its own network, from one folder and one command."""

import os
import signal
from contextlib import ExitStack

import psutil
import pytest

from fedrel.admin import records
from fedrel.admin.checks import check_party
from fedrel.admin.creation import create_party
from fedrel.admin.findings import check_answer
from fedrel.admin.party import Party
from fedrel.admin.pinning import make_bundle, pin_bundle
from fedrel.admin.templates import Answers
from fedrel.harness import Client, DaemonProcess, EvaluationError
from fedrel.harness.processes import start_together
from support import commands
from support.commands import fedrel, free_address

SITES = {"acme-net": ["pop"], "north": ["pop"], "south": ["pop"]}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """Runs a chain of three domains, of which the middle one is the service provider's own."""
    root = tmp_path_factory.mktemp("world")
    (network := root / "net.csv").write_text("source,target,availability\npop,edge,0.99\n")
    flags = ["--address", free_address(), "--domain-address", free_address(), "--network", network]
    flags += [f"--interconnect=1,{name},edge,99.9%" for name in ("north", "south")]
    flags += ["--site", "pop=pop", "--domain", "north=pop", "--domain", "south=pop"]
    fedrel("init", "sp", "acme", root / "acme", *flags)
    answers = Answers(
        sites={"pop": "pop"},
        interconnects=[
            {"id": "1", "neighbour": "acme-net", "border": "edge", "availability": "99.9%"}
        ],
        service_providers=["acme"],
        methods=["product", "embedded", "refined"],
    )
    parties = {"acme": Party.read(root / "acme/sp.toml")} | {
        name: create_party(
            "dp", name, root / name, address=free_address(), network=str(network), answers=answers
        )
        for name in ("north", "south")
    }
    bundle, _ = make_bundle(
        parties["acme"], root / "acme.bundle", [x.card() for x in parties.values()]
    )
    for name in ("north", "south"):
        pin_bundle(parties[name], bundle, fingerprints=[bundle.fingerprint])
        commands.edit_config(
            parties[name].path, {"policy": {"min_other_domains": 1, "questions": 9}}
        )
    daemons = {name: DaemonProcess(name, party.path) for name, party in parties.items()}
    with ExitStack() as cleanup:
        for daemon in daemons.values():
            cleanup.callback(daemon.kill)
        start_together(list(daemons.values()))
        commands.eventually(lambda: not check_answer(check_party(parties["acme"], True)).verdict)
        yield daemons


def evaluate(world, *method, **settings):
    with Client(world["acme"].config) as client:
        return client.evaluate(*method, **settings)


def approved_and_evaluated(world, *method):
    """Two other domains are too few to hide each other, so both must approve."""
    with Client(world["acme"].config) as client:
        client.dry_run(*method)
    for name in ("north", "south"):
        commands.approve_pending(world[name].config)
    return evaluate(world, *method)


def assert_evaluates(world):
    lower, upper = approved_and_evaluated(world).reliability
    assert lower < 0.99**3 * 0.999**2 < upper < lower + 0.011


def test_it_evaluates_ranks_its_own_links_and_backs_up_both_parties(world, tmp_path):
    assert_evaluates(world)
    approved_and_evaluated(world, "embedded")
    own = world["acme"].config.with_name("dp.toml")
    assert "pop - edge" in fedrel("importance", own, "--evaluation", "latest").stdout
    fedrel("backup", tmp_path / "copy", "--config", world["acme"].config)
    restored = Party.read(tmp_path / "copy/sp.toml")
    assert restored.own_domain().card() == Party.read(own).card()
    assert any(records.list_requests(tmp_path / "copy/dp.toml").entries())


def test_its_own_domain_hides_nobody(world):
    with pytest.raises(ValueError, match="acme runs 2 of the 4 parties"):
        evaluate(world, "refined")
    with pytest.raises(EvaluationError, match="north refused: the result would give away"):
        evaluate(world, domains=SITES | {"south": 0})
    assert (
        "No other domain's sites hide yours"
        in records.list_questions(world["north"].config).reviews[-1].discloses[0]
    )
    with pytest.raises(EvaluationError, match="the roster has 0 besides acme's own"):
        evaluate(world, domains={"acme-net": ["pop"], "north": ["pop"]})


def test_its_domain_rotates_its_key_and_stays_its_own(world):
    folder = world["acme"].config.parent
    fedrel("rotate", "--config", folder / "dp.toml")
    for name in ("north", "south"):
        fedrel("pin", folder / "acme-net.card", "--replace", "--config", world[name].config)
    fedrel("rotate", "--activate", "--config", folder / "dp.toml")
    assert Party.read(folder / "dp.toml").card().owner == "acme"
    assert_evaluates(world)


def test_the_two_daemons_reload_and_stop_together(world):
    daemon = world["acme"]
    before = daemon.log().count('"reloaded"')
    os.kill(daemon.pid, signal.SIGHUP)
    commands.eventually(lambda: daemon.log().count('"reloaded"') == before + 2)
    (child,) = psutil.Process(daemon.pid).children()
    assert daemon.terminate() == 0
    assert commands.is_gone(child.pid)
    daemon.start()
    assert_evaluates(world)
    psutil.Process(daemon.pid).children()[0].kill()
    commands.eventually(lambda: not daemon.is_running)
    assert "your own domain, acme-net, has stopped" in daemon.log()
    commands.edit_config(daemon.config.with_name("dp.toml"), {"sites": {"pop": "nowhere"}})
    assert "no node 'nowhere'" in fedrel("sp", "serve", "--config", daemon.config, status=2).stderr
