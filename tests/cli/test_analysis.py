import os
import pty
import signal
import subprocess

import pytest

from fedrel import Interval, Result
from fedrel.cli.figures import describe
from support import brute
from support.brute import close_to
from support.commands import FEDREL, fedrel, fedrel_json


@pytest.fixture
def ring(tmp_path):
    path = tmp_path / "ring.csv"
    path.write_text('source,target,availability\na,b,0.9\nb,"c, east",0.9\n"c, east",a,\n')
    return path, "--availability", "80%"


def test_reliability_as_text_and_as_json(ring):
    assert fedrel("reliability", *ring, "--terminals", "a,b").stdout == (
        "Reliability       0.972\n"
        "Unreliability     0.028\n"
        "Nines             1.55\n"
        "Downtime a year   10.2 days\n"
        "Method            exact\n"
    )
    assert fedrel_json("reliability", *ring) == {
        "reliability": {"lower": close_to(0.954), "upper": close_to(0.954)},
        "unreliability": {"lower": close_to(0.046), "upper": close_to(0.046)},
        "exact": True,
        "method": "exact",
    }
    any_target = fedrel_json("reliability", *ring, "--terminals", 'a,b,"c, east"', "--any")
    assert any_target["unreliability"]["upper"] == close_to(0.02)


@pytest.mark.parametrize(
    ("target", "verdict", "status"), [("95%", "met", 0), ("0.96", "missed", 3)]
)
def test_targets(ring, target, verdict, status):
    answer = fedrel_json("reliability", *ring, "--target", target, status=status)
    assert answer["target"]["verdict"] == verdict


def test_clients_and_importance(ring):
    clients = fedrel_json("clients", *ring, "--servers", "a")["clients"]
    assert list(clients) == ["c, east", "b"]
    assert clients["b"]["unreliability"]["lower"] == close_to(0.028)
    assert "c, east   0.962" in fedrel("clients", *ring, "--servers", "a", "--top", "1").stdout
    first = fedrel_json("importance", *ring, "--terminals", "a,b")["links"][0]
    assert (first["source"], first["target"], first["birnbaum"]) == ("a", "b", close_to(0.28))
    assert first["minutes_saved_a_year"] == close_to(0.028 * 525_960)
    assert "10.2 days" in fedrel("importance", *ring, "--terminals", "a,b").stdout.splitlines()[7]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--terminals", "a,z"], 2, "no node 'z'"),
        (["--terminals", ","], 2, "no name is given"),
        (["--any"], 2, "a source and at least one target"),
        (["--target", "99.9"], 2, "write 99.9%"),
        (["--memory-limit", "5"], 2, "not a size like 500MB"),
        (["--memory-limit", "0.1kB"], 1, "reached the memory limit"),
    ],
)
def test_errors(ring, arguments, status, message):
    done = fedrel("reliability", *ring, *arguments, status=status)
    assert message in done.stderr
    assert not done.stdout


def test_names_cannot_send_escape_codes_to_the_terminal(tmp_path):
    (tmp_path / "n.csv").write_text("source,target,availability\na,\x1b[2Jb,0.9\n")
    assert "\\x1b[2Jb" in fedrel("clients", tmp_path / "n.csv", "--servers", "a").stdout


def test_long_work_shows_a_bar_and_stops_on_ctrl_c(tmp_path):
    (tmp_path / "grid.txt").write_text("".join(f"{a} {b} {p}\n" for a, b, p in brute.grid(14)))
    screen, terminal = pty.openpty()
    command = [*FEDREL, "reliability", tmp_path / "grid.txt", "--terminals", "0-0,13-13"]
    settings = {
        "stdout": subprocess.PIPE,
        "stderr": terminal,
        "env": os.environ | {"TERM": "xterm"},
    }
    with subprocess.Popen(command, **settings) as process:
        os.close(terminal)
        shown = b""
        while b"Solving" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert (process.wait(10), process.stdout.read()) == (130, b"")
    os.close(screen)


def test_bounds_are_shown_rounded_outward_with_digits_enough_to_differ():
    low, high = 1.23456789e-18, 1.23457123e-18
    shown = describe(Result(Interval(1, 1), Interval(low, high), False, "refined"))
    assert shown["Unreliability"] == "1.2345678e-18 to 1.2345713e-18"
    assert shown["Reliability"] == "0.9999999999999999987654287 to 0.9999999999999999987654322"
    assert shown["Nines"] == "17.90 to 17.91"
    assert describe(Result.exactly(1, 0))["Nines"] == "unlimited"
    assert describe(Result.exactly(0, 1))["Reliability"] == "0"
