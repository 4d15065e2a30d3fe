"""Results that give away one domain's figure, and how those domains are found."""

import math
import random
from itertools import combinations

import pytest

from fedrel.dp_node.network.footprint import Structure
from fedrel.engine.exact.borders import border_figures, border_states
from fedrel.harness import provision
from fedrel.protocol.isolation import evident_isolations, isolations
from fedrel.protocol.methods import method_named
from fedrel.protocol.report import Possibility
from fedrel.protocol.roster import Placement
from support import in_process, rings, scenarios
from support.brute import close_to
from support.commands import fedrel
from support.in_process import evaluate


def star(customers):
    """A transit ring, with one interconnect to each customer. Two customers make a chain."""
    ring = [(f"r{i}", f"r{(i + 1) % customers}", 0.997) for i in range(customers)]
    domains = {"transit": {"links": ring}}
    interconnects = []
    for i in range(customers):
        domains[f"c{i}"] = {"terminals": ["site"], "links": [("site", "edge", 0.999 - i / 1e4)]}
        ends = {"a": [f"c{i}", "edge"], "b": ["transit", f"r{i}"]}
        interconnects.append(ends | {"availability": 0.99})
    return {"domains": domains, "interconnects": interconnects}


def private(scenario, name):
    return next(d for d in in_process.private_domains(scenario) if d.name == name)


def figures(scenario, name):
    domain = private(scenario, name)
    return border_figures(domain.network.stated, domain.terminals, domain.ports)


def structure(domain):
    return Structure.of(domain.network.stated, domain.interconnects, domain.terminals, ())


def isolated(scenario, method, hubs=(), own=()):
    """Returns what the service provider finds. No domain may find more by itself."""
    domains = in_process.private_domains(scenario)
    backbone, parameters = in_process.backbone_and_parameters(domains, method)
    roster = backbone.roster
    asked = (in_process.question_of(domains, hubs), method_named(method), parameters)
    footprints = [
        structure(x).footprint(roster.domains, Placement(len(x.terminals))) for x in domains
    ]
    links = [(a.domain, b.domain) for a, b in backbone.links]
    found = dict(zip(roster.domains, isolations(*asked, footprints, links, own), strict=True))
    for name, footprint in zip(roster.domains, footprints, strict=True):
        assert set(evident_isolations(*asked, name, footprint, own)) <= set(found[name])
    return {name: kinds for name, kinds in found.items() if kinds}


@pytest.mark.parametrize("customers", [2, 4])
def test_products_bounds_give_away_the_only_domain_with_several_border_nodes(customers):
    scenario = star(customers)
    lower, upper = evaluate(scenario, "product").reliability
    assert 1 - lower / upper == close_to(figures(scenario, "transit").unsplit.down, 1e-6)
    assert (
        isolated(scenario, "product") == isolated(scenario, "embedded") == {"transit": ("borders",)}
    )


def test_refineds_width_gives_away_the_only_domain_without_states():
    scenario = star(7)
    lower, upper = evaluate(scenario, "refined").reliability
    assert 1 - lower / upper == close_to(figures(scenario, "transit").unsplit.down, 1e-6)
    assert isolated(scenario, "refined") == {"transit": ("borders",)}


def both_roots(total, product):
    root = math.sqrt(total**2 - 4 * product)
    return (total - root) / 2, (total + root) / 2


def sums_of_embedded(scenario, backbone):
    """Returns prod(1 / g) and sum(1 / g - 1). In a chain, every split brings the service down."""
    lower, upper = evaluate(scenario, "embedded").reliability
    whole = lower / backbone
    return 1 / whole, (backbone - upper) / (backbone * whole)


def test_embedded_gives_away_both_of_two_domains():
    scenario = star(2)
    del scenario["domains"]["transit"]
    scenario["interconnects"] = [{"a": ["c0", "edge"], "b": ["c1", "edge"], "availability": 0.99}]
    product, odds = sums_of_embedded(scenario, 0.99)
    assert both_roots(odds + 2, product) == pytest.approx((1 / 0.999, 1 / 0.9989), rel=1e-8)
    assert isolated(scenario, "embedded") == {"c0": ("few",), "c1": ("few",)}


def test_two_methods_isolate_every_domain_of_a_chain():
    scenario = star(2)
    lower, upper = evaluate(scenario, "product").reliability
    transit = upper / lower
    product, odds = sums_of_embedded(scenario, 0.99**2)
    ends = both_roots(odds + 3 - transit, product / transit)
    assert ends == pytest.approx((1 / 0.999, 1 / 0.9989), rel=1e-8)


def of_rings(pairs, transit="", empty=""):
    """Joins rings as in "ab bc". Those in `transit` have no site. Those in `empty` never fail."""
    count = len(set(pairs.replace(" ", "")))
    scenario = rings.federation([rings.Ring(2, 2, 2, "0.999")] * count, pairs.split())
    for name in transit:
        scenario["domains"][name]["terminals"] = []
    for name in empty:
        scenario["domains"][name]["links"] = rings.Ring(1, 1, 1, "1").links
    return scenario


