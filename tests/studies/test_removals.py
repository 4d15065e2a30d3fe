"""Checks the results that maintenance derives from backward passes, against a solve for each."""

import random

import pytest

import fedrel
from fedrel.studies import changes, removals
from support import failure_cases
from support.brute import close_to
from support.networks import ladder


def by_element(found):
    return {(x.links, x.nodes, x.risks): x.result for x in found.each}


@pytest.mark.parametrize("service", ["all", "named", "any"])
def test_derived_results_equal_those_of_the_changed_networks(monkeypatch, service):
    rng, derived, passes = random.Random(service), [], removals._derived

    def counted(*arguments):
        for change, value in passes(*arguments):
            derived.append(change)
            yield change, value

    monkeypatch.setattr(removals, "_derived", counted)
    for _ in range(120):
        case = failure_cases.random_case(rng, False, most_links=13)
        asked = {"any_target": service == "any" and len(case.nodes) > 1}
        if service != "all":
            asked["terminals"] = failure_cases.random_terminals(rng, case, asked["any_target"])
        found = []
        for least in (1, 10**9):
            monkeypatch.setattr(removals, "_LEAST_CHANGES", least)
            found.append(by_element(fedrel.maintenance(case.network, **asked)))
        assert found[0].keys() == found[1].keys()
        for element, solved in found[1].items():
            own = found[0][element]
            assert own.unreliability.upper == close_to(solved.unreliability.upper, 1e-9)
            assert own.reliability.upper == close_to(solved.reliability.upper, 1e-9)
    assert len(derived) > 500
    assert any(change.removed_nodes for change in derived)


@pytest.mark.parametrize("terminals", [None, ["a0", "end"]])
def test_a_long_network_takes_no_solve_for_each_element(monkeypatch, terminals):
    links = [*ladder(500), ("b499", "tail", 0.999), ("tail", "end", 0.999)]
    monkeypatch.setattr(changes, "solve_changed", lambda *_: pytest.fail("a change was solved"))
    found = fedrel.maintenance(fedrel.Network(links), terminals)
    down = {x.links or x.nodes for x in found.each if x.result.reliability.upper == 0}
    assert down == {(len(links) - 2,), (len(links) - 1,), ("tail",), ("b499",)}
