"""Outages across domains on real daemons: the opt-in, the repair times, and every output."""

import csv
import json
import random

import pytest

import fedrel
from fedrel.admin import records
from fedrel.harness import EvaluationError, Federation
from support import commands, scenarios


def scenario():
    found = scenarios.triangle()
    for domain in found["domains"].values():
        domain["links"] = [[a, b, "0.9999"] for a, b, _ in domain["links"]]
        domain["failing_nodes"] = {domain["terminals"][0]: "0.99999"}
    return scenarios.add_repair_times(found, random.Random(1))


@pytest.fixture(scope="module")
def triangle():
    with Federation(
        scenario(), settings={"sp": {"metrics": commands.free_address()}}
    ) as federation:
        yield federation


def test_a_service_gets_the_figures_of_the_merged_network(triangle, reconfigure, tmp_path):
    asked = {"period": "quarter", "repair_distribution": "lognormal"}
    reconfigure("sp", {"outages": asked, "target": "99.9%"})
    (credits := tmp_path / "credits.csv").write_text("below,credit\n99.9%,10%\n")
    whole = fedrel.outages(
        *scenarios.merged(scenario()), target="99.9%", credits=[("99.9%", 10)], **asked
    )
    sp = ["evaluate", "--config", triangle.service_provider.config]
    found = commands.fedrel_json(
        *sp, "--credits", credits, "--report", tmp_path / "page.html", status=3
    )
    assert (found["target"]["verdict"], found["outages"]["target"]["verdict"]) == ("met", "missed")
    assert found["unreliability"]["upper"] < found["unreliability_if_shared"] < 0.01
    found = found["outages"]
    assert found["exact"] is False
    for key in ("outages_a_year", "mean_outage_hours", "miss_probability"):
        assert found[key] == pytest.approx(getattr(whole, key), rel=0.02)
    assert found["credits"]["expected"] == pytest.approx(whole.contract.expected_credit, rel=0.02)
    assert 'id="downtime"' in (tmp_path / "page.html").read_text()
    assert "estimates, and not bounds" in commands.fedrel(*sp, "--risk", "50%").stdout
    gauge = commands.metrics(triangle.service_provider)[
        'fedrel_service_outages_a_year{service="default"}'
    ]
    assert gauge == found["outages_a_year"]
    own = commands.fedrel_json(
        "outages", triangle.daemons["alpha"].config, "--evaluation", "latest"
    )
    assert 0 < own["outages_a_year"] < found["outages_a_year"]


def test_each_site_is_judged_by_its_own_outages(triangle, tmp_path):
    sp = ["evaluate", "--config", triangle.service_provider.config, "--hubs", "alpha", "--outages"]
    truths = scenarios.outages_of_each_site(scenario(), ["alpha"])
    found = commands.fedrel_json(*sp, "--target", "99%", "--risk", "50%")
    assert "target" not in found["outages"]
    rates = sorted(site["outages"]["outages_a_year"] for site in found["sites"].values())
    assert rates == pytest.approx(sorted(x.outages_a_year for x in truths), rel=0.02)
    chances = sorted(site["outages"]["miss_probability"] for site in found["sites"].values())
    # The bounds meet the target, and only the worse site's months miss it too often.
    strict = ["--target", "99%", "--risk", sum(chances) / 2]
    found = commands.fedrel_json(*sp, *strict, "--csv", tmp_path / "sites.csv", status=3)
    verdicts = sorted(site["outages"]["target"]["verdict"] for site in found["sites"].values())
    assert (found["target"]["verdict"], verdicts) == ("met", ["met", "missed"])
    rows = csv.DictReader((tmp_path / "sites.csv").read_text().splitlines())
    assert sorted(float(row["estimated_outages_a_year"]) for row in rows) == rates
    text = commands.fedrel(*sp, *strict, status=3).stdout
    assert "A month misses" in text.splitlines()[0]
    assert "Outages: estimates" in triangle.evaluate(outages=True)._repr_html_()


def test_repair_times_are_reported_only_for_outages_and_a_change_is_noticed(triangle, reconfigure):
    alpha = triangle.daemons["alpha"].config

    def reported():
        return json.dumps(next(records.list_requests(alpha, 1).entries()).columns["report"])

    triangle.evaluate("embedded")
    assert "repair" not in reported()
    before = triangle.evaluate(outages=True).outages
    assert "repair_hours" in reported()
    nodes = alpha.with_name("nodes.csv")
    nodes.with_name("quick.csv").write_text(
        "node,availability,mttr\nalpha-secret-site,0.99999,0.01\n"
    )
    reconfigure("alpha", {"network": {"nodes_file": "quick.csv"}})
    assert triangle.evaluate(outages=True).outages.outages_a_year > before.outages_a_year + 8


def test_it_takes_an_opt_in_an_approval_and_every_repair_time(triangle, reconfigure):
    def refusal():
        with pytest.raises(EvaluationError, match=r"^alpha refused") as caught:
            triangle.evaluate(outages={"period": "year"})
        assert "secret" not in str(caught.value)
        return caught.value.code

    alpha = triangle.daemons["alpha"].config
    reconfigure("alpha", {"policy": {"outages": False}})
    assert refusal() == "outages_not_allowed"
    reconfigure("alpha", {"policy": {"outages": True, "questions": 0}})
    assert refusal() == "needs_approval"
    assert "which repair times occur" in records.list_questions(alpha).reviews[-1].discloses[0]
    reconfigure("alpha", {"network": {"ignore_columns": ["mttr"]}})
    assert refusal() == "no_repair_times"
    printed = commands.fedrel("check", "--offline", "--config", alpha).stdout
    assert "no repair time for the link alpha-secret-east - alpha-secret-site" in printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--outages", "--method", "product"], "outages need the embedded method"),
        (["--max-latency", "30ms"], "is for one network"),
        (["--min-bandwidth", "1Gbps"], "is for one network"),
    ],
)
def test_what_a_federation_cannot_answer_is_refused(triangle, flags, cause):
    config = triangle.service_provider.config
    assert cause in commands.fedrel("evaluate", "--config", config, *flags, status=2).stderr


def test_a_scenario_without_repair_times_is_told_where(tmp_path):
    (path := tmp_path / "scenario.json").write_text(json.dumps(scenarios.triangle()))
    printed = commands.fedrel("simulate", path, "--outages", status=2).stderr
    assert "domains.alpha: there is no repair time for the link alpha-secret-site" in printed
