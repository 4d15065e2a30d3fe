"""The bounds that stand in for exact rankings hold the exact figures, and say that they do."""

import json
import random
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from statistics import median
from types import SimpleNamespace
from unittest.mock import patch

import networkx
import pytest

import fedrel
from fedrel.admin.what_to_fix import rank_domain
from fedrel.engine.limits.budget import Budget
from fedrel.engine.model.problem import problem_of
from fedrel.engine.outages.rates import Elements
from fedrel.engine.results.order import order_of
from fedrel.engine.results.result import HOURS_A_YEAR, Interval
from fedrel.report.words.estimates import durations_between, numbers_between, order_text
from fedrel.studies import bounded_changes
from fedrel.studies.bounded_outages import narrowed_rate
from support import brute, failure_cases

LIMIT = {"time_limit": 1.0}
CLIQUE = fedrel.read_network(networkx.complete_graph(30), 0.9)


@contextmanager
def too_wide(*, can_narrow=True):
    """Makes every exact attempt fail. Without `can_narrow`, no change is bounded on its own."""
    with (
        patch.object(Budget, "exactly", return_value=None),
        patch.object(bounded_changes, "solve_changed", side_effect=fedrel.TooWideError("wide")),
        nullcontext() if can_narrow else patch.object(bounded_changes.BoundedWhatIf, "narrow"),
    ):
        yield


def cases(seed, count, directed=False):
    """Yields small networks with failing nodes and risks, and a question about each."""
    rng = random.Random(seed)
    while count:
        case = failure_cases.random_case(rng, directed and rng.random() < 0.3)
        if len(case.nodes) < 3:
            continue
        count -= 1
        any_target = rng.random() < 0.3
        terminals = failure_cases.random_terminals(rng, case, any_target)
        if not (any_target or case.directed) and rng.random() < 0.3:
            terminals = None
        yield rng, case, {"terminals": terminals, "any_target": any_target}


def assert_between(bounds, guess, exact, scale=0.0):
    """`scale` is the size of the figures of which the exact one is a difference."""
    slack = 1e-11 * (abs(exact) + scale)
    assert bounds.lower - slack <= exact <= bounds.upper + slack
    assert bounds.lower <= guess <= bounds.upper


def assert_holds(result, exact):
    assert not result.exact
    assert_between(result.unreliability, result.estimate.down, exact.unreliability.upper)
    assert result.reliability.lower - 1e-15 <= exact.reliability.lower
    assert exact.reliability.lower <= result.reliability.upper + 1e-15


def test_links_and_clients():
    for _, case, question in cases(1, 30):
        servers = question["terminals"] or case.nodes[:1]
        exact = fedrel.link_importance(case.network, **question)
        exact_clients = fedrel.client_reliability(case.network, servers)
        with too_wide():
            found = fedrel.link_importance(case.network, **question, **LIMIT)
            clients = fedrel.client_reliability(case.network, servers, **LIMIT)
        assert_holds(found.result, exact.result)
        by_index, down = {x.index: x for x in exact.links}, exact.result.unreliability.upper
        for item in found.links:
            own = by_index[item.index]
            assert_between(item.birnbaum_bounds, item.birnbaum, own.birnbaum, down)
            assert_between(
                item.saving_bounds, item.unreliability_saved, own.unreliability_saved, down
            )
        assert clients.keys() == exact_clients.keys()
        for node, result in clients.items():
            assert_holds(result, exact_clients[node])


def test_outages():
    checked = 0
    for _, case, question in cases(2, 50):
        settings = question | {"repair_hours": 6}
        if fedrel.reliability(case.network, **question).reliability.upper < 1e-6:
            continue
        exact = fedrel.outages(case.network, **settings)
        with too_wide():
            found = fedrel.outages(case.network, **settings, **LIMIT)
        assert_holds(found.result, exact.result)
        assert_between(found.rate_bounds, found.outages_a_year, exact.outages_a_year)
        if exact.causes:
            checked += 1
            assert_between(found.length_bounds, found.mean_outage_hours, exact.mean_outage_hours)
        causes = {(x.kind, x.index): x for x in found.causes}
        for own in exact.causes:
            cause = causes[own.kind, own.index]
            assert_between(
                cause.rate_bounds, cause.outages_a_year, own.outages_a_year, exact.outages_a_year
            )
        json.dumps(found.as_dict(), allow_nan=False)
    assert checked > 20


def test_the_rise_in_unreliability_bounds_the_rate_of_outages():
    ratios = []
    for rng, case, question in cases(6, 60):
        result = fedrel.reliability(case.network, **question)
        if result.reliability.upper < 1e-6:
            continue
        elements = Elements.of(problem_of(case.network, **question))
        hours = [rng.choice([1, 30]) * bool(x.up and x.down) for x in elements.chances]
        elements, options = replace(elements, hours=hours), fedrel.Options().within(1)
        if (rate := sum(elements.rates(elements.solve(options))) * HOURS_A_YEAR) > 1e-30:
            found = narrowed_rate(Interval(rate / 2, 100 * rate), elements, result, options)
            ratios.append(found.upper / rate)
    assert len(ratios) > 20
    assert min(ratios) >= 1
    assert median(ratios) < 1.1


