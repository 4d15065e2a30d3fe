"""Checks the commands that lead to a decision, and the reports that are handed over."""

import hashlib
import json
import os
import re
from datetime import UTC, datetime, timedelta

import pandas
import pytest

import fedrel as library
from fedrel.admin.party import Party
from fedrel.cli import cli
from fedrel.harness import EvaluationError, Federation
from fedrel.report.charts.trends import Point, Trend, chart_of
from support import circuits, commands
from support.commands import fedrel, fedrel_json

LINKS = """id,source,target,availability,mttr,risks
telco-1,Oslo,telco-hub,0.999,12,telco-duct
telco-2,telco-hub,Rome,0.998,12,
other-1,Oslo,Rome,0.99,8,
other-2,Rome,Malta,0.99,8,
"""
READING = ("links.csv", "--risk-availability", "0.9999", "--repair-hours", "24")
ENDS = ("--terminals", "Oslo,Rome")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "offers.csv").write_text("source,target,availability,cost\nOslo,Malta,0.99,5\n")
    (tmp_path / "works.csv").write_text("link,start,duration\nother-2,2027-03-01 01:00Z,2h\n")


def visible(path):
    page = re.sub(r"(?s)<(style|script)>.*?</\1>", "", path.read_text())
    return " ".join(re.sub(r"<[^>]+>", "", page).split())


def test_impact_takes_elements_by_their_own_ids():
    down = ("--down-link", "other-1", "--down-risk", "telco-duct")
    found = fedrel_json("impact", *READING, "--servers", "Oslo", *down)
    assert sorted(found["cut_off"]) == ["Malta", "Rome", "telco-hub"]
    found = fedrel_json("impact", *READING, "--servers", "Oslo,Malta", "--down-node", "Rome")
    assert found["cut_off"] == ["Rome"]
    refusal = fedrel("impact", *READING, "--servers", "Oslo", "--down-link", "K9", status=2)
    assert "no link has the id 'K9'" in refusal.stderr


ASKED = {
    "inspect": (),
    "reliability": ENDS,
    "clients": ("--servers", "Oslo,Malta", "--any"),
    "importance": ENDS,
    "outages": ENDS,
    "paths": ENDS,
    "cuts": ENDS,
    "pairs": (),
    "sweep": ("--availabilities", "0.9,0.99"),
    "plan": ("--candidates", "offers.csv"),
    "routes": ENDS,
    "impact": ("--servers", "Oslo", "--calendar", "works.csv"),
}


