"""Runs the commands that take routes, propose them, and judge circuits."""

import csv
import shlex

import pytest

from support.brute import close_to
from support.commands import fedrel, fedrel_json

ROUTES = ("--route", "a,b,c", "--route", 'c,"d, e",a')
PROTECTED = 0.19**2


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ["a,b,.9,W", "b,c,.9,W", 'a,"d, e",.9,P', '"d, e",c,.9,P', 'b,"d, e",.9,']
    (tmp_path / "marked.csv").write_text("\n".join(["from,to,availability,role", *rows]))
    plain = (row.rpartition(",")[0] for row in rows)
    (tmp_path / "net.csv").write_text("\n".join(["from,to,availability", *plain]))


@pytest.mark.parametrize("network", [("net.csv", *ROUTES), ("marked.csv",)])
def test_the_commands_keep_to_the_routes(network):
    found = fedrel_json("reliability", *network, "--target", "97%", status=3)
    assert [x["nodes"] for x in found["routes"]] == [["a", "b", "c"], ["a", "d, e", "c"]]
    assert found["assumptions"][0].startswith("Traffic keeps to its 2 routes from a to c")
    for result in (
        found,
        fedrel_json("importance", *network),
        fedrel_json("outages", *network, "--repair-hours", 4, "--period", "month"),
        fedrel_json("plan", *network)["before"],
    ):
        assert result["unreliability"]["upper"] == close_to(PROTECTED)
    assert [len(cut["links"]) for cut in fedrel_json("cuts", *network)["cuts"]] == [2] * 4


def test_refusals_name_the_flag_that_mends_them():
    for words in (("clients", "--servers", "a"), ("reliability", "--terminals", "a,b")):
        assert "--ignore-column role" in fedrel(*words, "marked.csv", status=2).stderr
    assert "leave out --route" in fedrel("cuts", "net.csv", *ROUTES, "--any", status=2).stderr


def test_proposed_routes_can_be_pasted(tmp_path):
    asked = ("routes", "net.csv", "--terminals", "a,c")
    text = fedrel(*asked, "--target", "97%", "--report", "page.html", status=3).stdout
    pasted = fedrel_json("reliability", "net.csv", *shlex.split(text.splitlines()[0])[1:])
    found = fedrel_json(*asked)
    assert "proven best" in text
    assert pasted["unreliability"] == found["protected"]["unreliability"]
    downs = [found[x]["unreliability"]["upper"] for x in ("unprotected", "protected", "rerouted")]
    assert downs == pytest.approx([0.19, PROTECTED, 0.02152])
    assert (tmp_path / "page.html").read_text().count('<path class="route') == 2


def test_circuits_are_ranked_and_judged(tmp_path):
    rows = ["free,,a,c,99%", "=<b>,a>b>c,,,80%", "short,a>b,,,"]
    (tmp_path / "sold.csv").write_text("\n".join(["circuit,working,from,to,target", *rows]))
    asked = ("circuits", "net.csv", "sold.csv")
    for _ in range(2):
        fedrel(*asked, "--csv", "out.csv", "--report", "page.html", "--target", "85%", status=3)
    table = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    expected = [("'=<b>", "1", "met"), ("short", "1", "met"), ("free", "0", "missed")]
    assert [(x["circuit"], x["routes"], x["verdict"]) for x in table] == expected
    assert "=&lt;b&gt;" in (tmp_path / "page.html").read_text()
    found = fedrel_json(*asked, "--top", 1, status=3)
    assert (found["count"], found["missed"], len(found["circuits"])) == (3, 1, 1)
