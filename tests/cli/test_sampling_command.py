"""Checks how `fedrel reliability` shows a confidence interval, and bounds that say little."""

import json
from itertools import combinations

import pytest
from click.testing import CliRunner
from pydantic import ValidationError

import fedrel as library
from fedrel.admin import own_network
from fedrel.cli import cli
from fedrel.cli.parsing.flags import as_flag
from fedrel.dp_node.config import Policy
from fedrel.engine import methods
from fedrel.engine.errors import InputError
from fedrel.engine.results.result import Interval, Result
from fedrel.protocol.methods import method_named
from fedrel.report.words.advice import suggestion_to_sample
from fedrel.report.words.figures import figures_of
from fedrel.v1 import common_pb2
from support.commands import fedrel
from support.shared import ROOT

SAMPLING = ("--method", "sampling", "--seed", "7")


@pytest.fixture
def clique(tmp_path):
    path = tmp_path / "clique.txt"
    path.write_text("".join(f"{a} {b} 0.5\n" for a, b in combinations(range(30), 2)))
    return path


def run(*arguments):
    return CliRunner().invoke(cli, ["reliability", *map(str, arguments)])


def test_every_figure_and_the_verdict_are_labelled(clique):
    arguments = (clique, *SAMPLING, "--confidence", "99%", "--target", "0.99999999")
    lines = fedrel("reliability", *arguments, status=3).stdout.splitlines()
    for label in ("Reliability", "Unreliability", "Nines", "Downtime", "Method", "Target"):
        assert "99% confidence interval" in next(x for x in lines if x.startswith(label))
    document = json.loads(run(*arguments, "--json").stdout)
    assert (document["kind"], document["confidence"]) == ("confidence interval", 0.99)
    assert (document["exact"], document["target"]["verdict"]) == (False, "missed")
    assert any(f"{document['samples']}, from seed 7" in line for line in lines)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--seed", "1"], "--seed is only for the method sampling"),
        (["--method", "exact", "--confidence", "0.9"], "--confidence is only for the method"),
        ([*SAMPLING, "--confidence", "95"], "such as 0.99 or 99%"),
        ([*SAMPLING, "--confidence", "1"], "--confidence must be at least 0.5 and below 1"),
        ([*SAMPLING, "--seed", "-1"], "--seed must be a whole number"),
        ([*SAMPLING, "--max-hops", "3"], "takes no limit on latency, hops"),
        ([*SAMPLING, "--report", "page.html"], "leave out --report"),
    ],
)
def test_refusals_name_their_cause(clique, arguments, message, monkeypatch):
    monkeypatch.chdir(clique.parent)
    done = run(clique, *arguments)
    error = done.exception
    assert message in (
        error.notice.worded(as_flag) if isinstance(error, InputError) else done.stderr
    )


@pytest.mark.parametrize("method", methods.METHODS)
def test_the_command_offers_each_method_of_the_engine(tmp_path, method):
    (tmp_path / "ring.txt").write_text("a b 0.9\nb c 0.9\nc a 0.9\n")
    seed = ["--seed", "1"] * (method == "sampling")
    done = run(tmp_path / "ring.txt", "--method", method, "--gap", "0.5", "--json", *seed)
    found = json.loads(done.stdout)["unreliability"]
    assert found["lower"] - 1e-12 <= 0.028 <= found["upper"] + 1e-12 < 0.5


def test_a_backbone_is_not_sampled(clique, monkeypatch):
    own = own_network.OwnNetwork(library.read_network(clique), evaluation="0" * 32)
    monkeypatch.setattr(own_network, "read_own_network", lambda *_: own)
    assert "only the methods that give certain" in str(run("party.toml", *SAMPLING).exception)


@pytest.mark.parametrize("method", ["sampling", "auto"])
def test_ctrl_c_prints_the_latest_interval_or_quick_bounds(clique, monkeypatch, method):
    real = library.reliability

    def interrupted(*arguments, on_bounds=None, **settings):
        def interrupt(result):
            if method == "sampling":
                on_bounds(result)
            raise KeyboardInterrupt

        return real(*arguments, on_bounds=on_bounds and interrupt, **settings)

    monkeypatch.setattr(library, "reliability", interrupted)
    document = json.loads(run(clique, "--method", method, "--json").stdout)
    assert document["method"] == ("sampling" if method == "sampling" else "overlapping-cuts")
    assert ("confidence" in document) == (method == "sampling")


def test_bounds_that_say_nothing_are_put_in_words(clique):
    done = run(clique, "--time-limit", "1e-9")
    assert "Nothing is known yet" in done.stdout
    assert "days" not in done.stdout
    assert "--method sampling" in done.stderr
    document = json.loads(run(clique, "--time-limit", "1e-9", "--json").stdout)
    assert document["unreliability"] == {"lower": 0.0, "upper": 1.0}
    assert document["note"].startswith("Nothing is known yet")


def bounds(lower, upper):
    return Result(Interval(1 - upper, 1 - lower), Interval(lower, upper), False, "sandwich")


def test_an_end_that_says_nothing_is_left_out():
    shown = figures_of(bounds(0.00125, 1.0))
    assert shown == ("at most 99.875%", "at least 0.00125", "at most 2.91", "at least 10.9 h")
    assert bounds(0.00125, 1.0).note.startswith("Only one end is known")
    assert figures_of(bounds(0.00125, 0.9999)).downtime == "at least 10.9 h"
    assert not bounds(0.00125, 0.9999).note


def test_sampling_is_suggested_only_for_bounds_that_fall_short():
    assert "sampling" in suggestion_to_sample(bounds(1e-3, 2e-3), None, as_flag)[0]
    assert not suggestion_to_sample(bounds(1e-3, 2e-3), 0.9, as_flag)
    assert not suggestion_to_sample(bounds(1e-3, 1.001e-3), None, as_flag)


def test_no_config_or_call_can_make_a_daemon_sample():
    with pytest.raises(InputError):
        method_named("sampling")
    with pytest.raises(ValidationError, match="sampling"):
        Policy(methods=["sampling"])
    assert not [name for name, _ in common_pb2.Method.items() if "SAMPL" in name]
    for folder in ("sp_node", "dp_node", "fedrel/daemon", "fedrel/protocol"):
        for path in (ROOT / folder).rglob("*.py"):
            for way_in in ("engine.methods", "engine.sampling", "fedrel.api"):
                assert way_in not in path.read_text(), path
