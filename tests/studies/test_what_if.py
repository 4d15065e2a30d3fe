"""Pairs, sweeps, maintenance and plans, against brute force."""

import random
import re
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest

import fedrel
from fedrel import Candidate
from support import brute, failure_cases


def test_all_pairs():
    rng = random.Random(0)
    for _ in range(40):
        case = failure_cases.random_case(rng, most_links=7)
        if len(case.nodes) < 2:
            continue
        pairs = fedrel.all_pairs(case.network)
        assert [pair[:2] for pair in pairs] == list(combinations(case.nodes, 2))
        for a, b, down in pairs:
            assert (
                down
                == pairs[b, a].unreliability.upper
                == brute.close_to(case.unreliability([a, b]))
            )


def test_sweeps():
    rng, points = random.Random(1), [0, Fraction(1, 3), 1, Fraction(999_999, 10**6)]
    for _ in range(50):
        case, any_target = (
            failure_cases.random_case(rng, rng.random() < 0.3, most_links=6),
            rng.random() < 0.3,
        )
        terminals = failure_cases.random_terminals(rng, case, any_target)
        results = fedrel.sweep(
            case.network, terminals, availabilities=points, any_target=any_target
        )
        results += fedrel.sweep(case.network, terminals, scales=[0.5, 4], any_target=any_target)
        changes = [
            *(lambda _, p=p: p for p in points),
            lambda p: 1 - Fraction(1 - p, 2),
            lambda p: max(1 - 4 * (1 - p), 0),
        ]
        for result, change in zip(results, changes, strict=True):
            changed = replace(case, links=[(a, b, change(p)) for a, b, p in case.links])
            failure_cases.assert_holds(result, changed.unreliability(terminals, any_target))


def test_maintenance():
    rng = random.Random(2)
    for _ in range(40):
        case, any_target = (
            failure_cases.random_case(rng, rng.random() < 0.3, most_links=6),
            rng.random() < 0.3,
        )
        terminals = failure_cases.random_terminals(rng, case, any_target)
        links, nodes = range(len(case.links))[:2], case.nodes[-1:]
        found = fedrel.maintenance(
            case.network, terminals, links=links, nodes=nodes, any_target=any_target
        )
        assert (len(found.each), bool(found.together)) == (len(links) + 1, bool(links))
        for outage in filter(None, (*found.each, found.together)):
            changed = replace(
                case,
                links=[
                    (a, b, p * (i not in outage.links)) for i, (a, b, p) in enumerate(case.links)
                ],
                failing_nodes=case.failing_nodes | dict.fromkeys(outage.nodes, 0),
            )
            failure_cases.assert_holds(outage.result, changed.unreliability(terminals, any_target))


def test_without_terminals_a_node_that_is_taken_down_is_not_missed():
    ring = fedrel.Network([("a", "b", 0.9), ("b", "c", 0.8), ("c", "a", 0.7)])
    (outage,) = fedrel.maintenance(ring, nodes=["a"]).each
    assert outage.result.reliability.lower == pytest.approx(0.8)
    assert len(fedrel.maintenance(ring).each) == 6


def test_links_that_only_help_together_are_found_without_a_budget():
    network = fedrel.Network([("a", "b", 0.9)], nodes=["hub", "far"])
    offers = [Candidate("a", "hub", 0.9), Candidate("a", "far", 0.9), Candidate("hub", "b", 0.9)]
    found = fedrel.plan(network, offers, ["a", "b"])
    assert [gain.unreliability_saved for gain in found.ranking] == [0, 0, 0]
    assert [gain.candidate for gain in found.proposal] == offers[::2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b,0.9,1,,", "line 2: these nodes have a link already"),
        ("a,c,0.9,1,upgrade,", "no link to upgrade"),
        ("a,b,0.9,1,upgrade,", "must say which to upgrade: 0, 1"),
        ("a,b,0.9,1,remove,", "must be new or upgrade"),
        ("a,c,0.9,,,", "line 2: cost '' is not a number"),
        ("a,c,,1,,", "has no availability"),
        ("a,z,0.9,1,,", "no node 'z'"),
        ("", "has no candidates"),
    ],
)
def test_errors_in_a_table_of_candidates(tmp_path, rows, message):
    network = fedrel.Network([("a", "b", 0.9), ("a", "b", 0.8), ("b", "c", 0.9)])
    (tmp_path / "c.csv").write_text(f"from,to,availability,cost,kind,link\n{rows}\n")
    with pytest.raises(fedrel.InputError, match=re.escape(message)):
        fedrel.read_candidates(tmp_path / "c.csv", network)


def test_an_error_in_a_worker_ends_the_batch():
    with pytest.raises(fedrel.TooWideError):
        fedrel.all_pairs(fedrel.Network(brute.grid(30)))


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (("b", "a"), "parallel links; name one of '#0' (availability 0.9), '#1'"),
        (("a", "c"), "the network has no link a - c"),
        (3, "not the position of one of the 3 links"),
        ("ab", "no link has the id 'ab'"),
    ],
)
def test_errors_in_naming_a_link_to_take_down(link, message):
    network = fedrel.Network([("a", "b", 0.9), ("a", "b", 0.8), ("b", "c", 0.9)])
    with pytest.raises(fedrel.InputError, match=re.escape(message)):
        fedrel.maintenance(network, links=[link])


def test_a_bad_candidate_or_budget_is_named_in_the_errors_fields():
    network = fedrel.Network([("a", "b", 0.9)])
    with pytest.raises(fedrel.InputError) as raised:
        fedrel.plan(network, [Candidate("a", "z", 0.9)])
    assert raised.value.place == "candidate a - z"
    with pytest.raises(fedrel.InputError) as raised:
        fedrel.plan(network, [Candidate("a", "b", 0.9)], budget=-1)
    assert raised.value.setting == "budget"


def test_a_node_that_was_not_paired_is_named():
    pairs = fedrel.all_pairs(fedrel.Network([("a", "b", 0.9), ("b", "c", 0.9)]), ["a", "b"])
    with pytest.raises(fedrel.InputError, match="'c' is not among the nodes that were paired"):
        pairs["a", "c"]