@pytest.mark.parametrize("command", ASKED)
def test_every_command_writes_a_table_and_a_signed_report_and_may_replace_them(tmp_path, command):
    limit = () if command == "inspect" else ("--time-limit", 100)
    outputs = ("--csv", "out.csv", "--report", "out.html", "--title", "Audit <1>")
    for _ in range(2):
        fedrel(command, *READING, *ASKED[command], *limit, *outputs)
    assert len((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()) > 1
    text = visible(tmp_path / "out.html")
    assert f"links.csv: {hashlib.sha256(LINKS.encode()).hexdigest()}" in text
    assert re.search(rf"Made on \d{{4}}-\d\d-\d\d .* by fedrel {library.__version__}", text)
    assert ("Audit &lt;1&gt;" in text, "A repair takes 24 h" in text) == (True, True)


@pytest.mark.parametrize("command", ["reliability", "clients", "importance", "pairs", "plan"])
def test_a_target_decides_the_exit_status(command):
    for target, status in (("90%", 0), ("99.99999%", 3)):
        fedrel(command, *READING, *ASKED[command], "--target", target, status=status)


def test_an_option_has_one_name_in_every_command():
    names = {}
    for command in cli.commands.values():
        for parameter in (x for x in command.params if not getattr(x, "hidden", False)):
            names.setdefault(parameter.name, set()).add(parameter.opts[0])
    for idea, name in {"deadline": "--time-limit", "limit": "--top", "any_target": "--any"}.items():
        assert names[idea] == {name}


@pytest.mark.parametrize("command", ["reliability", "outages"])
def test_a_customer_is_told_the_figures_and_no_name(tmp_path, command):
    routes = ("--route", "telco-1,telco-2", "--route", "other-1", "--target", "99%")
    fedrel(command, *READING, *routes, "--report", "out.html", "--for-customer")
    assert "99.99" in visible(tmp_path / "out.html")
    assert not re.search("telco|other-|links.csv", (tmp_path / "out.html").read_text())


def test_reports_of_a_federation(tmp_path):
    scenario = circuits.protected()
    scenario["domains"]["south"]["declared"] = True
    (tmp_path / "deal.json").write_text(json.dumps(scenario))
    fedrel("simulate", "deal.json", "--report", "own.html")
    assert re.findall(r"(\S+): [0-9a-f]{64}", visible(tmp_path / "own.html")) == ["deal.json"]
    with Federation(scenario, settings={"north": {"policy": {"questions": 1}}}) as federation:
        config = federation.service_provider.config
        federation.evaluate()
        commands.edit_config(config, {"routes": scenario["routes"][::-1]})
        assert Party.read(config).reload()
        with pytest.raises(EvaluationError, match="approve"):
            federation.evaluate()
        commands.approve_pending(federation.daemons["north"].config)
        for command in (("evaluate",), ("history", "--service", "default")):
            fedrel(*command, "--config", config, "--report", "out.html", "--for-customer")
            page = (tmp_path / "out.html").read_text()
            assert not re.search(r"\b(north|south|east|west)\b", page)
            marks = ('<svg class="trend"', 'class="waiting"', 'class="change"', 'class="failure"')
            assert [page.count(mark) for mark in marks] == [1, 1, 1, 0]
        fedrel("evaluate", "--config", config, "--all", "--report", "all.html")
        assert re.findall(r"(\S+): [0-9a-f]{64}", visible(tmp_path / "all.html")) == ["sp.toml"]
        assert "waited for approval" in fedrel("history", "--config", config).stdout


def test_a_customers_sites_have_no_suppliers_name(tmp_path):
    domains = {x: {"declared": True, "terminals": [x]} for x in ("dc", "carrier")}
    domains["shops"] = {"declared": True, "terminals": ["lyon", "at-Carrier"]}
    del domains["carrier"]["terminals"]
    domains["carrier"]["availability"] = 0.999
    ends = (["dc", "dc"], ["shops", "lyon"], ["shops", "at-Carrier"])
    lines = [{"a": end, "b": "carrier", "availability": 0.99} for end in ends]
    (tmp_path / "wan.json").write_text(json.dumps({"domains": domains, "interconnects": lines}))
    fedrel("simulate", "wan.json", "--hubs", "dc", "--report", "out.html", "--for-customer")
    assert "lyon" in visible(tmp_path / "out.html")
    assert not re.search("carrier|shops", (tmp_path / "out.html").read_text(), re.IGNORECASE)


def test_a_wait_for_approval_is_drawn_at_the_last_result():
    results = [library.Result.exactly(1 - down, down) for down in (1e-2, 1e-5)]
    now = datetime.now(UTC)
    points = [Point(now + timedelta(k), x, not x) for k, x in enumerate([*results, None])]
    chart = chart_of(Trend("", "", points, None))
    assert ([y for _, y, _ in chart.waits], chart.failures) == ([chart.marks[1].worst], [])


@pytest.mark.parametrize("arguments", [("--config", "own/sp.toml"), ("sp", "acme", "own")])
def test_init_gives_a_key_to_a_config_that_was_written_by_hand(tmp_path, arguments):
    (tmp_path / "own").mkdir()
    text = 'version = 1\nrole = "sp"\nname = "acme"\nlisten = "127.0.0.1:7443"\nkeys = "k"\n'
    (config := tmp_path / "own/sp.toml").write_text(text)
    check = ("check", "--offline", "--config", config)
    assert "fedrel init --config" in fedrel(*check, status=2).stderr
    assert "for the sp acme" in fedrel("init", "sp", "other", "own", status=2).stderr
    fedrel("init", *arguments)
    key = (tmp_path / "own/k/current.pem").read_text()
    fedrel(*check)
    assert "has a key" in fedrel("init", *arguments, status=2).stderr
    assert (config.read_text(), (tmp_path / "own/k/current.pem").read_text()) == (text, key)
    assert (tmp_path / "own/acme.card").exists()


@pytest.mark.parametrize(
    ("words", "offered"),
    [("imp", "plain,impact"), ("impact --down-r", "plain,--down-risk"), ("cuts li", "file,li")],
)
def test_a_shell_can_complete_commands_options_and_files(words, offered):
    asked = {"COMP_WORDS": f"fedrel {words}", "COMP_CWORD": str(len(words.split()))}
    environment = os.environ | asked | {"_FEDREL_COMPLETE": "bash_complete"}
    assert offered in fedrel(env=environment).stdout.split()


def test_records_and_data_frames_are_read_as_tables():
    rows = [{"From": "a", "To": "b", "MTBF (h)": 99, "MTTR (h)": 1}] * 2
    tuples = [("a", "b", "99%"), ("a", "b")]
    frames = pandas.DataFrame(rows), pandas.DataFrame(rows).set_index(["From", "To"])
    for source in (rows, iter(rows), tuples, *frames):
        network = library.read_network(source, 0.99)
        assert library.reliability(network).unreliability.upper == pytest.approx(1e-4)
