"""The estimate of a federation's outages, against the same analysis of the merged network."""

import json
import random
from dataclasses import replace
from unittest.mock import patch

import pytest

import fedrel
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.methods import EMBEDDED
from fedrel.questions.outages import figures as outage_figures
from fedrel.questions.outages.settings import OutageQuestion
from support import in_process, scenarios
from support.shared import DATA, needs_data

KINDS = ["exponential", "lognormal", "fixed"]


def estimate(scenario, method="embedded", **asked):
    question = OutageQuestion.of(**asked)
    result = in_process.evaluate(scenario, method, outages=question)
    found = result.outages
    assert result.unreliability.lower <= found.unreliability <= result.unreliability.upper
    return found


def errors(found, scenario, targets, **asked):
    """Returns the relative errors in the outages a year, and in each chance of a miss."""
    whole = fedrel.outages(*scenarios.merged(scenario), **{"period": "month"} | asked)
    ratios = [found.outages_a_year / whole.outages_a_year]
    for target in targets:
        allowed = (1 - target) * found.question.period_hours
        ratios.append(
            found.downtime.longer_than(allowed) / whole.contract.downtime.longer_than(allowed)
        )
    return [abs(ratio - 1) for ratio in ratios]


@pytest.mark.parametrize("kind", KINDS)
def test_domains_in_series_match_the_merged_network(kind):
    """With one border node each, no cut needs two domains, so even poor links are counted right."""
    rng = random.Random(kind)
    for period in ("month", "quarter", "year"):
        scenario = scenarios.triangle()
        for link in scenario["interconnects"]:
            link["b"][1] = link["b"][1].replace("west", "east")
        for name, domain in scenario["domains"].items():
            domain["failing_nodes"] = {f"{name}-secret-site": 0.9995}
            domain["risks"] = {f"duct of {name}": {"availability": 0.9999, "links": [0, 1]}}
        scenarios.add_repair_times(scenario, rng)
        asked = {"period": period, "repair_distribution": kind}
        rate, *misses = errors(estimate(scenario, **asked), scenario, [0.999, 0.99], **asked)
        assert rate < 1e-9
        assert max(misses) < 0.05


def test_random_federations_are_within_5_percent_unless_there_is_a_warning():
    rng, unwarned = random.Random(5), 0
    for _ in range(12):
        choices = ["0.9999", "0.99995", "0.99999"]
        scenario = scenarios.carrier_federation(rng, rng.randint(2, 3), choices)
        if not scenarios.is_connected(scenario):
            continue
        scenarios.add_repair_times(scenarios.add_failing_nodes(rng, scenario, choices), rng)
        found = estimate(scenario, rng.choice(in_process.EMBEDDED_NAMES))
        if not found.warnings:
            unwarned += 1
            assert max(errors(found, scenario, [0.99999, 0.999])) < 0.05
    assert unwarned >= 6


@needs_data
@pytest.mark.parametrize(
    ("name", "method", "kind", "is_warned", "tolerance"),
    [
        ("hub-4-0.99999", "embedded-thorough", "fixed", False, 0.01),
        ("dual-2-0.99999", "embedded", "exponential", False, 0.01),
        ("triple-3-0.9999", "embedded-thorough", "lognormal", True, 0.01),
        ("dual-2-0.9999", "embedded", "exponential", True, 0.2),
        ("dual-2-0.9999", "embedded-thorough", "exponential", True, 0.15),
    ],
)
def test_the_reference_federations(name, method, kind, is_warned, tolerance):
    scenario = json.loads((DATA / "federations" / f"{name}.json").read_text())
    scenarios.add_repair_times(scenario, random.Random(1))
    found = estimate(scenario, method, repair_distribution=kind)
    assert bool(found.warnings) == is_warned
    assert max(errors(found, scenario, [0.9999, 0.999], repair_distribution=kind)) < tolerance


def test_a_service_that_never_fails_has_no_outages():
    domains = {name: {"terminals": ["hub"], "links": []} for name in "ab"}
    link = {"a": ["a", "hub"], "b": ["b", "hub"], "availability": 1}
    found = estimate({"domains": domains, "interconnects": [link]})
    assert (found.outages_a_year, found.contract("99.999%").miss_probability) == (0, 0)


def test_a_domain_that_is_too_wide_masks_the_sums_and_keeps_the_bounds():
    scenario, solve = (
        scenarios.add_repair_times(scenarios.triangle(), random.Random(1)),
        outage_figures._figures_of,
    )
    calls = iter(range(100))

    def too_wide_once(*arguments):
        if next(calls) == 4:
            raise fedrel.TooWideError("too wide")
        return solve(*arguments)

    with patch.object(outage_figures, "_figures_of", too_wide_once):
        result = in_process.evaluate(scenario, "embedded", outages=OutageQuestion())
    assert result.outages is None
    assert result.unreliability == in_process.evaluate(scenario, "embedded").unreliability


def test_the_service_provider_cannot_alter_a_repair_time():
    scenario = scenarios.add_repair_times(scenarios.triangle(), random.Random(1))
    domains = in_process.private_domains(scenario, for_outages=True)
    _, parameters = in_process.backbone_and_parameters(domains, "embedded")
    first, *others = parameters.links
    altered = replace(
        parameters, links=(first._replace(a=first.a._replace(repair_hours=99.0)), *others)
    )
    assert altered.digest() != parameters.digest()
    circuit = EMBEDDED.circuit(in_process.question_of(domains, outages=OutageQuestion()), altered)
    with pytest.raises(EvaluationError, match="not those that alpha reported"):
        circuit.solve_domain(domains[0], fedrel.Options())