def test_a_contract_from_the_likeliest_cuts_is_close_and_labelled():
    links = [*brute.grid(4, 0.995), ("3-3", "spur", 0.9999)]
    network = fedrel.Network(links, node_availability={"1-1": 0.999, "0-0": 0.99999})
    settings = {"terminals": ["0-0", "spur"], "repair_hours": 6, "target": "99.9%"}
    exact = fedrel.outages(network, **settings)
    with too_wide():
        found = fedrel.outages(network, **settings, time_limit=20)
    assert found.miss_probability == pytest.approx(exact.miss_probability, rel=0.02)
    assert found.as_dict()["period"]["estimated"]
    assert "estimates" in found.contract.warnings[0]
    assert "estimated" not in exact.as_dict()["period"]
    with patch("fedrel.studies.outages.outage_streams", side_effect=fedrel.TimeLimitError("late")):
        partly = fedrel.outages(network, **settings, time_limit=20)
    assert (partly.outages_a_year, partly.rate_bounds) == (exact.outages_a_year, None)
    assert partly.contract.estimated
    assert partly.miss_probability == pytest.approx(exact.miss_probability, rel=0.02)


def with_some_clients(rng, case, question):
    others = [node for node in case.nodes if node not in (question["terminals"] or case.nodes)]
    if case.directed or not others or rng.random() < 0.6:
        return question
    return question | {"clients": {node: rng.randint(1, 3) for node in others[:2]}}


@pytest.mark.parametrize("can_narrow", [True, False])
def test_maintenance(can_narrow):
    for rng, case, question in cases(3, 16, directed=True):
        question = with_some_clients(rng, case, question)
        if rng.random() < 0.3:
            question |= {"links": [0], "nodes": rng.sample(case.nodes, 2)}
        exact = fedrel.maintenance(case.network, **question)
        with too_wide(can_narrow=can_narrow):
            found = fedrel.maintenance(case.network, **question, **LIMIT)
        assert_holds(found.before, exact.before)
        results = {(x.links, x.nodes, x.risks): x.result for x in exact.each}
        assert len(found.each) == len(results) == len(found.order.ranks)
        for outage in found.each:
            assert_holds(outage.result, results[outage.links, outage.nodes, outage.risks])
        if exact.together:
            assert_holds(found.together.result, exact.together.result)


def random_candidate(rng, case):
    up, cost = rng.choice(brute.MIXED), rng.randint(0, 3)
    if rng.random() < 0.3:
        link = rng.randrange(len(case.links))
        return fedrel.Candidate(*case.links[link][:2], up, cost, upgrades=link)
    risks = tuple(name for name, *_ in case.risks if rng.random() < 0.4)
    return fedrel.Candidate(*rng.sample(case.nodes, 2), up, cost, risks=risks)


def built(case, candidates):
    """Returns the network with these candidates, of which the best upgrade of a link counts."""
    links, risks = list(case.links), [(*risk[:2], list(risk[2])) for risk in case.risks]
    for x in sorted(candidates, key=lambda x: x.availability):
        if x.upgrades is not None:
            links[x.upgrades] = (x.source, x.target, x.availability)
            continue
        for name, _, members in risks:
            members.extend([len(links)] * (name in x.risks))
        links.append((x.source, x.target, x.availability))
    return failure_cases.Case(case.nodes, links, case.directed, case.failing_nodes, risks).network


