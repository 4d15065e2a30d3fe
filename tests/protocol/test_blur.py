"""Blur keeps every bound certain, costs little width, and hides the digits of the figures."""

import json
import random
import statistics

import pytest

import fedrel
from fedrel import Network, Probability
from fedrel.dp_node.config import Policy
from fedrel.dp_node.network.domain import read_domain
from fedrel.harness import provision
from fedrel.harness.demo import demo_scenario
from fedrel.protocol.blur import DEFAULT_BLUR, BlurredNetwork
from fedrel.protocol.rounding import Noise
from fedrel.questions.outages.settings import OutageQuestion
from support import brute, rings, scenarios
from support.in_process import EMBEDDED_NAMES, METHOD_NAMES, evaluate
from support.shared import DATA, expected, needs_data

BLURS = [DEFAULT_BLUR, 0.3, 1]
LINKS = [("a", "b", 0.999), ("b", "c", 0.99), ("b", "c", 0.99), ("c", "a", 1), ("c", "d", 0)]


def blurred(links=LINKS, blur=DEFAULT_BLUR, secret="secret"):
    hazards = {"node_availability": {"b": 0.9999}, "risks": [("duct", 0.9995, [0, 1])]}
    return BlurredNetwork(Network(links, repair_hours=4, **hazards), blur, Noise(secret.encode()))


def downs(network):
    others = [*network.node_availability.values(), *(risk.probability for risk in network.risks)]
    return [link.unavailability for link in network.links] + [chance.down for chance in others]


def around(_domain, stated):
    worse, better = min(stated.down * 1.5, 1.0), stated.down * 0.5
    return Probability(1 - worse, worse), Probability(1 - better, better)


@pytest.mark.parametrize("blur", BLURS)
def test_every_element_moves_outward_by_at_most_the_blur(blur):
    for secret in range(50):
        own = blurred(blur=blur, secret=str(secret))
        for low, true, high in zip(*map(downs, (own.better, own.stated, own.worse)), strict=True):
            if true in (0, 1):
                assert low == true == high
            else:
                assert true / (1 + blur) <= low < true < high <= true * (1 + blur)
        hours = own.worse.repair_hours
        assert all(4 < x <= 4 * (1 + blur) for x in (*hours.links, *hours.risks, hours.nodes["b"]))


def test_an_edit_redraws_one_element_and_the_order_or_spelling_of_a_file_none():
    before = downs(blurred().worse)
    assert len(set(before)) == len(before)
    after = downs(blurred([("a", "b", 0.998), *LINKS[1:], ("d", "e", 0.9)]).worse)
    assert after[1:5] + after[6:] == before[1:]
    assert after[0] / 0.002 != pytest.approx(before[0] / 0.001, rel=1e-4)
    respelt = [(b, a, f"{100 * up:g}%") for a, b, up in reversed(LINKS)]
    assert sorted(downs(blurred(respelt).worse)) == pytest.approx(sorted(before), rel=1e-12)


def test_neither_many_elements_nor_a_second_setting_average_the_blur_out():
    path = [(k, k + 1, 0.999999) for k in range(500)]

    def exponent(secret, blur):
        worse = BlurredNetwork(Network(path), blur, Noise(bytes([secret]))).worse
        return (statistics.fmean(downs(worse)) / 1e-6 - 1) / blur

    first, second = ([exponent(secret, blur) for secret in range(30)] for blur in (0.01, 0.02))
    assert max(first) - min(first) > 0.35
    assert abs(statistics.correlation(first, second)) < 0.5


def hazardous_federations(seed, count):
    """Yields federations with a blur, and each one's unreliability by brute force."""
    rng = random.Random(seed)
    while count:
        scenario = scenarios.random_federation(rng)
        case, terminals = scenarios.as_one_case(
            scenarios.add_hazards(rng, scenario) if count % 2 else scenario
        )
        if len(case.elements) <= 11:
            count -= 1
            yield rng, scenario | {"blur": rng.choice(BLURS)}, case, terminals


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_holds_brute_force(method):
    wider = 0
    for rng, scenario, case, terminals in hazardous_federations(method, 80):
        truth, secret = case.unreliability(terminals), str(rng.random())
        result = evaluate(scenario, method, secret=secret)
        scenarios.assert_holds(result, truth)
        scenarios.assert_holds(evaluate(scenario, method, secret=secret, view=around), truth)
        wider += result.gap > evaluate(scenario | {"blur": 0}, method).gap
    assert wider > 20


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_carriers_with_many_border_nodes_hold_the_merged_network(method):
    rng = random.Random(method)
    for _ in range(12):
        choices = rng.choice([brute.MIXED[2:], brute.SUPERB, ["0.9", "0.99"]])
        scenario = scenarios.carrier_federation(rng, rng.randint(2, 3), choices)
        scenarios.add_failing_nodes(rng, scenario, choices)["blur"] = rng.choice(BLURS)
        if scenarios.is_connected(scenario):
            scenarios.assert_holds_whole(evaluate(scenario, method), scenario)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_the_bounds_hold_for_the_blurred_networks_too(method):
    """A term from the wrong network would seldom cross the truth, which lies well inside."""
    for _, scenario, _, _ in hazardous_federations(f"ends of {method}", 40):
        result, read = evaluate(scenario, method), scenarios.read_scenario(scenario)
        for side in ("better", "worse"):
            domains = {}
            for name, domain in read.domains.items():
                own = BlurredNetwork(domain.network, read.blur, Noise(name.encode()))
                domains[name] = domain._replace(network=getattr(own, side))
            down = scenarios.solved_whole(type(read)(domains, read.interconnects))
            if side == "better":
                assert result.unreliability.lower <= down * (1 + 1e-12)
            else:
                assert result.unreliability.upper >= down * (1 - 1e-12)


