"""Each site's own bounds must hold its exact value on the merged network."""

import random
from fractions import Fraction
from unittest.mock import patch

import pytest

from fedrel import InputError, MemoryLimitError, Options, Probability
from fedrel.protocol.methods import method_named
from fedrel.protocol.roster import Placement
from fedrel.questions.each_site.kind import MAX_SITES
from fedrel.questions.kinds import stated_kinds
from fedrel.sp_node.services import Service
from support import brute, in_process, scenarios


def with_hubs(rng, scenario):
    """Returns some of the domains with sites, or None if the backbone is in several parts."""
    hosts = [name for name, domain in scenario["domains"].items() if domain["terminals"]]
    return (
        rng.sample(hosts, rng.randint(1, len(hosts) - 1))
        if scenarios.is_connected(scenario)
        else None
    )


def by_brute_force(scenario, hubs):
    """Returns each site's unreliability. The engine stands in where brute force would be slow."""
    case, _ = scenarios.as_one_case(scenario)
    if len(case.elements) > 12:
        return list(scenarios.solved_sites(scenario, hubs).values())
    domains = sorted(scenario["domains"].items())
    targets = [site for name, domain in domains if name in hubs for site in domain["terminals"]]
    sites = [site for name, domain in domains if name not in hubs for site in domain["terminals"]]
    return [case.unreliability([site, *targets], any_target=True) for site in sites]


def cases(seed, count):
    rng = random.Random(seed)
    while count:
        scenario = scenarios.random_federation(rng)
        if rng.random() < 0.5:
            scenarios.add_hazards(rng, scenario)
        if hubs := with_hubs(rng, scenario):
            count -= 1
            yield rng, scenario, hubs


def assert_all_hold(result, truths):
    assert len(result.sites) == len(truths) > 0
    for site, truth in zip(result.sites.values(), truths, strict=True):
        if isinstance(truth, Fraction):
            scenarios.assert_holds(site, truth)
        assert site.unreliability.lower <= truth <= site.unreliability.upper


@pytest.mark.parametrize("method", in_process.EMBEDDED_NAMES)
def test_every_site_holds_brute_force_and_the_total_is_unchanged(method):
    for _, scenario, hubs in cases(method, 60):
        result = in_process.evaluate(scenario, method, hubs=hubs)
        assert_all_hold(result, by_brute_force(scenario, hubs))
        assert result.unreliability == in_process.evaluate(scenario, method).unreliability


def test_uncertain_interconnects_and_domains_that_are_too_wide():
    def around(_domain, stated):
        worse, better = min(stated.down * 1.5, 1.0), stated.down * 0.5
        return Probability(1 - worse, worse), Probability(1 - better, better)

    for rng, scenario, hubs in cases(1, 40):
        truths = by_brute_force(scenario, hubs)
        assert_all_hold(in_process.evaluate(scenario, "embedded", hubs=hubs, view=around), truths)
        hurried = rng.choice(["sp", *scenario["domains"]])
        with patch("fedrel.engine.bounds.clients.solve", side_effect=MemoryLimitError("too wide")):
            result = in_process.evaluate(
                scenario,
                "embedded",
                hubs=hubs,
                options=lambda party, late=hurried: Options().within(0 if party == late else 60),
            )
        assert_all_hold(result, truths)


def test_carriers_with_many_sites_and_failing_routers():
    rng = random.Random(2)
    for _ in range(20):
        choices = rng.choice([brute.MIXED[2:], brute.SUPERB, ["0.9", "0.99"]])
        scenario = scenarios.carrier_federation(rng, rng.randint(3, 4), choices)
        for domain in scenario["domains"].values():
            domain["terminals"] = domain["terminals"] and rng.sample(domain["nodes"], 3)
        scenarios.add_failing_nodes(rng, scenario, choices)
        if hubs := with_hubs(rng, scenario):
            result = in_process.evaluate(scenario, "embedded", hubs=hubs)
            assert_all_hold(result, list(scenarios.solved_sites(scenario, hubs).values()))


def test_weak_sites_do_not_widen_the_bounds_of_a_strong_one():
    def first_site(weak_sites):
        scenario = scenarios.triangle()
        for name in ("bravo", "charlie"):
            leaves = [f"{name}-leaf-{k}" for k in range(weak_sites)]
            scenario["domains"][name]["terminals"] += leaves
            scenario["domains"][name]["links"] += [[f"{name}-secret-east", x, 0.9] for x in leaves]
        return (
            in_process.evaluate(scenario, "embedded", hubs=["alpha"])
            .sites["bravo/#1"]
            .unreliability
        )

    assert first_site(50).lower == pytest.approx(first_site(1).lower, rel=1e-9)
    assert first_site(50).upper == pytest.approx(first_site(1).upper, rel=1e-9)
    assert first_site(50).upper < 1.5 * first_site(50).lower


def test_a_domain_that_is_always_split_masks_every_sites_sum():
    scenario = scenarios.triangle()
    for link in scenario["domains"]["charlie"]["links"]:
        link[2] = "0"
    result = in_process.evaluate(scenario, "embedded", hubs=["alpha"])
    # The backbone alone cuts bravo off if its own link to alpha fails, and the way round too.
    alone = float(Fraction("0.009") * (1 - Fraction("0.992") * Fraction("0.993")))
    assert result.sites["bravo/#1"].unreliability == pytest.approx((alone, 1), rel=1e-9)


PLACEMENTS = {"a": Placement(1), "b": Placement(2), "c": Placement(), "d": Placement(1)}


def question(hubs, method="embedded", **changes):
    placements = PLACEMENTS | changes
    kinds = stated_kinds({"hubs": hubs}, placements)
    return Service("", placements, method_named(method), kinds).question("sp")


def test_the_digest_binds_the_hubs_and_the_numbers_of_sites_and_an_approval_only_the_hubs():
    asked = [question([]), question(["d"]), question(["a"]), question(["a"], b=Placement(3))]
    assert len({item.digest for item in asked}) == 4
    assert len({item.id for item in asked}) == len(set(asked)) == 3


@pytest.mark.parametrize(
    ("hubs", "settings", "cause"),
    [
        (["c"], {}, "that has sites, and 'c' is not"),
        (["z"], {}, "choose among a, b, d"),
        (["a", "b", "d"], {}, "no site is left"),
        (["a"], {"method": "product"}, "need the embedded method"),
        (["a"], {name: Placement(1000) for name in "bcdefg"}, f"at most {MAX_SITES:,} sites"),
    ],
)
def test_wrong_hubs_are_refused(hubs, settings, cause):
    with pytest.raises(InputError, match=cause):
        question(hubs, **settings)
