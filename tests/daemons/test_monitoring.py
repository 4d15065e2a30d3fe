"""Schedules, metrics, alert rules, the history, and the renewal of figures from logs."""

import csv
import io
import math
import re
import shutil
import sqlite3
import subprocess
import tomllib
from contextlib import closing
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pytest

from fedrel import InputError
from fedrel.admin.history import Filters, list_evaluations, parse_time
from fedrel.admin.templates import config_text
from fedrel.dp_node.config import DomainConfig
from fedrel.dp_node.policy.admission import Asked
from fedrel.dp_node.policy.terms import Terms
from fedrel.dp_node.records import audit_log
from fedrel.dp_node.records.audit import Request
from fedrel.dp_node.records.schema import SCHEMA
from fedrel.protocol.question import Question
from fedrel.protocol.roster import Member, Placement, Roster
from fedrel.sp_node.config import ServiceConfig
from support import commands, scenarios
from support.scenarios import DOMAINS
from support.shared import ROOT

ALL = {name: {"terminals": 1} for name in DOMAINS}


def entries(triangle, service, **filters):
    return list(list_evaluations(triangle.service_provider.config, 0, Filters(service, **filters)))


def gauge(triangle, name, service, **labels):
    listed = ",".join(f'{k}="{v}"' for k, v in sorted((labels | {"service": service}).items()))
    return commands.metrics(triangle.service_provider).get(f"fedrel_{name}{{{listed}}}")


def test_a_daily_service_runs_once_and_its_figures_survive_a_restart(triangle, reconfigure):
    daily = {"domains": ALL, "hubs": ["alpha"], "target": "90%", "schedule": "daily"}
    reconfigure("sp", {"services": {"daily": daily}})
    commands.eventually(lambda: entries(triangle, "daily", outcome="done"))
    triangle.service_provider.start()
    triangle.evaluate()
    (entry,) = entries(triangle, "daily")
    assert entry.columns["client"] == "(schedule)"
    site = entry.result.sites["bravo/#1"]
    assert (
        gauge(triangle, "site_unreliability", "daily", site="bravo/#1", bound="upper")
        == site.unreliability.upper
    )
    assert (
        gauge(triangle, "service_reliability", "daily", bound="lower")
        == entry.result.reliability.lower
    )
    verdicts = [gauge(triangle, "service_verdict", "daily", verdict=x) for x in ("met", "missed")]
    assert verdicts == [1, 0]
    assert 0 < gauge(triangle, "service_age_seconds", "daily") < 180
    # An upgrade alone puts no figure of the default service on the port.
    assert gauge(triangle, "service_age_seconds", "default") is None

    # Another question's result must not be shown for a service that has changed.
    reconfigure("bravo", {"policy": {"per_site": False}})
    reconfigure("sp", {"services": {"daily": {"hubs": ["charlie"]}}})
    commands.eventually(lambda: gauge(triangle, "service_failing", "daily") == 1)
    assert gauge(triangle, "service_age_seconds", "daily") == math.inf
    assert gauge(triangle, "service_verdict", "daily", verdict="met") is None


def test_a_schedule_recovers_and_the_history_is_filtered_and_charted(
    triangle, reconfigure, tmp_path
):
    reconfigure("bravo", {"policy": {"per_site": False}})
    often = {"domains": ALL, "hubs": ["alpha"], "target": "90%", "schedule": "1s"}
    reconfigure("sp", {"services": {"often": often}})
    commands.eventually(lambda: entries(triangle, "often", outcome="failed"))
    reconfigure("bravo", {"policy": {"per_site": True}})
    commands.eventually(lambda: len(entries(triangle, "often", outcome="done")) >= 2)
    reconfigure("sp", {"services": {"often": {"schedule": "weekly"}}})
    commands.eventually(lambda: entries(triangle, "often")[-1].columns["outcome"] == "done")
    done, failed = (entries(triangle, "often", outcome=x) for x in ("done", "failed"))
    assert done[1].time - done[0].time >= timedelta(seconds=1)
    assert (
        entries(triangle, "often", verdict="met")
        == entries(triangle, "often", since=done[0].time)
        == done
    )
    assert entries(triangle, "often", until=done[0].time) == failed

    asked = ["history", "--config", triangle.service_provider.config, "--service", "often"]
    printed = commands.fedrel(
        *asked, "--site", "bravo/#1", "--csv", "--report", tmp_path / "t.html"
    )
    rows = list(csv.DictReader(io.StringIO(printed.stdout)))
    assert [row["verdict"] for row in rows] == [""] * len(failed) + ["met"] * len(done)
    assert (
        float(rows[-1]["unreliability_upper"])
        == done[-1].result.sites["bravo/#1"].unreliability.upper
    )
    assert "policy.per_site" in rows[0]["reason"]
    page = (tmp_path / "t.html").read_text()
    assert (page.count('class="result met"'), page.count('class="failure"')) == (
        len(done),
        len(failed),
    )
    commands.fedrel("evaluate", *asked[1:], "--report", tmp_path / "e.html")
    assert (tmp_path / "e.html").read_text().count('class="result met"') == len(done) + 1