@pytest.mark.parametrize("method", ["product", "refined", "embedded"])
@pytest.mark.parametrize(
    ("scenario", "own", "expected"),
    [
        (of_rings("ab bc ca"), "", ""),
        (of_rings("ab bc cd da"), "", ""),
        (of_rings("ab bc cd da", transit="bd"), "", ""),
        (of_rings("ab bc cd da"), "d", ""),
        (of_rings("ab bc cd"), "", ""),
        (of_rings("ab bc"), "", "b"),
        (of_rings("ab ba ac ca ad da"), "", "a"),
        (of_rings("ab ba ac ca ad da"), "a", ""),
        (of_rings("ab bc ca"), "c", "ab"),
        (of_rings("ab bc cd da", transit="bd", empty="bd"), "", "ac"),
        (of_rings("ab bc cb", transit="c"), "", "ab"),
        (of_rings("ab bc cd da", transit="bd"), "c", "a"),
    ],
    ids=[
        "triangle",
        "cycle",
        "cycle with transit",
        "cycle with an own domain",
        "chain of four",
        "chain",
        "dual-homed star",
        "dual-homed round an own core",
        "two beside an own domain",
        "transit that never fails",
        "transit that leads nowhere",
        "only other host",
    ],
)
def test_who_is_isolated(scenario, own, expected, method):
    assert "".join(isolated(scenario, method, own=own)) == expected


def test_three_figures_isolate_three_domains():
    assert list(isolated(of_rings("ab bc ca"), "embedded-thorough")) == list("abc")
    assert not isolated(of_rings("ab bc cd da"), "embedded-thorough")


def test_embedded_tells_fatal_splits_from_harmless_ones():
    """Only c has a way round it, so what the service survives is c's alone."""
    scenario = of_rings("ab bc cd de bd", empty="bd")
    scenario["domains"]["f"] = scenario["domains"]["a"]
    scenario["interconnects"].append({"a": ["e", "east"], "b": ["f", "west"], "availability": 0.9})
    assert isolated(scenario, "product") == {}
    assert isolated(scenario, "embedded") == {"c": ("borders",)}


@pytest.mark.parametrize(
    ("pairs", "own", "expected"),
    [
        ("ab bc cd da", "", ""),
        ("ab ac ad", "a", "bcd"),
        ("ab ac ad bc cd db", "a", "bcd"),
        ("ab bc cd de ea", "a", "bcde"),
        ("ab bc cd da", "b", "acd"),
        ("ab ac ad", "", "abcd"),
    ],
    ids=["cycle", "own hub", "own hub of a wheel", "own hub of a cycle", "own site", "lone hub"],
)
def test_whom_single_sites_isolate(pairs, own, expected):
    found = isolated(of_rings(pairs), "embedded", hubs=["a"], own=own)
    assert "".join(name for name, kinds in found.items() if "each_site" in kinds) == expected


def can_be_split(domain):
    return any(border_states(domain.network.stated, domain.terminals, domain.ports).splits.values())


def test_a_footprint_agrees_with_the_engine_and_every_lone_term_is_found():
    rng, lone = random.Random(3), 0
    for _ in range(300):
        scenario = scenarios.add_hazards(rng, scenarios.random_federation(rng))
        figures_of = {name: figures(scenario, name) for name in scenario["domains"]}
        if not scenarios.is_connected(scenario) or not all(
            x.unsplit.up for x in figures_of.values()
        ):
            continue
        terms = {
            "sites": {name for name, x in figures_of.items() if x.reachable.down},
            "borders": {name for name in figures_of if can_be_split(private(scenario, name))},
        }
        for name in scenario["domains"]:
            domain = private(scenario, name)
            said = structure(domain).footprint(
                scenario["domains"], Placement(len(domain.terminals))
            )
            assert (said.loses_sites == Possibility.YES) == (name in terms["sites"])
            assert said.splits_borders != (
                Possibility.NO if name in terms["borders"] else Possibility.YES
            )
        for method in in_process.METHOD_NAMES:
            found = isolated(scenario, method)
            if len(terms["sites"]) == 1:
                lone += 1
                assert "sites" in found[min(terms["sites"])]
            if len(terms["borders"]) == 1:
                assert found[min(terms["borders"])]
    assert lone > 40


def test_a_footprint_does_not_show_which_sites_or_neighbours_share_a_border_node():
    scenario = star(4)
    scenario["interconnects"][1]["b"][1] = "r0"
    domain = private(scenario, "transit")
    known = Structure.of(domain.network.stated, domain.interconnects, (), ["r0", "r1", "r2"])
    for count in (1, 2, 3):
        rosters = combinations(["c0", "c1", "c2", "c3"], count)
        assert len({known.footprint(roster, Placement()) for roster in rosters}) == 1
        sites = combinations("xyz", count)
        assert len({known.footprint(["c0"], Placement(sites=own)) for own in sites}) == 1
    assert known.footprint(["c0", "c2"], Placement()).splits_borders == Possibility.PERHAPS


def test_the_preview_warns_the_domain_that_may_be_exposed(tmp_path):
    configs = provision(star(2), tmp_path)
    for name, roster in (("transit", "c0,c1"), ("c0", "transit,c1")):
        preview = fedrel("dp", "preview", "--roster", roster, "--config", configs[name]).stdout
        assert ("Warning: you may be exposed" in preview) == (name == "transit")
