"""A shared risk that causes most of the downtime shows in every command, as do links' own ids."""

import json
import random

import networkx
import pytest

import fedrel
from fedrel.studies.structure import structure_of
from support import commands

LINKS = """circuit id,source,target,availability,risks
W-1,lyon,graz,0.9999,tunnel
W-2,lyon,bern,0.9999,tunnel
W-3,bern,graz,0.9999,
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "n.csv").write_text(LINKS)

    def command(name, *more):
        where = [] if name == "inspect" else ["--terminals", "lyon,graz"]
        arguments = name, tmp_path / "n.csv", "--risk-availability", "0.999", *where, *more
        return commands.fedrel(*arguments).stdout

    return command


def test_importance_ranks_the_risk_first(run, tmp_path):
    assert run("importance").split("\n\n")[1].splitlines()[1].split()[:2] == ["risk", "tunnel"]
    found = json.loads(run("importance", "--json"))
    assert [row["name"] for row in found["risks"]] == ["tunnel"]
    assert found["risks"][0]["unreliability_saved"] == pytest.approx(1e-3, rel=1e-3)
    assert (found["links"][0]["id"], found["nodes"]) == ("W-1", [])
    assert '"risk","tunnel"' in run("importance", "--csv", "-").splitlines()[1]
    run("importance", "--report", str(tmp_path / "r.html"))
    page = (tmp_path / "r.html").read_text()
    assert ">tunnel<" in page.partition("What causes the downtime")[2]
    assert "W-3" in page


def test_inspect_and_plan_name_it(run):
    assert json.loads(run("inspect", "--json"))["cut_risks"] == ["tunnel"]
    assert "service down" in next(x for x in run("plan").splitlines() if "risk tunnel" in x)
    found = json.loads(run("plan", "--down-link", "W-3", "--down-risk", "tunnel", "--json"))
    assert [(row["links"], row["risks"]) for row in found["down"]] == [([], ["tunnel"]), ([2], [])]
    assert found["down"][1]["reliability"]["lower"] == pytest.approx(0.999 * 0.9999)


def test_cuts_paths_and_outages_use_the_ids(run):
    assert "W-1 (lyon - graz); W-3 (bern - graz)" in run("cuts")
    assert "lyon -W-2-> bern -W-3-> graz" in run("paths")
    assert "W-1 (lyon - graz)" in run("outages", "--repair-hours", "4")


def test_the_risks_that_cut_a_network_are_those_found_one_by_one():
    rng, found = random.Random(0), 0
    for _ in range(200):
        links = [(rng.randrange(7), rng.randrange(7), 0.9) for _ in range(12)]
        risks = [(f"r{i}", 0.9, rng.sample(range(12), rng.randint(1, 4))) for i in range(5)]

        def parts(down, links=links):
            graph = networkx.empty_graph(7)
            graph.add_edges_from(link[:2] for i, link in enumerate(links) if i not in down)
            return networkx.number_connected_components(graph)

        expected = [name for name, _, own in risks if parts(own) > parts(())]
        assert structure_of(fedrel.Network(links, risks=risks)).cut_risks == expected
        found += len(expected)
    assert 100 < found < 900