def test_a_growing_log_changes_the_figure_only_once_a_period(triangle, reconfigure):
    config = triangle.daemons["alpha"].config

    def log(minutes_down):
        config.with_name("bgp.csv").write_text(
            "time,state\n2026-01-01T00:00:00Z,up\n2026-01-02T00:00:00Z,down\n"
            f"2026-01-02T00:{minutes_down}:00Z,up\n2026-01-03T00:00:00Z,up\n"
        )

    def reported():
        return triangle.evaluate("embedded").backbone.links[0].unavailability.lower * 2 * 1440

    def next_period():
        with closing(sqlite3.connect(config.with_name("audit.sqlite"))) as db, db:
            db.execute("UPDATE estimates SET period = period - 1")

    log(10)
    settings = scenarios.alphas_interconnects({"events": "bgp.csv", "estimate": "measured"})
    reconfigure("alpha", settings | {"policy": {"renew_days": 3650}})
    assert reported() == pytest.approx(10)
    log(20)
    triangle.daemons["alpha"].start()
    assert reported() == pytest.approx(10)
    shown = commands.fedrel_json("dp", "preview", "--config", config)["disclosed"]["connections"][0]
    assert shown["upper"]["down"] * 2 * 1440 == pytest.approx(10)
    log(15)
    next_period()
    assert reported() == pytest.approx(15)
    config.with_name("bgp.csv").write_text("half a li")
    next_period()
    assert reported() == pytest.approx(15)
    assert "a log cannot be read" in triangle.daemons["alpha"].log()


def test_daily_services_fit_the_policy_that_init_writes_though_data_change_daily():
    text = config_text("dp", "north", "host:1", "host:1", "network.csv")
    policy = DomainConfig.model_validate(tomllib.loads(text)).policy
    question = Question(
        Roster("sp", (Member("north", True), Member("south", True))), (), Placement(1)
    )
    asked, now = Asked(question, Terms("product", ""), "basis", policy), datetime.now(UTC)

    def clock(ago=timedelta()):
        return (now - ago).isoformat(timespec="milliseconds")

    with (
        closing(sqlite3.connect(":memory:")) as db,
        patch("fedrel.dp_node.records.audit.timestamp", clock),
        patch("fedrel.dp_node.records.audit_log.timestamp", clock),
        patch("fedrel.dp_node.policy.budget.timestamp", clock),
    ):
        SCHEMA.migrate(db, 0)
        for number in range(3 * 45):
            now += timedelta(hours=8, seconds=-1)
            request, answer = Request("sp", str(number), {}), str(number)
            audit_log.accept(db, request, asked, [], {})
            flags, _ = audit_log.charge(db, request, asked, answer, answer, {}, False)
            assert flags == (True, False)
            audit_log.finish(db, request, "done", None, 0, True)
            audit_log.charge_all_alike(db, "sp", answer)
        assert db.execute("SELECT count(charged) FROM requests").fetchone() == (3 * 45,)


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool, from Debian's prometheus")
def test_the_alert_rules_fire_as_they_should_on_metrics_that_exist(triangle, reconfigure):
    subprocess.run(["promtool", "check", "rules", ROOT / "deploy/alerts.yml"], check=True)
    subprocess.run(
        ["promtool", "test", "rules", ROOT / "tests/daemons/alerts_test.yml"], check=True
    )
    watched = {"domains": ALL, "hubs": ["alpha"], "target": "90%", "schedule": "daily"}
    reconfigure("sp", {"services": {"watched": watched}})
    commands.eventually(lambda: entries(triangle, "watched", outcome="done"))
    served = {
        key.partition("{")[0] for d in triangle.daemons.values() for key in commands.metrics(d)
    }
    rules = (ROOT / "deploy/alerts.yml").read_text()
    assert set(re.findall(r"fedrel_\w+", rules)) <= served


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"domains": ALL, "schedule": "sometimes"}, "is not a schedule"),
        ({"domains": ALL, "schedule": 60}, "is not a schedule"),
        ({"services": {"default": {"domains": ALL}}}, "that is the name of"),
        ({"services": {"x": {"domains": ALL}}, "target": "99%"}, "move them into a service"),
        (
            {"services": {"x": {"domains": {"alpha": {"terminals": 1}}}}},
            "services.x: terminals must",
        ),
        (
            {"services": {"x": {"domains": ALL, "hubs": ["alpha"], "method": "product"}}},
            "need the emb",
        ),
    ],
)
def test_a_wrong_service_is_refused_at_start_up(settings, cause):
    with pytest.raises(ValueError, match=cause):
        ServiceConfig.model_validate(
            {"version": 1, "role": "sp", "name": "sp", "listen": "h:1"} | settings
        )


def test_the_times_of_a_filter():
    assert parse_time("2026-01-31", is_end=True) == datetime(2026, 2, 1, tzinfo=UTC)
    assert parse_time("2026-01-31T12:00+02:00", is_end=True) == datetime(
        2026, 1, 31, 10, tzinfo=UTC
    )
    assert abs(datetime.now(UTC) - parse_time("30d") - timedelta(days=30)) < timedelta(minutes=1)
    with pytest.raises(InputError, match="is not a time"):
        parse_time("01/02/2026")
