import json
import os
import re
import signal
import subprocess

import psutil
import pytest

from fedrel.harness import DaemonProcess
from fedrel.harness.demo import demo_scenario
from fedrel.harness.processes import start_together
from support import in_process, scenarios
from support.brute import close_to
from support.commands import FEDREL, eventually, fedrel, fedrel_json, is_gone, running


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "triangle.json"
    path.write_text(json.dumps(scenarios.triangle()))
    return path


def test_only_the_embedded_method_decides_the_demos_target(tmp_path):
    answer = fedrel_json("demo", "--thorough", "--report", tmp_path / "demo.html")
    verdicts = [(name, own["target"]["verdict"]) for name, own in answer["methods"].items()]
    assert verdicts == [("product", "undecided"), ("refined", "undecided"), ("embedded", "met")]
    assert "Method: embedded --thorough: bounds" in (tmp_path / "demo.html").read_text()

    fedrel("demo", "--save", tmp_path / "demo.json")
    assert json.loads((tmp_path / "demo.json").read_text())["domains"] == demo_scenario()["domains"]
    truth = scenarios.solved_whole(demo_scenario())
    for result in (answer, *answer["methods"].values()):
        assert result["unreliability"]["lower"] <= truth <= result["unreliability"]["upper"]
    assert (answer["thorough"], answer["blurred"]) == (True, True)
    assert answer["unreliability"]["upper"] == close_to(truth, 0.02)
    assert "Try --method embedded," in answer["methods"]["product"]["target"]["advice"]


@pytest.mark.parametrize(("method", "verdict"), [("product", "undecided"), ("refined", "missed")])
def test_simulate_with_a_target(scenario, method, verdict):
    least = [in_process.evaluate(scenario, m).unreliability.lower for m in ("product", "refined")]
    target = 1 - sum(least) / 2
    answer = fedrel_json("simulate", scenario, "--method", method, "--target", target, status=3)
    assert (answer["method"], answer["target"]["verdict"]) == (method, verdict)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_daemons_never_outlive_their_command(scenario, tmp_path, number):
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch), "PYTHONFAULTHANDLER": "1"}
    with running(
        [*FEDREL, "simulate", scenario], env=environment, stderr=subprocess.PIPE
    ) as command:
        parent = psutil.Process(command.pid)
        eventually(lambda: sum("serve" in child.cmdline() for child in parent.children()) == 4)
        daemons = parent.children()
        daemons[0].suspend()
        eventually(lambda: daemons[0].status() == psutil.STATUS_STOPPED)
        command.send_signal(number)
        try:
            assert b"Traceback" not in command.communicate(timeout=30)[1]
        except subprocess.TimeoutExpired:
            command.send_signal(signal.SIGABRT)
            pytest.fail(f"the command is stuck:\n{command.communicate(timeout=10)[1].decode()}")
    assert command.returncode == (-number if number == signal.SIGKILL else 128 + number)
    eventually(lambda: all(is_gone(daemon.pid) for daemon in daemons))
    assert number == signal.SIGKILL or not list(scratch.iterdir())


def test_provision_gives_each_party_its_own_secrets_only_and_the_folders_serve(scenario, tmp_path):
    root = tmp_path / "parties"
    configs = fedrel_json("provision", scenario, root)["configs"]
    assert list(configs) == ["sp", "alpha", "bravo", "charlie"]
    for name in configs:
        text = "".join(path.read_text() for path in (root / name).rglob("*") if path.is_file())
        assert text.count("BEGIN PRIVATE KEY") == 1
        assert {other for other in configs if f"{other}-secret" in text} == {name} - {"sp"}
    assert "is not an empty folder" in fedrel("provision", scenario, root, status=2).stderr
    assert "sp is down" in fedrel("evaluate", "--config", configs["sp"], status=1).stderr

    daemons = [DaemonProcess(name, tmp_path / path) for name, path in configs.items()]
    try:
        start_together(daemons)
        roster = ["--domain", "alpha=1", "--domain", "bravo=1", "--domain", "charlie=0"]
        answer = fedrel_json("evaluate", "--config", configs["sp"], *roster)
    finally:
        for daemon in daemons:
            daemon.kill()
    transit = scenarios.triangle()
    transit["domains"]["charlie"]["terminals"] = []
    assert (
        answer["unreliability"]["lower"]
        <= scenarios.solved_whole(transit)
        <= answer["unreliability"]["upper"]
    )


def test_compose_names_are_valid_and_distinct_for_any_domain_names(tmp_path):
    names = ["sp", "A.b", "a_B", "7"]
    scenario = {"domains": {name: {"terminals": ["x"], "links": []} for name in names}}
    (tmp_path / "odd.json").write_text(json.dumps(scenario))
    configs = fedrel_json("provision", tmp_path / "odd.json", tmp_path / "out", "--compose")[
        "configs"
    ]
    text = (tmp_path / "out/compose.yaml").read_text().partition("\nnetworks:")[0]
    hosts = re.findall(r"^  (\S+):$", text, re.MULTILINE)
    assert (len(configs), hosts) == (5, ["sp", "dp-7", "dp-a-b", "dp-a-b-2", "dp-sp"])
