"""Checks that all commands word their help and their ordinary errors alike."""

import re
from pathlib import Path

import click
import pytest

from fedrel.cli import cli
from fedrel.harness import Federation
from support import scenarios
from support.commands import fedrel, fedrel_json


def commands(group=cli):
    for command in group.commands.values():
        yield from commands(command) if isinstance(command, click.Group) else [command]


@pytest.fixture(autouse=True)
def link(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("link.csv").write_text("source,target,availability\na,b,0.9\n")


@pytest.mark.parametrize("command", list(commands()), ids=lambda command: command.name)
def test_help_is_in_sentences_and_has_no_notation_for_ranges(command):
    text = command.get_help(click.Context(command, terminal_width=1000))
    assert not re.search(r"RANGE|INTEGER|FLOAT|\bx[<>]", text)
    options = [x for x in command.params if isinstance(x, click.Option) and not x.hidden]
    assert [x.name for x in options if not x.help.partition("[default")[0].strip()] == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cuts link.csv --threads 0", "'--threads': 0 is not a whole number that is at least 1\n"),
        ("cuts link.csv --cut-rate x", "'--cut-rate': 'x' is not a number that is at least 0\n"),
        ("simulate s.json --deadline 0", "is not a number that is above 0\n"),
        ("rotate --config c.toml --days 1.5", "number that is at least 1 and at most 3,650\n"),
        ("demo --save nowhere/s.json", "'--save': the folder nowhere does not exist\n"),
        ("demo --save link.csv", "'--save': link.csv exists already\n"),
    ],
)
def test_a_bad_value_names_the_flag_and_what_it_takes(line, message):
    assert fedrel(*line.split(), status=2).stderr.endswith(message)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_failed_write_names_the_file():
    error = fedrel_json("cuts", "link.csv", "--csv", "/dev/full", status=1)["error"]
    assert error["code"] == "failed"
    assert error["message"] == "/dev/full: cannot write: No space left on device"


@pytest.mark.parametrize("command", ["paths", "cuts"])
def test_an_empty_listing_has_the_header_of_a_full_one(command):
    asked = (command, "link.csv", "--terminals", "a,b", "--csv")
    header, _ = fedrel(*asked).stdout.splitlines(keepends=True)
    assert fedrel(*asked, "--least-probability", "0.99").stdout == header


def test_a_ranking_without_rows_has_the_header_of_a_full_one(tmp_path):
    for availability in (1, 0.9):
        text = f"source,target,availability,mttr_hours\na,b,{availability},2\n"
        (tmp_path / f"{availability}.csv").write_text(text)
    for empty, full in (
        (["clients", "1.csv", "--servers", "a,b"], ["clients", "1.csv", "--servers", "a"]),
        (["outages", "1.csv"], ["outages", "0.9.csv"]),
    ):
        printed = [
            fedrel(command, tmp_path / file, *rest, "--csv", "-").stdout.splitlines()
            for command, file, *rest in (empty, full)
        ]
        assert printed[0] == printed[1][:-1]


def test_an_empty_history_has_its_header_and_an_audit_takes_any_limit():
    with Federation(scenarios.triangle()) as federation:
        asked = ("history", "--config", federation.service_provider.config, "--csv")
        empty = fedrel(*asked).stdout
        federation.evaluate()
        header, _ = fedrel(*asked).stdout.splitlines(keepends=True)
        assert empty == header

        # SQLite's integers end at 2**63.
        audit = ("dp", "audit", "--config", federation.daemons["alpha"].config)
        assert fedrel(*audit, "--limit", 10**30).stdout == fedrel(*audit).stdout
