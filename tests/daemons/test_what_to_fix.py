"""After an embedded evaluation, each party ranks what it owns, from its own files alone."""

import copy

import pytest

from support import commands, scenarios


@pytest.fixture
def with_a_node_and_a_risk(triangle, reconfigure):
    """Returns the scenario in which bravo has a router that fails, and a shared duct."""
    folder = triangle.daemons["bravo"].config.parent
    (folder / "nodes.csv").write_text("node,availability\nbravo-secret-west,0.98\n")
    (folder / "risks.csv").write_text(
        "risk,availability,source,target\n"
        "duct,0.99,bravo-secret-site,bravo-secret-east\nduct,0.99,bravo-secret-site,bravo-secret-inner\n"
    )
    reconfigure("bravo", {"network": {"nodes_file": "nodes.csv", "risks_file": "risks.csv"}})
    scenario = scenarios.triangle()
    scenario["domains"]["bravo"] |= {
        "failing_nodes": {"bravo-secret-west": "0.98"},
        "risks": {"duct": {"availability": "0.99", "links": [0, 1]}},
    }
    return scenario


def with_others_whole(scenario, *kept):
    scenario = copy.deepcopy(scenario)
    for name, domain in scenario["domains"].items():
        if name not in kept:
            scenario["domains"][name] = {
                "terminals": domain["terminals"],
                "links": [[a, b, "1"] for a, b, _ in domain["links"]],
            }
    return scenario


def downtime(scenario, hubs):
    if not hubs:
        return scenarios.solved_whole(scenario)
    sites = scenarios.solved_sites(scenario, hubs)
    return sum(sites.values()) / len(sites)


@pytest.mark.parametrize("hubs", [[], ["alpha"], ["bravo"]])
def test_a_domain_ranks_its_elements_and_candidates(
    triangle, with_a_node_and_a_risk, hubs, tmp_path
):
    result, config = triangle.evaluate("embedded", hubs=hubs), triangle.daemons["bravo"].config
    sent = commands.metrics(triangle.daemons["bravo"])["fedrel_sent_bytes_total"]
    found = commands.fedrel_json("importance", config, "--evaluation", result.id[:8])
    embedded = with_others_whole(with_a_node_and_a_risk, "bravo")

    def saved(change):
        changed = copy.deepcopy(embedded)
        change(changed["domains"]["bravo"], changed["interconnects"])
        return pytest.approx(downtime(embedded, hubs) - downtime(changed, hubs), rel=1e-9)

    assert len(found["links"]) == 4
    for link in found["links"]:
        perfect = saved(lambda own, _, i=link["index"]: own["links"][i].__setitem__(2, "1"))
        assert link["unreliability_saved"] == perfect
    assert [x["unreliability_saved"] for x in found["nodes"]] == [
        saved(lambda own, _: own.pop("failing_nodes"))
    ]
    assert [x["unreliability_saved"] for x in found["risks"]] == [
        saved(lambda own, _: own.pop("risks"))
    ]
    to_alpha = next(x for x in found["interconnects"] if x["name"] == "link-1 to alpha")
    assert to_alpha["unreliability_saved"] == saved(
        lambda _, links: links[0].update(availability=1)
    )

    new = ["bravo-secret-site", "bravo-secret-west", "0.9"]
    (tmp_path / "new.csv").write_text(f"source,target,availability\n{','.join(new)}\n")
    plan = commands.fedrel_json(
        "plan", config, "--evaluation", "latest", "--candidates", tmp_path / "new.csv"
    )
    assert plan["candidates"][0]["unreliability_saved"] == saved(
        lambda own, _: own["links"].append(new)
    )
    assert commands.metrics(triangle.daemons["bravo"])["fedrel_sent_bytes_total"] == sent


@pytest.mark.parametrize("hubs", [[], ["alpha"]])
def test_the_service_provider_gets_the_two_causes_and_its_interconnects(triangle, hubs):
    result, scenario = triangle.evaluate("embedded", hubs=hubs), scenarios.triangle()
    found = commands.fedrel_json("importance", triangle.service_provider.config)
    for causes, asked in ((found["causes"], hubs), (result.causes.as_dict(), [])):
        alone, total = downtime(with_others_whole(scenario), asked), downtime(scenario, asked)
        assert causes["backbone"] == pytest.approx({"lower": alone, "upper": alone}, rel=1e-9)
        assert 0 < causes["domains"]["lower"] <= total - alone <= causes["domains"]["upper"]
    better = with_others_whole(scenario)
    better["interconnects"][0]["availability"] = 1
    (link,) = (x for x in found["links"] if (x["source"], x["target"]) == ("alpha", "bravo"))
    expected = downtime(with_others_whole(scenario), hubs) - downtime(better, hubs)
    assert link["unreliability_saved"] == pytest.approx(expected, rel=1e-9)


def test_a_domain_is_told_what_it_cannot_rank_and_what_has_changed(triangle, reconfigure):
    config, plain = triangle.daemons["alpha"].config, triangle.evaluate("product")
    printed = commands.fedrel("importance", config, "--evaluation", plain.id, status=2).stderr
    assert "the other methods tell you too little" in printed
    asked = [config, "--evaluation", triangle.evaluate("embedded").id]
    assert "undecided" in commands.fedrel("reliability", *asked, "--target", "50%", status=3).stdout
    reconfigure("alpha", {"network": {"node_availability": 0.999}})
    assert "Your network has changed since" in commands.fedrel("importance", *asked).stderr
    reconfigure("alpha", scenarios.alphas_interconnects({"id": "other", "availability": "0.991"}))
    assert "interconnects have changed" in commands.fedrel("importance", *asked, status=2).stderr
