"""The choice among offers, and the bound that proves it, against brute force."""

import math
import random
import re
from dataclasses import replace
from itertools import combinations, count

import pytest

import fedrel
from fedrel import Candidate
from fedrel.engine.limits.options import DEFAULT_OPTIONS
from fedrel.studies.plans.cases import Cases
from fedrel.studies.plans.cut_pool import CutPool
from fedrel.studies.plans.offers import Offers
from fedrel.studies.subject import Subject
from support import brute, failure_cases

GOOD = [0.9, 0.99, 0.999, 0.9995]


def random_offers(rng, case, number):
    """Returns offers of every kind. The node "pop" and the risk "new duct" are new."""
    offers, risks = [], [name for name, _, _ in case.risks]
    pop, duct = rng.choice([1, *GOOD]), rng.choice(GOOD)
    for _ in range(number):
        chance, cost = rng.choice([*GOOD, 0.5, 1]), rng.randint(0, 4)
        groups = {"bundle": rng.choice(["kit", *[""] * 4]), "either": rng.choice(["or", "", ""])}
        if case.links and rng.random() < 0.3:
            link = rng.randrange(len(case.links))
            offers.append(Candidate(*case.links[link][:2], chance, cost, link, **groups))
            continue
        ends = rng.choices([*case.nodes, "pop", "pop"], k=2)
        own = tuple(x for x in (*risks, "new duct") if rng.random() < 0.25)
        new = {"new_nodes": {"pop": pop}, "new_risks": {"new duct": duct}}
        offers.append(Candidate(*ends, chance, cost, risks=own, **groups, **new))
    return offers


def built(case, chosen):
    """Returns the network with these candidates, made without any of the planner's code."""
    links, risks = list(case.links), {name: (p, list(own)) for name, p, own in case.risks}
    failing = dict(case.failing_nodes)
    for offer in sorted(chosen, key=lambda offer: offer.availability):
        if offer.upgrades is None:
            failing |= offer.new_nodes
            for name in offer.risks:
                risks.setdefault(name, (offer.new_risks.get(name), []))[1].append(len(links))
            links.append((offer.source, offer.target, offer.availability))
        else:
            links[offer.upgrades] = (*links[offer.upgrades][:2], offer.availability)
    risks = [(name, *own) for name, own in risks.items()]
    nodes = [*case.nodes, "pop"]
    return replace(case, nodes=nodes, links=links, risks=risks, failing_nodes=failing)


def allowed_sets(candidates):
    """Returns each set that keeps to the bundles and the either-or, as a list of its offers."""
    kit = [x for x in candidates if x.bundle]
    offers = [[x] for x in candidates if not x.bundle] + ([kit] if kit else [])
    return [
        own
        for size in range(len(offers) + 1)
        for own in combinations(offers, size)
        if sum(any(x.either for x in offer) for offer in own) < 2
    ]


def cost_of(offers):
    return sum(x.cost for offer in offers for x in offer)


def problem(seed):
    rng = random.Random(seed)
    any_target = rng.random() < 0.2
    case = failure_cases.random_case(rng, rng.random() < 0.2, most_links=7)
    terminals = failure_cases.random_terminals(rng, case, any_target)
    candidates = random_offers(rng, case, 7)

    def loss(offers):
        network = built(case, [x for offer in offers for x in offer]).network
        return fedrel.reliability(network, terminals, any_target=any_target).unreliability.upper

    def plan(**goal):
        return fedrel.plan(case.network, candidates, terminals, any_target=any_target, **goal)

    return rng, [(own, loss(own)) for own in allowed_sets(candidates)], plan


def proposed(found):
    return [[gain.candidate, *gain.bundled] for gain in found.proposal]