@pytest.mark.parametrize(("can_narrow", "count"), [(True, 4), (False, 36)])
def test_plans(can_narrow, count):
    steps = 0
    for rng, case, question in cases(4, 12, directed=True):
        question = with_some_clients(rng, case, question)
        candidates = [random_candidate(rng, case) for _ in range(count)]
        budget = rng.choice([None, 3]) if can_narrow else None

        def exactly(chosen, case=case, question=question):
            return fedrel.maintenance(built(case, chosen), links=[], **question).before

        with too_wide(can_narrow=can_narrow):
            found = fedrel.plan(case.network, candidates, budget=budget, **question, **LIMIT)
        before = exactly([])
        assert_holds(found.before, before)
        assert not found.optimal
        assert found.cost <= (budget or 1e9)
        checks = [
            (gain, before, exactly([gain.candidate])) for gain in found.ranking[:: count // 4]
        ]
        chosen = [gain.candidate for gain in found.proposal]
        for done, gain in enumerate(found.proposal):
            steps += 1
            checks.append((gain, exactly(chosen[:done]), exactly(chosen[: done + 1])))
        for gain, earlier, later in checks:
            assert_holds(gain.result, later)
            was, now = earlier.unreliability.upper, later.unreliability.upper
            assert_between(gain.saving_bounds, gain.unreliability_saved, was - now, was)
    assert steps > 4


def test_a_plan_by_estimates_avoids_a_shared_duct_and_a_second_cure_for_one_cut():
    links = [*brute.grid(3, 0.999), ("0-0", "far", 0.99), ("2-2", "near", 0.999)]
    network = fedrel.Network(links, risks=[("duct", 0.98, [12])])
    candidates = [
        fedrel.Candidate("far", "1-1", 0.9999, risks=("duct",)),
        fedrel.Candidate("far", "0-1", 0.99),
        fedrel.Candidate("far", "1-0", 0.98),
        fedrel.Candidate("near", "1-1", 0.99),
    ]
    with too_wide():
        found = fedrel.plan(network, candidates, budget=2, time_limit=20)
    assert [gain.candidate for gain in found.proposal] == [candidates[1], candidates[3]]
    assert found.order.certain_places == 4


def test_a_domain_ranks_its_own_elements_by_estimates():
    network = fedrel.Network(
        brute.grid(3), node_availability={"1-1": 0.7}, risks=[("duct", 0.8, [0, 6])]
    )
    embedding = SimpleNamespace(network=network, own_links=12, interconnects={}, evaluation="e")
    own, budget = SimpleNamespace(network=network, embedding=embedding), Budget(fedrel.Options())
    exact = rank_domain(own, ["0-0", "1-1", "2-2"], True, budget)
    with too_wide():
        found = rank_domain(own, ["0-0", "1-1", "2-2"], True, budget)
    rows = {row["name"]: row for row in found.rows(None)}
    assert (len(rows), found.as_dict(None)["exact"]) == (14, False)
    for element in exact.items:
        row = rows[element.element.name]
        bounds = Interval(row["birnbaum_lower"], row["birnbaum_upper"])
        assert_between(bounds, row["birnbaum"], element.birnbaum, 1)
    assert rows["duct"]["worst_rank"] == 1


def test_whatever_is_called_certain_of_an_order_is_true():
    rng = random.Random(5)
    for _ in range(500):
        values = [rng.randint(-2, 12) for _ in range(rng.randint(0, 7))]
        rows = [(x, Interval(x - rng.choice([0, 0, 2]), x + rng.choice([0, 1]))) for x in values]
        rows.sort(key=lambda row: -rng.uniform(*row[1]))
        order, values = order_of([row[1] for row in rows]), [row[0] for row in rows]
        for value, (best, worst) in zip(values, order.ranks, strict=True):
            assert best <= 1 + sum(other > value for other in values) <= worst <= len(values)
        places, group = order.certain_places, order.top_group
        assert values[:places] == sorted(values, reverse=True)[:places]
        assert sorted(values[:group], reverse=True) == sorted(values, reverse=True)[:group]


@pytest.mark.parametrize(
    ("bounds", "text"),
    [
        ([(5, 6), (3, 4)], "The whole order is certain."),
        ([(1, 1.001)] * 3, "The whole order is certain, apart from ties within 1%."),
        (
            [(9, 9), (5, 7), (4, 6), (1, 2)],
            "The first place is certain. The first 3 rows certainly outrank all the rest.",
        ),
        ([(5, 7), (4, 6)], "The bounds overlap, so the first place is not certain."),
    ],
)
def test_the_order_in_words(bounds, text):
    assert order_text(order_of([Interval(*x) for x in bounds])) == text


def test_bounds_are_rounded_outward():
    assert numbers_between(Interval(1.239, 1231.0)) == "1.23 to 1,240"
    assert numbers_between(Interval(0.5, float("inf"))) == "0.5 or more"
    assert durations_between(Interval(-2.341, 2.341)) == "-2.35 min to 2.35 min"


@pytest.mark.parametrize(
    "ask",
    [
        lambda **x: fedrel.link_importance(CLIQUE, **x).result,
        lambda **x: fedrel.client_reliability(CLIQUE, ["0"], **x)["1"],
        lambda **x: fedrel.outages(CLIQUE, repair_hours=1, **x).result,
        lambda **x: fedrel.maintenance(CLIQUE, links=[0], **x).before,
        lambda **x: fedrel.plan(CLIQUE, [fedrel.Candidate("0", "1", 0.9)], **x).after,
    ],
)
def test_only_a_time_limit_allows_estimates(ask):
    with pytest.raises(fedrel.TooWideError, match=r"too wide.*`time_limit`"):
        ask()
    assert isinstance(ask(time_limit=0.1), fedrel.EstimatedResult)
    for wrong in (0, float("nan"), "soon"):
        with pytest.raises(fedrel.InputError, match="time limit must be above 0"):
            ask(time_limit=wrong)


@pytest.mark.parametrize("time_limit", [60, "auto"])
def test_a_narrow_network_stays_exact(time_limit):
    network = fedrel.Network(brute.grid(3), repair_hours=2)
    for ask in (fedrel.link_importance, fedrel.maintenance, fedrel.outages):
        assert ask(network, time_limit=time_limit) == ask(network)