@pytest.mark.parametrize("method", EMBEDDED_NAMES)
def test_every_site_holds_brute_force(method):
    for rng, scenario, case, _ in hazardous_federations(f"sites of {method}", 60):
        hosts = {n: own["terminals"] for n, own in scenario["domains"].items() if own["terminals"]}
        hubs = rng.sample(sorted(hosts), rng.randint(1, len(hosts) - 1))
        targets = [site for name in hubs for site in hosts.pop(name)]
        sites = [site for name in sorted(hosts) for site in hosts[name]]
        if scenarios.is_connected(scenario):
            found = evaluate(scenario, method, hubs=hubs).sites
            for site, result in zip(sites, found.values(), strict=True):
                scenarios.assert_holds(
                    result, case.unreliability([site, *targets], any_target=True)
                )


@pytest.mark.parametrize("method", EMBEDDED_NAMES)
def test_outages_stay_within_the_blur_and_lose_their_digits(method):
    rng = random.Random(method)
    for _ in range(4):
        scenario = scenarios.triangle() | {"blur": DEFAULT_BLUR}
        for link in scenario["interconnects"]:
            link["b"][1] = link["b"][1].replace("west", "east")
        scenarios.add_repair_times(scenario, rng)
        result = evaluate(scenario, method, outages=OutageQuestion(), secret=str(rng.random()))
        scenarios.assert_holds(result, scenarios.brute_force(scenario | _without_hours(scenario)))
        truth = fedrel.outages(*scenarios.merged(scenario)).outages_a_year
        assert 1e-6 < abs(result.outages.rates[0] * 8766 / truth - 1) < 2 * DEFAULT_BLUR


def _without_hours(scenario):
    domains = scenario["domains"].items()
    return {"domains": {n: d | {"links": [x[:3] for x in d["links"]]} for n, d in domains}}


def test_rings_are_decoded_without_blur_and_not_with_it():
    rng, trials, with_blur, without = random.Random(1), 12, 0, 0
    for trial in range(trials):
        alike = [rings.Ring(*shape, "0.999") for shape in rng.sample(rings.SHAPES, 3)]
        scenario = rings.federation(alike)
        without += rings.decoded(evaluate(scenario, "product"), 0) == sorted(alike)
        answer = evaluate(scenario | {"blur": DEFAULT_BLUR}, "product", secret=str(trial))
        with_blur += len(set(rings.decoded(answer, DEFAULT_BLUR)) & set(alike))
    assert without >= trials - 1
    assert with_blur <= 1


@needs_data
@pytest.mark.parametrize("name", [x for x in expected("federations/expected.json") if "99999" in x])
def test_the_default_adds_little_to_embeddeds_width(name):
    scenario = json.loads((DATA / "federations" / name).read_text()) | {"blur": DEFAULT_BLUR}
    reference = expected("federations/expected.json")[name]
    exact, (least, most) = reference["exact"], reference["embedded"]
    found = [evaluate(scenario, "embedded", secret=str(k)).unreliability for k in range(5)]
    assert all(lower <= exact <= upper for lower, upper in found)
    assert statistics.median(b - a for a, b in found) - (most - least) <= 0.03 * exact


def test_a_config_has_blur_unless_it_says_otherwise_and_a_scenario_only_if_it_asks(tmp_path):
    assert Policy().blur == Policy(blur="1%").blur == demo_scenario()["blur"] == 0.01
    for wrong in (True, -0.01, 5, "nan"):
        with pytest.raises(ValueError, match="from 0 for none to 1"):
            Policy(blur=wrong)
    for asked, blur in (({}, 0), ({"blur": 0.02}, 0.02)):
        configs = provision(scenarios.triangle() | asked, tmp_path / str(blur))
        assert read_domain(configs["alpha"]).network.blur == blur