def dual_homed(unavailability, minutes):
    """Two domains hang on quick links from each of two border nodes, and a third on a slow one."""
    quick = 1 - unavailability, minutes / 60
    domains = {
        name: {"terminals": ["site"], "links": [["site", x, *quick] for x in ("east", "west")]}
        for name in "ab"
    }
    domains["c"] = {"terminals": ["site"], "links": [["site", "edge", 0.999, 24]]}
    ends = [("a", x, "b", x) for x in ("east", "west")] + [("a", "site", "c", "edge")]
    links = [{"a": [*x[:2]], "b": [*x[2:]], "availability": 1, "repair_hours": 1} for x in ends]
    return {"domains": domains, "interconnects": links}


@pytest.mark.parametrize("method", in_process.EMBEDDED_NAMES)
def test_short_outages_that_no_party_sees_are_warned_of(method):
    scenario = dual_homed(5e-4, 3)
    found, truth = estimate(scenario, method), fedrel.outages(*scenarios.merged(scenario))
    assert 1.1 * found.outages_a_year < truth.outages_a_year < found.outages_a_year_at_most
    assert "more outages a year" in found.warnings[0]
    assert (
        found.contract("99.99%", risk=found.contract("99.99%").miss_probability * 1.01).verdict
        == "undecided"
    )


def test_the_most_outages_hold_for_any_mix_of_repair_times():
    rng, low = random.Random(11), 0
    for _ in range(25):
        choices = ["0.99", "0.999", "0.9999"]
        scenario = scenarios.carrier_federation(rng, rng.randint(2, 3), choices)
        if not scenarios.is_connected(scenario):
            continue
        scenarios.add_failing_nodes(rng, scenario, choices)
        for own in (*scenario["domains"].values(), *scenario["interconnects"]):
            own["repair_hours"] = rng.choice([0.01, 0.05, 4, 500])
        found, truth = estimate(scenario), fedrel.outages(*scenarios.merged(scenario))
        assert truth.outages_a_year <= found.outages_a_year_at_most * (1 + 1e-9)
        low += truth.outages_a_year > 1.05 * found.outages_a_year
    assert low >= 3


@pytest.mark.parametrize("kind", KINDS)
def test_each_sites_outages_match_the_merged_network_if_no_cut_needs_two_domains(kind):
    rng, scenario = random.Random(kind), scenarios.triangle()
    for link in scenario["interconnects"]:
        link["b"][1] = link["b"][1].replace("west", "east")
    for name, domain in scenario["domains"].items():
        domain["terminals"].append(f"{name}-secret-inner")
        domain["links"] = [[a, b, "0.999"] for a, b, _ in domain["links"]]
        domain["failing_nodes"] = {f"{name}-secret-site": 0.9995}
        domain["risks"] = {f"duct of {name}": {"availability": 0.9999, "links": [0, 1]}}
    scenarios.add_repair_times(scenario, rng)
    asked = {"period": "month", "repair_distribution": kind}
    result = in_process.evaluate(
        scenario, "embedded", hubs=["bravo"], outages=OutageQuestion.of(**asked)
    )
    truths = scenarios.outages_of_each_site(scenario, ["bravo"], target=0.999, **asked)
    assert len(truths) == 4
    for site, truth in zip(result.sites.values(), truths, strict=True):
        assert site.outages.outages_a_year == pytest.approx(truth.outages_a_year, rel=1e-9)
        allowed = 1e-4 * site.outages.question.period_hours
        missed = [x.downtime.longer_than(allowed) for x in (site.outages, truth.contract)]
        assert missed[0] == pytest.approx(missed[1], rel=0.05)
    assert result.outages.rates == estimate(scenario, **asked).rates


def test_each_sites_most_outages_hold_and_its_estimate_is_close_unless_it_warns():
    rng, unwarned, low = random.Random(12), 0, 0
    for _ in range(15):
        choices = rng.choice([["0.99", "0.999", "0.9999"], ["0.9999", "0.99999"]])
        scenario = scenarios.carrier_federation(rng, rng.randint(2, 3), choices)
        hosts = [name for name, own in scenario["domains"].items() if own["terminals"]]
        if not scenarios.is_connected(scenario):
            continue
        scenarios.add_failing_nodes(rng, scenario, choices)
        for own in (*scenario["domains"].values(), *scenario["interconnects"]):
            own["repair_hours"] = rng.choice([0.05, 4, 500])
        hubs = rng.sample(hosts, rng.randint(1, len(hosts) - 1))
        result = in_process.evaluate(scenario, "embedded", hubs=hubs, outages=OutageQuestion())
        truths = scenarios.outages_of_each_site(scenario, hubs)
        for site, truth in zip(result.sites.values(), truths, strict=True):
            found, rate = site.outages, truth.outages_a_year
            assert rate <= found.outages_a_year_at_most * (1 + 1e-9) + 1e-20
            low += rate > 1.05 * found.outages_a_year
            if not found.warnings:
                unwarned += 1
                assert found.outages_a_year == pytest.approx(rate, rel=0.05, abs=1e-20)
    assert unwarned >= 10
    assert low >= 1