@pytest.mark.parametrize("seed", range(40))
def test_the_proposal_is_the_best_set_within_the_budget(seed):
    rng, sets, plan = problem(seed)
    found = plan(budget=(budget := rng.randint(0, 10)))
    affordable = [(own, loss) for own, loss in sets if cost_of(own) <= budget]
    dearest = max([1e-9, *(cost_of(own) for own, _ in affordable if len(own) == 1)])

    def score(offers, loss):
        return (loss + min(3e-8, 1e-3 * sets[0][1])) * math.exp(
            sum(1e-3 * max(cost_of([x]) / dearest, 1e-3) for x in offers)
        )

    after = found.after.unreliability.upper
    assert (found.optimal, found.cost <= budget) == (True, True)
    assert score(proposed(found), after) == brute.close_to(min(score(*x) for x in affordable), 1e-8)
    assert 0.99 * after - 1e-9 <= found.least_unreliability <= min(loss for _, loss in affordable)
    assert any(
        cost_of(own) == found.cost and loss == brute.close_to(after, 1e-9) for own, loss in sets
    )
    for gain in found.ranking:
        (loss,) = {x for own, x in sets if len(own) == 1 and own[0][0] is gain.candidate}
        assert gain.result.unreliability.upper == brute.close_to(loss, 1e-9)


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_proposal_is_the_cheapest_set_that_meets_the_target(seed):
    rng, sets, plan = problem(seed)
    allowed = min(rng.choice(sets)[1] * rng.choice([0.7, 1.001]), 0.999)
    found = plan(target=fedrel.Probability(1 - allowed, allowed))
    least = min((cost_of(own) for own, loss in sets if loss <= allowed), default=math.inf)
    assert found.least_cost == least
    if least < math.inf:
        assert (found.cost, found.optimal, found.verdict) == (least, True, "met")
    else:
        assert found.verdict == "missed"


@pytest.mark.parametrize("seed", range(200, 230))
def test_the_bound_is_never_above_a_sets_loss(seed):
    rng = random.Random(seed)
    case = failure_cases.random_case(rng, rng.random() < 0.2, most_links=7)
    terminals, candidates = failure_cases.random_terminals(rng, case), random_offers(rng, case, 5)
    offers = Offers(case.network, Subject.of(case.network, terminals, False, None), candidates)
    numbers = range(len(offers.parts))
    sets = [frozenset(x) for size in range(6) for x in combinations(numbers, size)]
    pool = CutPool(offers, 1 << 30)
    for chosen in rng.choices(sets, k=3):
        pool.learn(chosen, DEFAULT_OPTIONS.within(60))
    cases = Cases(pool, len(numbers), rng.choice(sets))
    for chosen in sets:
        network = built(case, [x for offer in chosen for x in offers.parts[offer]]).network
        assert (
            cases.least_loss(chosen) <= fedrel.reliability(network, terminals).unreliability.upper
        )


def real_map(seed, number):
    rng = random.Random(seed)
    network = fedrel.read_network("topohub:sndlib/nobel-eu", cut_rate=3, repair_hours=12)
    pairs = (rng.sample(network.nodes, 2) for _ in range(number))
    return network, [Candidate(*x, rng.choice(GOOD[1:]), rng.randint(3, 9)) for x in pairs]


@pytest.mark.parametrize("seed", range(3))
def test_on_a_real_map_no_affordable_set_is_better(seed):
    network, candidates = real_map(seed, 16)
    terminals = [None, network.nodes[:2], network.nodes[::7]][seed]
    found = fedrel.plan(network, candidates, terminals, budget=16)
    losses = []
    for own in (x for size in range(6) for x in combinations(candidates, size)):
        if sum(x.cost for x in own) <= 16:
            links = [*network.links, *((x.source, x.target, x.availability) for x in own)]
            losses.append(fedrel.reliability(fedrel.Network(links), terminals).unreliability.upper)
    assert found.optimal
    assert found.least_unreliability <= min(losses) <= found.after.unreliability.upper * (1 + 1e-9)
    assert found.after.unreliability.upper <= 1.003 * min(losses) + 1e-10


def test_a_search_that_runs_out_of_time_says_how_far_off_it_can_be():
    network, candidates = real_map(5, 60)
    best = fedrel.plan(network, candidates, budget=45)
    assert best.optimal
    outcomes = []
    for limit in (0.05, 0.1, 0.2, 0.4):
        options = fedrel.Options(clock=count(0, 1e-4).__next__, threads=1)
        found = fedrel.plan(network, candidates, budget=45, time_limit=limit, options=options)
        assert found.least_unreliability <= best.after.unreliability.upper
        outcomes.append((found.optimal, found.least_unreliability > 0, bool(found.proposal)))
    assert (False, True, True) in outcomes


