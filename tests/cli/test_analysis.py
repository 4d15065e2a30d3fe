import csv
import doctest
import json
import os
import pty
import signal
import subprocess
from unittest.mock import ANY

import pytest

import fedrel as library
from fedrel import Interval, Result
from fedrel.report.words.advice import advice_for_network
from fedrel.report.words.figures import figures_of
from fedrel.studies import plain_data
from fedrel.studies.structure import structure_of
from support import brute
from support.brute import close_to
from support.commands import FEDREL, fedrel, fedrel_json, running


@pytest.fixture
def ring(tmp_path):
    path = tmp_path / "ring.csv"
    path.write_text('source,target,availability\na,b,0.9\nb,"c, east",0.9\n"c, east",a,\n')
    return path, "--availability", "80%"


def test_reliability_as_text_and_as_json(ring):
    assert fedrel("reliability", *ring, "--terminals", "a,b").stdout == (
        "Reliability       97.2%\n"
        "Unreliability     0.028\n"
        "Nines             1.55\n"
        "Downtime a year   10.2 days\n"
        "Method            exact\n"
        "Assumes           Traffic reroutes freely over every link. Nodes never fail. Links fail "
        "independently, and share no duct or building.\n"
    )
    assert fedrel_json("reliability", *ring) == {
        "assumptions": ANY,
        "read": ANY,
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
    assert "c, east   96.2%" in fedrel("clients", *ring, "--servers", "a", "--top", "1").stdout
    first = fedrel_json("importance", *ring, "--terminals", "a,b")["links"][0]
    assert (first["source"], first["target"], first["birnbaum"]) == ("a", "b", close_to(0.28))
    assert first["minutes_saved_a_year"] == close_to(0.028 * 525_960)
    assert "10.2 days" in fedrel("importance", *ring, "--terminals", "a,b").stdout.splitlines()[8]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--terminals", "a,z"], 2, "no node 'z'"),
        (["--terminals", ","], 2, "no name is given"),
        (["--any"], 2, "a source and at least one target"),
        (["--target", "99.9"], 2, "write 99.9%"),
        (["--memory-limit", "5"], 2, "not a size like 500MB"),
        (["--memory-limit", "0.1kB", "--method", "exact"], 1, "reached the memory limit"),
        (
            ["--directed", "--terminals", "a,b", "--method", "brecht-colbourn"],
            2,
            "cannot take direction",
        ),
        (["--report", "missing/r.html"], 2, "the folder missing does not exist"),
    ],
)
def test_errors(ring, arguments, status, message):
    done = fedrel("reliability", *ring, *arguments, status=status)
    assert message in done.stderr
    assert not done.stdout


def test_names_cannot_send_escape_codes_to_the_terminal(tmp_path):
    (tmp_path / "n.csv").write_text("source,target,availability\na,\x1b[2Jb,0.9\n")
    assert "\\x1b[2Jb" in fedrel("clients", tmp_path / "n.csv", "--servers", "a").stdout


@pytest.mark.parametrize(("side", "method"), [(14, "exact"), (40, "auto")])
def test_long_work_shows_a_bar_and_ctrl_c_prints_the_best_bounds(tmp_path, side, method):
    (tmp_path / "grid.txt").write_text("".join(f"{a} {b} 0.7\n" for a, b, _ in brute.grid(side)))
    screen, terminal = pty.openpty()
    command = [*FEDREL, "reliability", tmp_path / "grid.txt", "--terminals", "0-0,13-13", "--json"]
    command += ["--method", method, "--time-limit", "600"]
    settings = {
        "stdout": subprocess.PIPE,
        "stderr": terminal,
        "env": os.environ | {"TERM": "xterm"},
    }
    with running(command, **settings) as process:
        os.close(terminal)
        shown = b""
        while b"Solving" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        status, printed = process.wait(10), process.stdout.read()
    os.close(screen)
    assert status == 130
    if method == "exact":
        assert json.loads(printed)["error"]["code"] == "interrupted"
    else:
        assert json.loads(printed)["exact"] is False
        assert json.loads(printed)["unreliability"]["lower"] >= 0.09


def test_bounds_say_that_they_are_not_exact(ring):
    text = fedrel("reliability", *ring, "--method", "brecht-colbourn").stdout
    assert "brecht-colbourn: bounds, not exact" in text
    assert "paths-cuts: exact" in fedrel("reliability", *ring, "--method", "paths-cuts").stdout


def test_paths_and_cuts(ring):
    paths = fedrel_json("paths", *ring, "--terminals", "a,b")
    assert [path["nodes"] for path in paths["paths"]] == [["a", "b"], ["a", "c, east", "b"]]
    assert paths["complete"]
    assert len(fedrel_json("paths", *ring, "--terminals", "a,b", "--directed")["paths"]) == 1
    done = fedrel("cuts", *ring, "--terminals", "a,b", "--top", "1")
    assert done.stdout.splitlines()[1].split("   ")[-1] == "a - b; c, east - a"
    assert "There are more" in done.stderr


