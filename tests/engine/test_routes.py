"""Checks fixed routes, and the search for them, against brute force in exact fractions."""

import itertools
import math
import random
from fractions import Fraction

import networkx
import pytest

import fedrel
from fedrel.engine.model.route import Route, names_of, route_of
from support.brute import MIXED, SUPERB, close_to, grid


class Case:
    """Holds a small network, with its elements as ("link", 3), ("node", 1) or ("risk", 0)."""

    def __init__(self, seed, nodes=5, links=7, choices=None):
        self.rng = rng = random.Random(seed)
        choices = choices or rng.choice([MIXED, MIXED[2:], SUPERB])
        self.ends = [(i, i + 1) for i in range(nodes - 1)]
        self.ends += [tuple(rng.sample(range(nodes), 2)) for _ in range(links - nodes + 1)]
        self.risks = [rng.sample(range(links), 3) for _ in range(rng.randint(0, 3))]
        self.up = {("link", i): rng.choice(choices) for i in range(links)}
        self.up |= {("node", i): rng.choice([1, rng.choice(choices)]) for i in range(nodes)}
        self.up |= {("risk", i): rng.choice(choices) for i in range(len(self.risks))}
        self.network = fedrel.Network(
            [(*ends, self.up["link", i]) for i, ends in enumerate(self.ends)],
            range(nodes),
            node_availability={str(i): self.up["node", i] for i in range(nodes)},
            risks=[(str(i), self.up["risk", i], own) for i, own in enumerate(self.risks)],
            link_ids=[f"L{i}" for i in range(links)],
        )
        graph = networkx.MultiGraph([(*ends, i) for i, ends in enumerate(self.ends)])
        self.terminals = [0, nodes - 1]
        paths = networkx.all_simple_edge_paths(graph, *self.terminals)
        self.paths = [[link for *_, link in path] for path in paths]
        self.chosen = rng.sample(self.paths, min(len(self.paths), rng.randint(1, 4)))
        self.routes = [[f"L{i}" for i in x][:: rng.choice([1, -1])] for x in self.chosen]

    def needs(self, path):
        risks = {("risk", i) for i, own in enumerate(self.risks) if set(own) & set(path)}
        return risks | {
            x for i in path for x in (("link", i), *(("node", n) for n in self.ends[i]))
        }

    def down(self, paths=None, changed=()):
        up, total = self.up | dict(changed), Fraction(0)
        needs = list(map(self.needs, paths or self.chosen))
        for size in range(len(needs) + 1):
            for some in itertools.combinations(needs, size):
                total += (-1) ** size * math.prod(up[x] for x in set().union(*some))
        return total


@pytest.mark.parametrize("seed", range(36))
def test_reliability_and_importance(seed):
    case = Case(seed)
    down, result = case.down(), fedrel.reliability(case.network, routes=case.routes)
    assert result.exact
    assert result.unreliability.upper == close_to(down)
    assert result.reliability.lower == close_to(1 - down)
    for item in fedrel.link_importance(case.network, routes=case.routes).ranked():
        key = item.element.kind, item.element.index
        birnbaum = case.down(changed={key: 0}) - case.down(changed={key: 1})
        assert item.birnbaum == pytest.approx(float(birnbaum), rel=1e-9, abs=1e-15 * down)


@pytest.mark.parametrize("seed", range(36))
def test_cuts_are_the_minimal_sets_that_meet_every_route(seed):
    case, (most, least) = Case(seed), [(None, 0), (2, 0), (None, 3e-7)][seed % 3]
    needs = [x for x in map(case.needs, case.chosen) if all(case.up[e] for e in x)]
    failing, expected = [x for x in set().union(*needs) if case.up[x] < 1], {}
    for size in range(min(len(needs), most or 9) + 1):
        for cut in map(frozenset, itertools.combinations(failing, size)):
            if all(cut & x for x in needs) and not any(other < cut for other in expected):
                expected[cut] = math.prod(1 - case.up[x] for x in cut)
    limits = {"most_links": most, "least_probability": least}
    cuts = list(fedrel.minimal_cuts(case.network, routes=case.routes, **limits))
    for cut, chance in zip(
        cuts, sorted(x for x in expected.values() if x >= least)[::-1], strict=True
    ):
        kinds = {"link": cut.links, "node": cut.nodes, "risk": cut.risks}
        members = frozenset((kind, int(i)) for kind, own in kinds.items() for i in own)
        assert cut.probability == close_to(chance) == close_to(expected.pop(members)).expected


