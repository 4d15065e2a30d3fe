"""Runs federations in real containers. deploy/test-image.sh builds an image for these tests."""

import errno
import json
import os
import subprocess

import pytest

from fedrel.harness import provision
from fedrel.harness.demo import demo_scenario
from support import scenarios
from support.commands import eventually
from support.shared import ROOT

pytestmark = [
    pytest.mark.skipif(
        not os.environ.get("FEDREL_IMAGE"), reason="set FEDREL_IMAGE to an image of this checkout"
    ),
    pytest.mark.timeout(400),
]


def run(*command, status=0):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def assert_holds(output, scenario):
    bounds = json.loads(output)["unreliability"]
    assert bounds["lower"] <= scenarios.solved_whole(scenario) <= bounds["upper"]


def test_the_compose_demo_is_one_command_and_leaves_nothing_behind():
    done = run(ROOT / "deploy/compose-demo.sh", "--method", "embedded", "--json")
    assert_holds(done.stdout, demo_scenario())
    assert "fedrel-demo" not in run("docker", "ps", "--all").stdout


@pytest.fixture(scope="module")
def containers(tmp_path_factory):
    root = tmp_path_factory.mktemp("compose")
    provision(scenarios.triangle(), root, compose=True)
    has_plugin = run("docker", "compose", "version", status=None).returncode == 0
    compose = ["docker", "compose"] if has_plugin else ["docker-compose"]
    compose += ["--project-name", f"fedrel-test-{os.getpid()}", "--file", root / "compose.yaml"]
    try:
        run(*compose, "up", "--detach")
        hosts = {"sp": "sp"} | {name: f"dp-{name}" for name in scenarios.triangle()["domains"]}
        found = {
            name: run(*compose, "ps", "--quiet", host).stdout.strip()
            for name, host in hosts.items()
        }
        wait_until_ready(found)
        yield found
    finally:
        run(*compose, "down", "--timeout", "2")


def on_provider(containers, *arguments, status=0):
    return run(
        "docker",
        "exec",
        containers["sp"],
        "fedrel",
        *arguments,
        "--config",
        "/party/sp.toml",
        status=status,
    )


def wait_until_ready(containers):
    eventually(lambda: on_provider(containers, "check", status=None).returncode == 0, 90)


def inspect(container):
    return json.loads(run("docker", "inspect", container).stdout)[0]


def test_each_container_has_its_own_folder_only_and_is_not_root(containers):
    for name, container in containers.items():
        (mount,) = inspect(container)["Mounts"]
        assert mount["Source"].endswith(f"/{name}")
        assert run("docker", "exec", container, "id", "-u").stdout.strip() != "0"
        eventually(lambda c=container: inspect(c)["State"]["Health"]["Status"] == "healthy", 90)


LISTENING = """
import pathlib
rows = [x.split() for name in ("tcp", "tcp6") if (path := pathlib.Path("/proc/net", name)).exists()
        for x in path.read_text().splitlines()[1:]]
# Docker's own resolver listens on 127.0.0.11 in every container.
print(sum(row[3] == "0A" and not row[1].startswith("0B00007F") for row in rows))
"""
DIAL = """
import socket, sys
with socket.socket() as probe:
    probe.settimeout(2)
    print(probe.connect_ex((sys.argv[1], 7443)))
"""


def test_each_domain_is_alone_on_its_network_with_no_port_and_no_route_to_another(containers):
    def python(name, *arguments):
        return int(run("docker", "exec", containers[name], "python3", "-c", *arguments).stdout)

    networks = {name: inspect(x)["NetworkSettings"]["Networks"] for name, x in containers.items()}
    domains = {name: next(iter(own.items())) for name, own in networks.items() if name != "sp"}
    assert [len(networks[name]) for name in domains] == [1, 1, 1]
    assert sorted(network for network, _ in domains.values()) == sorted(networks["sp"])
    assert [python(name, LISTENING) for name in containers] == [1, 0, 0, 0]
    assert python("alpha", DIAL, "sp") == 0
    # With a route, the closed port would refuse the connection.
    assert python("alpha", DIAL, domains["bravo"][1]["IPAddress"]) not in (0, errno.ECONNREFUSED)


@pytest.mark.parametrize("fault", ["kill", "pause", "disconnect"])
def test_a_container_that_fails_is_named_and_is_welcome_back(containers, fault):
    bravo = containers["bravo"]
    (network,) = inspect(bravo)["NetworkSettings"]["Networks"]
    breaking, mending = {
        "kill": (["kill"], ["start"]),
        "pause": (["pause"], ["unpause"]),
        "disconnect": (
            ["network", "disconnect", network],
            ["network", "connect", "--alias", "dp-bravo", network],
        ),
    }[fault]
    assert_holds(on_provider(containers, "evaluate", "--json").stdout, scenarios.triangle())
    run("docker", *breaking, bravo)
    failed = on_provider(containers, "evaluate", "--deadline", "4", status=1)
    assert (failed.stdout, failed.stderr.split()[:2]) == ("", ["Error:", "bravo"])
    run("docker", *mending, bravo)
    wait_until_ready(containers)
    assert_holds(on_provider(containers, "evaluate", "--json").stdout, scenarios.triangle())