def test_names_stay_text_in_csv(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", 'Łódź, "east"']
    with (tmp_path / "n.csv").open("w", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [("source", "target", "p"), *(("hub", name, 0.5) for name in names)]
        )
    source = (tmp_path / "n.csv", "--csv", tmp_path / "out.csv")
    fedrel("clients", *source, "--servers", "hub")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["client"], row["reliability"]) for row in csv.DictReader(file)]
    assert rows == [*((f"'{name}", "0.5") for name in names[:4]), (names[4], "0.5")]
    for command in (
        ["importance"],
        ["cuts"],
        ["pairs"],
        ["plan"],
        ["paths", "--terminals", "=1+1,@x"],
    ):
        printed = fedrel(*command, tmp_path / "n.csv", "--csv").stdout
        cells = [cell for row in csv.reader(printed.splitlines()) for cell in row]
        assert any("=1+1" in cell for cell in cells)
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    done = fedrel("cuts", tmp_path / "n.csv", "--csv", tmp_path / "n.csv", status=2)
    assert "would be overwritten" in done.stderr


def test_bounds_are_shown_rounded_outward_with_digits_enough_to_differ():
    low, high = 1.23456789e-18, 1.23457123e-18
    shown = figures_of(Result(Interval(1, 1), Interval(low, high), False, "refined"))
    assert shown.unreliability == "1.2345678e-18 to 1.2345713e-18"
    assert (shown.reliability, shown.nines) == ("99.999999999999999876%", "17.91")
    wide = figures_of(Result(Interval(0.9, 0.99), Interval(0.012345, 0.098761), False, "product"))
    assert (wide.reliability, wide.downtime) == ("90.12% to 98.77%", "4.5 days to 36.1 days")
    assert figures_of(Result.exactly(1, 0))[::2] == ("100%", "unlimited")
    assert figures_of(Result.exactly(0, 1)).reliability == "0%"


def test_a_reliability_never_seems_to_meet_a_target_that_it_misses():
    assert figures_of(Result.exactly(0.99989999, 1.0001e-4)).reliability == "99.9899%"
    assert figures_of(Result.exactly(0.9999, 1e-4 + 1e-19)).reliability == "99.99%"


def test_python_gives_the_same_data_as_json(ring, tmp_path):
    network, ends = library.read_network(ring[0], availability="80%"), ["a", "b"]
    offers = tmp_path / "offers.csv"
    offers.write_text("source,target,availability,kind\na,b,0.9,new\na,b,0.95,upgrade\n")
    candidates, points = library.read_candidates(offers, network), ["90%", "0.99"]
    in_python = {
        "reliability --target 95%": plain_data.result_as_dict(library.reliability(network), "95%"),
        "clients --servers a --top 1": plain_data.clients_as_dict(
            library.client_reliability(network, ["a"]), top=1
        ),
        "importance --top 2": plain_data.importance_as_dict(library.link_importance(network), 2),
        "paths --terminals a,b": plain_data.paths_as_dict(
            network, library.minimal_paths(network, ends), complete=True
        ),
        "cuts": plain_data.cuts_as_dict(network, library.minimal_cuts(network), complete=True),
        "pairs --top 2": library.all_pairs(network).as_dict(2),
        "sweep --availabilities 90%,0.99": plain_data.sweep_as_dict(
            library.sweep(network, availabilities=points), availabilities=points
        ),
        "sweep --scales 1,2": plain_data.sweep_as_dict(
            library.sweep(network, scales=[1, 2]), scales=[1, 2]
        ),
        f"plan --candidates {offers}": library.plan(network, candidates).as_dict(),
        "plan --top 2": library.maintenance(network).as_dict(2),
        "plan --down-link b,a --down-link #1": library.maintenance(
            network, links=[("a", "b"), 1]
        ).as_dict(),
    }
    for command, document in in_python.items():
        printed = fedrel_json(*command.split(), *ring)
        assert printed.pop("read")["links"] == 3
        assert printed.pop("assumptions")[1] == "Nodes never fail."
        assert printed == document, command
    assert structure_of(network).as_dict().items() <= fedrel_json("inspect", *ring).items()
    assert not doctest.testmod(plain_data).failed


@pytest.mark.parametrize(
    ("command", "columns"),
    [
        ("clients --servers a", "client,label,reliability,unreliability,minutes_down_a_year"),
        (
            "importance",
            "index,source,target,availability,birnbaum,unreliability_saved,minutes_saved_a_year",
        ),
        ("paths --terminals a,b", "probability,path"),
        ("cuts", "probability,cut"),
        ("pairs", "source,target,reliability,unreliability,minutes_down_a_year"),
        ("sweep --scales 1", "scale,reliability,unreliability,minutes_down_a_year"),
        ("plan", "down,reliability,unreliability,minutes_down_a_year"),
    ],
)
def test_the_columns_of_csv_stay_as_released(ring, command, columns):
    assert fedrel(*command.split(), *ring, "--csv").stdout.splitlines()[0] == columns


def test_advice_is_worded_for_its_reader(ring):
    method = "brecht-colbourn"
    result = library.reliability(library.read_network(ring[0], 0.8), method=method)
    target = sum(result.reliability) / 2
    answer = fedrel_json("reliability", *ring, "--method", method, "--target", target, status=3)
    assert answer["target"]["advice"].startswith("Try --method auto,")
    assert advice_for_network(result, method).startswith("Try `method='auto'`,")