@pytest.mark.parametrize("seed", range(8))
def test_outages_maintenance_and_upgrades(seed):
    case = Case(seed, choices=MIXED[3:])
    asked = {"routes": case.routes}
    fragile = set().union(*map(case.needs, case.chosen))
    critical = {x: case.down(changed={x: 0}) - case.down(changed={x: 1}) for x in fragile}
    rate = sum(critical[x] * (1 - case.up[x]) for x in fragile) / 4 * 8766
    found = fedrel.outages(case.network, repair_hours=4, **asked)
    assert found.outages_a_year == close_to(rate, 1e-9)
    each = fedrel.maintenance(case.network, **asked).each
    assert len(each) == len(fragile) - 2
    for outage in each:
        kinds = {"link": outage.links, "node": outage.nodes, "risk": outage.risks}
        changed = {(kind, int(i)): 0 for kind, own in kinds.items() for i in own}
        assert outage.result.unreliability.upper == close_to(case.down(changed=changed))
    upgrades = [fedrel.Candidate(*map(str, x), 1, upgrades=i) for i, x in enumerate(case.ends)]
    for gain in fedrel.plan(case.network, upgrades, **asked).ranking:
        after = case.down(changed={("link", gain.candidate.upgrades): 1})
        assert gain.result.unreliability.upper == close_to(after)


@pytest.mark.parametrize("seed", range(70))
def test_the_proposed_pair_is_the_best(seed):
    case = Case(seed, 6, 10, [1, *MIXED[2:]] if seed % 2 else SUPERB)
    ends = {("node", node) for node in case.terminals}

    def rank(pair):
        shared = (case.needs(pair[0]) & case.needs(pair[-1])) - ends
        return -math.prod(case.up[x] for x in shared), len(shared), case.down(pair)

    found = fedrel.find_routes(case.network, case.terminals)
    own = rank([route.links for route in found.network.routes])
    best = min(map(rank, itertools.combinations_with_replacement(case.paths, 2)))
    assert found.optimal
    assert (own[:2], float(own[2])) == (best[:2], close_to(best[2]))
    assert len(found.shared) == best[1]
    assert found.unprotected.unreliability.upper == close_to(
        min(case.down([x]) for x in case.paths)
    )
    assert fedrel.reliability(case.network, routes=found.routes) == found.protected


def test_the_best_route_does_not_trap_the_search():
    good, poor = [("s", "a"), ("a", "b"), ("b", "t")], [("s", "b"), ("a", "t")]
    trap = fedrel.Network([(*x, 0.9999) for x in good] + [(*x, 0.99) for x in poor])
    found = fedrel.find_routes(trap, ["s", "t"])
    assert (sorted(found.routes), found.shared) == ([list("sat"), list("sbt")], ())
    assert found.unprotected.reliability.lower == close_to(0.9999**3)


def test_a_search_that_runs_out_of_time_says_so():
    network, outcomes = fedrel.Network(grid(5)), set()
    for ticks in (40, 10**6):
        options = fedrel.Options(clock=itertools.count().__next__, deadline=ticks)
        outcomes.add(fedrel.find_routes(network, ["0-2", "4-2"], options=options).optimal)
    assert outcomes == {True, False}


