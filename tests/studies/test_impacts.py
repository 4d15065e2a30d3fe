"""Impacts, disasters and calendars, against brute force."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

import fedrel
from fedrel.engine.geography.places import Place, kilometres_between
from support import failure_cases

START = datetime(2027, 3, 1, tzinfo=UTC)


def two_or_more_nodes(rng):
    while len((case := failure_cases.random_case(rng)).nodes) < 3:
        pass
    return case


def random_failures(rng, case, most=2):
    every = [*(("link", i) for i in range(len(case.links))), *(("node", x) for x in case.nodes)]
    every += [("risk", name) for name, _, _ in case.risks]
    return set(rng.sample(every, rng.randint(0, most)))


def named(down):
    return {f"{kind}s": [x for own, x in down if own == kind] for kind in ("link", "node", "risk")}


def state_of(case, client, servers, down):
    """Tries every element in turn."""
    down = down | {key for key, up in case.elements.items() if not up}
    if not case.works([client, *servers], down, any_target=True):
        return "cut off"
    own = {("node", x) for x in (client, *servers[: len(servers) == 1])}
    can_fail = {key for key, up in case.elements.items() if up < 1} - own
    is_safe = all(case.works([client, *servers], down | {x}, any_target=True) for x in can_fail)
    return "protected" if is_safe else "unprotected"


@pytest.mark.parametrize("seed", range(60))
def test_each_clients_state_and_reliability(seed):
    case = two_or_more_nodes(rng := random.Random(seed))
    servers, down = rng.sample(case.nodes, rng.randint(1, 2)), random_failures(rng, case)
    found = fedrel.impact(case.network, servers=servers, **named(down))
    without = replace(
        case,
        links=[(a, b, p * (("link", i) not in down)) for i, (a, b, p) in enumerate(case.links)],
        failing_nodes=case.failing_nodes | dict.fromkeys(named(down)["nodes"], 0),
        risks=[(x, p * (("risk", x) not in down), own) for x, p, own in case.risks],
    )
    assert sorted(x.name for x in found.each) == sorted(set(case.nodes) - set(servers))
    for x in found.each:
        assert x.state == state_of(case, x.name, servers, down)
        assert x.usual_state == state_of(case, x.name, servers, set())
        assert (x.name in found.cut_off) == (x.state == "cut off")
        truth = float(without.unreliability([x.name, *servers], any_target=True))
        assert x.result.unreliability.upper == pytest.approx(truth, rel=1e-9, abs=1e-15)
        if point := x.single_point:
            key = point.kind, point.index if point.kind == "link" else point.id
            assert state_of(case, x.name, servers, down | {key}) == "cut off"


SQUARE = fedrel.Network(
    [("a", "b", 0.99), ("b", "d", 0.98), ("a", "c", 0.97), ("c", "d", 0.96), ("b", "c", 0.95)],
    link_ids=["ab", "bd", "ac", "cd", "bc"],
    risks=[("hall", 0.999, [])],
    risk_nodes={"hall": ["a"]},
)


def test_circuits_on_routes_and_rerouted():
    sold = [
        fedrel.Circuit("pair", [["ab", "bd"], ["ac", "cd"]], target="99%"),
        fedrel.Circuit("plain", [["a", "b", "d"]]),
        fedrel.Circuit("free", ends=("a", "d")),
    ]
    found = fedrel.impact(SQUARE, circuits=sold, links=["ab"])
    states = [
        (x.name, x.usual_state, x.state, x.single_point and x.single_point.id) for x in found.each
    ]
    assert states == [
        ("plain", "unprotected", "cut off", None),
        ("pair", "protected", "unprotected", "cd"),
        ("free", "protected", "unprotected", "ac"),
    ]
    assert found.each[1].result.reliability.lower == pytest.approx(0.97 * 0.96 * 0.999)
    assert (found.each[1].verdict, found.left_unprotected) == ("missed", ["pair", "free"])
    assert fedrel.impact(SQUARE, servers=["d"], risks=["hall"]).cut_off == ["a"]
    assert fedrel.impact(SQUARE, terminals=["b", "a", "c"], nodes=["a"]).cut_off == ["b - a - c"]
    assert not fedrel.impact(
        SQUARE, terminals=["b", "a", "c"], any_target=True, nodes=["a"]
    ).cut_off


@pytest.mark.parametrize("asked", [{}, {"servers": ["a"], "terminals": ["a", "b"]}])
def test_the_services_are_given_in_one_way(asked):
    with pytest.raises(fedrel.InputError, match="say in one way"):
        fedrel.impact(SQUARE, **asked)


@pytest.mark.parametrize("seed", range(20))
def test_a_calendar_hour_by_hour(seed):
    case = two_or_more_nodes(rng := random.Random(seed))
    servers, plans = case.nodes[:1], []
    for number in range(6):
        first = rng.randrange(10)
        hours, down = range(first, first + rng.randint(1, 5)), random_failures(rng, case)
        times = (START + timedelta(hours=x) for x in (hours.start, hours.stop))
        plans.append((hours, down, fedrel.Work(str(number), *times, **named(down))))
    found = fedrel.clashes(case.network, [work for _, _, work in plans], servers=servers)
    for client in case.nodes[1:]:
        usual = state_of(case, client, servers, set())
        for hour in range(15):
            down = set().union(*(own for hours, own, _ in plans if hour in hours))
            state, now = state_of(case, client, servers, down), START + timedelta(hours=hour)
            listed = [x for x in found.each if client in x.names and x.start <= now < x.end]
            assert [x.state for x in listed] == ([] if state == usual else [state])
            for clash in listed:
                blamed = set().union(*(own for _, own, work in plans if work in clash.works))
                assert state_of(case, client, servers, blamed) == state


def random_map(rng):
    west = rng.choice([10, 178])
    places = {
        f"n{i}": ((west + rng.uniform(0, 4) + 180) % 360 - 180, rng.uniform(48, 52))
        for i in range(8)
    }
    links = [(f"n{i}", f"n{rng.randrange(i)}", 0.99) for i in range(1, 8)]
    links += [(*rng.sample(sorted(places), 2), 0.99) for _ in range(4)]
    return fedrel.Network(links, places=places), west


@pytest.mark.parametrize("seed", range(6))
def test_a_disaster_reaches_what_lies_within_its_radius(seed):
    network, west = random_map(rng := random.Random(seed))
    centre = Place((west + 182) % 360 - 180, 50)
    found = fedrel.impact(
        network, servers=["n0"], near=centre, radius=(radius := rng.uniform(30, 120))
    )
    for number, link in enumerate(network.links):
        (x, y), (to_x, to_y) = (network.places[end] for end in link[:2])
        east = (to_x - x + 180) % 360 - 180
        line = (Place(x + east * k / 500, y + (to_y - y) * k / 500) for k in range(501))
        if abs((least := min(kilometres_between(centre, at) for at in line)) - radius) > 0.1:
            assert (network.element(number) in found.down) == (least < radius)


@pytest.mark.parametrize("seed", range(4))
def test_no_place_is_worse_than_those_that_are_ranked(seed):
    network, west = random_map(rng := random.Random(seed))
    asked = {"servers": ["n0", "n1"]}
    found = fedrel.disasters(network, 30, top=3, **asked)
    assert found.complete
    assert found.each
    for x in found.each:
        again = fedrel.impact(network, near=x.place, radius=30, **asked)
        assert (sorted(again.cut_off), again.down) == (sorted(x.cut_off), x.down)
    centres = [
        ((west + rng.uniform(0, 4) + 180) % 360 - 180, rng.uniform(48, 52)) for _ in range(150)
    ]
    for centre in (*centres, *network.places.values()):
        tried = fedrel.impact(network, near=tuple(centre), radius=29.7, **asked)
        for x in found.each:
            assert len(tried.cut_off) <= len(x.cut_off)
            if kilometres_between(centre, x.place) < 61 or {*tried.down} <= {*x.down}:
                break


def test_a_disaster_needs_every_nodes_place():
    with pytest.raises(fedrel.InputError, match="'a' has no coordinates"):
        fedrel.disasters(SQUARE, 10, servers=["a"])