def test_on_routes_and_for_clients_the_best_upgrades_are_found():
    rng = random.Random(7)
    links = [(a, b, rng.choice(GOOD)) for a, b in ("ab", "bc", "cd", "ae", "ed", "be")]
    candidates = [
        Candidate(a, b, 0.9999, rng.randint(1, 4), i) for i, (a, b, _) in enumerate(links)
    ]
    for asked in ({"routes": ["abcd", "aed"]}, {"terminals": "ad", "clients": {"b": 1, "c": 3}}):
        asked = {k: [*map(list, x)] if k == "routes" else x for k, x in asked.items()}
        asked |= {"terminals": ["a", "d"]}
        found, losses = fedrel.plan(fedrel.Network(links), candidates, budget=5, **asked), []
        for own in (x for size in range(6) for x in combinations(range(6), size)):
            if sum(candidates[i].cost for i in own) <= 5:
                better = fedrel.Network(
                    (a, b, 0.9999 if i in own else p) for i, (a, b, p) in enumerate(links)
                )
                losses.append(
                    fedrel.maintenance(better, links=[0], **asked).before.unreliability.upper
                )
        assert found.after.unreliability.upper == brute.close_to(min(losses), 3e-3)


TWO_SITES = fedrel.Network(
    [("HQ", "PoP", 0.9995), ("PoP", "DC", 0.999), ("West", "East", 0.999)], link_ids=["A", "B", "C"]
)


def offers_in(tmp_path, text, **settings):
    (tmp_path / "offers.csv").write_text(text)
    return fedrel.read_candidates(tmp_path / "offers.csv", TWO_SITES, **settings)


def test_offers_that_help_only_together_win_and_spare_money_is_not_wasted(tmp_path):
    rows = ["HQ,West,0.9995,5,new", "East,DC,0.9995,5,new", *["HQ,PoP,0.999,2,new"] * 14]
    offers = offers_in(tmp_path, "\n".join(["source,target,availability,cost,kind", *rows]))
    for budget, cost in ((8, 4), (10, 10), (12, 12), (1000, 14)):
        assert fedrel.plan(TWO_SITES, offers, ["HQ", "DC"], budget=budget).cost == cost


def test_a_table_with_new_nodes_and_risks_bundles_and_two_prices(tmp_path):
    text = """source,target,availability,MRC (EUR),NRC (EUR),kind,bundle,either,risks
    HQ,Carrier,0.999,100,500,,wave,quote,bridge
    Carrier,DC,0.999,,,,wave,,
    HQ,Hut,0.99,50,,,,quote,
    Hut,DC,0.99,,40,,,,
    Carrier,,99.95%,,,carrier,,,
    bridge,,0.9998,,,risk,,,
    """
    offers = offers_in(tmp_path, text, months=12)
    assert [x.cost for x in offers] == [1700, 0, 600, 40]
    assert (offers[0].new_nodes["Carrier"].up, offers[2].new_nodes["Hut"].up) == (0.9995, 1)
    found = fedrel.plan(TWO_SITES, offers, ["HQ", "DC"], budget=5000)
    (step,) = found.as_dict()["proposal"]
    assert (step["name"], step["cost"], len(step["parts"])) == ("wave", 1700, 2)
    down = (1 - 0.9995 * 0.999) * (1 - 0.999**2 * 0.9995 * 0.9998)
    assert found.after.unreliability.upper == brute.close_to(down, 1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mrc,nrc\nHQ,DC,0.9,1,2", "give the contract's term with `months=36`"),
        ("mrc (EUR),setup (GBP)\nHQ,DC,0.9,1,2", "months"),
        ("cost\nHQ,Wset,0.9,1", "no node 'Wset'"),
        ("cost\nHQ,we-st,0.9,1\nDC,we-st,0.9,1", "no node 'we-st'"),
        ("cost,risks\nHQ,DC,0.9,1,duct", "a row of the kind `risk`"),
        ("cost,kind\nHut,,0.9,7,node", "put any price on the links"),
        ("cost,kind\nHQ,,0.9,,node", "has the node 'HQ' already"),
        ("cost,bundle\nHQ,DC,0.9,,kit", "cost '' is not a number"),
    ],
)
def test_offers_that_are_refused(tmp_path, text, message):
    with pytest.raises(fedrel.InputError, match=re.escape(message)):
        offers_in(tmp_path, f"source,target,availability,{text}\n")