def test_twelve_routes_keep_their_digits_and_list_cuts_at_once():
    routes = [["s", *(f"{i}.{j}" for j in range(20)), "t"] for i in range(13)]
    network = fedrel.Network((*x, "0.999999999") for own in routes for x in itertools.pairwise(own))
    down = (1 - Fraction("0.999999999") ** 21) ** 12
    assert fedrel.reliability(network, routes=routes[:12]).unreliability.upper == close_to(down)
    assert len(next(fedrel.minimal_cuts(network, routes=routes[:12])).links) == 12
    with pytest.raises(fedrel.InputError, match="at most 12 routes"):
        fedrel.reliability(network, routes=itertools.cycle(routes))


LINKS = [(*ends, 0.9) for ends in ("ab", "bc", "cd", "da", "bd", "bd")]
SQUARE = fedrel.Network(LINKS, link_ids=["K1", "K2", "K3", "K4", "", ""])


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        (["abc", "ac"], "route 2: no link leads from a to c"),
        (["abcdab"], "route 1: the route passes a twice"),
        (["abd"], "2 links lead from b to d; .* #4 or #5"),
        (["abx"], "no node 'x'"),
        (["a"], "route 1: it has only one node"),
        (["abc", "ad"], "route 2: it runs from a to d, and route 1 from a to c"),
        ([["K1", "K3"]], r"gap: K3 \(c - d\) does not go on from K1"),
        ([["K1", "K9"]], "no link has the id 'K9'"),
        ([["K1", "K1"]], "comes twice"),
        ([["K1", "K2", "K3", "K4"]], "makes a loop"),
        ([], "a list of nodes or link ids"),
    ],
)
def test_a_bad_route_is_named(routes, message):
    with pytest.raises(fedrel.InputError, match=message):
        fedrel.reliability(SQUARE, routes=map(list, routes))


def test_names_that_are_both_nodes_and_links():
    network = fedrel.Network([(1, 2, 0.9), (2, 3, 0.9), (3, 4, 0.9)], link_ids="123")
    with pytest.raises(fedrel.InputError, match="both nodes and link ids"):
        route_of(network, [1, 2])
    assert names_of(network, Route((0, 1), (0,))) == ["id:1", "id:2"]
    assert names_of(SQUARE, route_of(SQUARE, ["K1", "#5"])) == ["K1", "#5"]


def test_a_directed_route_goes_one_way():
    network = fedrel.Network([("a", "b", 0.9), ("b", "a", 0.8), ("a", "b", 0.5)], directed=True)
    assert fedrel.reliability(network, routes=[["#2"]]).reliability.lower == 0.5
    for asked in ({"routes": [["#0"], ["#1"]]}, {"routes": [["#0"]], "terminals": ["b", "a"]}):
        with pytest.raises(fedrel.InputError, match="from a to b"):
            fedrel.reliability(network, **asked)


@pytest.mark.parametrize(
    "asked",
    [
        {"terminals": ["a", "b"]},
        {"terminals": ["a", "c"], "any_target": True},
        {"method": "sampling"},
        {"method": "sandwich"},
        {"max_hops": 2},
    ],
)
def test_what_cannot_go_with_routes_is_refused(asked):
    with pytest.raises(fedrel.InputError, match="routes"):
        fedrel.reliability(SQUARE, routes=[list("abc")], **asked)


def test_a_plan_neither_adds_links_nor_falls_back_on_the_mesh():
    routes, late = [list("abc")], {"time_limit": 1e-12}
    with pytest.raises(fedrel.InputError, match="candidate a - c: traffic keeps"):
        fedrel.plan(SQUARE, [fedrel.Candidate("a", "c", 0.9)], routes=routes)
    with pytest.raises(fedrel.TimeLimitError):
        fedrel.maintenance(SQUARE, routes=routes, **late)
    with pytest.raises(fedrel.TimeLimitError):
        fedrel.plan(SQUARE, [fedrel.Candidate("a", "b", 1, upgrades=0)], routes=routes, **late)
    found = fedrel.outages(SQUARE, routes=routes, repair_hours=1, target=0.5, **late)
    assert found.result.reliability.lower == close_to(0.81)
    assert not found.contract.estimated
