"""Says what each party's config holds of a scenario, which is only what that party may know."""

import math
from collections import Counter
from dataclasses import replace
from itertools import count
from typing import Any

from fedrel.daemon.config import CONFIG_VERSION
from fedrel.dp_node.config import SegmentConfig
from fedrel.dp_node.network.segments import pinned_segments
from fedrel.engine.errors import InputError, located
from fedrel.engine.geography.places import length_of
from fedrel.formats.scenario import Domain, Scenario
from fedrel.formats.schema import validated
from fedrel.protocol.methods import METHODS
from fedrel.protocol.routes.kind import MOST_KM
from fedrel.questions.kinds import FURTHER_KINDS
from fedrel.sp_node.config import ServiceConfig
from fedrel.sp_node.services import DEFAULT_SERVICE


def service_config(scenario: Scenario) -> dict[str, Any]:
    """Returns the keys of the service provider's default service."""
    domains: dict[str, dict[str, Any]] = {
        name: _declared_table(own)
        if name in scenario.declared
        else {"terminals": len(own.terminals)}
        for name, own in scenario.domains.items()
    }
    interconnects: list[dict[str, Any]] = []
    for number, (identifier, link) in enumerate(
        zip(_ids(scenario), scenario.interconnects, strict=True)
    ):
        if declared := [end for end in link[:2] if end.domain in scenario.declared]:
            # The service provider is told nothing of a domain provider's end.
            a, b = (list(end) if end in declared else end.domain for end in link[:2])
            interconnects.append({"id": identifier, "a": a, "b": b})
            if len(declared) == 2:
                hours = scenario.interconnect_repair_hours.get(number)
                interconnects[-1] |= {"availability": str(link.availability)}
                interconnects[-1] |= {"repair_hours": hours} if hours else {}
                if risks := scenario.interconnect_risks.get(number):
                    interconnects[-1]["risks"] = list(risks)
    stated: dict[str, Any] = {"interconnects": interconnects}
    stated["routes"] = list(map(list, scenario.routes))
    declared_risks = (scenario.domains[name].network.risks for name in sorted(scenario.declared))
    chances = {risk.name: risk.probability for own in declared_risks for risk in own}
    used = [x for own in domains.values() for x in own.get("common_risks", ())]
    used += (risk for item in interconnects for risk in item.get("risks", ()))
    chances |= scenario.common_risks
    stated["common_risks"] = {risk: {"availability": str(chances[risk])} for risk in used}
    stated["diversity_km"] = _longest_drawn(scenario)
    return {"domains": domains} | {key: value for key, value in stated.items() if value}


def _longest_drawn(scenario: Scenario) -> int:
    """Returns the most drawn route of any domain, which so holds its part of a route."""
    lengths = [0.0]
    for network, _ in scenario.domains.values() if scenario.routes else ():
        courses = network.ground.courses.values()
        lengths.append(sum(length_of(piece) for course in courses for piece in course.pieces))
    return min(math.ceil(1.02 * max(lengths)), MOST_KM)


def _declared_table(domain: Domain) -> dict[str, Any]:
    network, hours = domain.network, domain.network.repair_hours
    of_links = hours.links or [None] * network.link_count
    links = [
        [a, b, str(p), *([x] if x else [])]
        for (a, b, p), x in zip(network.links, of_links, strict=True)
    ]
    risks = {
        name: {"links": list(own), "nodes": list(network.risk_nodes.get(name, ()))}
        for name, _, own in network.risks
        if own or name in network.risk_nodes
    }
    linked = {*domain.terminals, *(end for link in network.links for end in link[:2])}
    return {
        "declared": True,
        **({"common_risks": risks} if risks else {}),
        "sites": list(domain.terminals),
        # A loop changes no result, and is how a list of links can name a node without any.
        "links": links + [[node, node, 1] for node in network.nodes if node not in linked],
        "failing_nodes": {node: str(p) for node, p in network.node_availability.items()},
        "node_repair_hours": {node: time for node, time in hours.nodes.items() if time},
    }


def _ids(scenario: Scenario) -> list[str]:
    """Returns each interconnect's own id, or else a number that says nothing of other pairs'."""
    seen: Counter[frozenset[str]] = Counter()
    ids, taken = [], set(scenario.interconnect_ids.values())
    for number, (a, b, _) in enumerate(scenario.interconnects):
        seen[pair := frozenset([a.domain, b.domain])] += 1
        made = next(x for k in count() if (x := f"link-{seen[pair]}" + "'" * k) not in taken)
        ids.append(scenario.interconnect_ids.get(number, made))
    return ids


def checked_parties(scenario: Scenario, provider: str, keys: dict[str, Any]) -> tuple[str, ...]:
    """Returns the parties that need a daemon. Raises InputError if no service could be asked."""
    if not scenario.domains:
        raise InputError("the scenario has no domains")
    head = {"version": CONFIG_VERSION, "role": "sp", "name": provider, "listen": "localhost:1"}
    config = validated(ServiceConfig, head | keys, "scenario")
    ends = ((x, scenario.interconnects[number]) for number, x in scenario.interconnect_ids.items())
    pairs = {x: (min(a.domain, b.domain), max(a.domain, b.domain)) for x, (a, b, _) in ends}
    joins = {x: [pair] for x, pair in pairs.items() if scenario.declared.isdisjoint(pair)}
    for name, own in scenario.domains.items():
        with located(f"domains.{name}"):
            _check_segments(scenario, name, own)
    return (
        replace(config.all_services[DEFAULT_SERVICE], joins=joins).question(provider).roster.parties
    )


def _check_segments(scenario: Scenario, name: str, own: Domain) -> None:
    tables = [validated(SegmentConfig, x, "segments") for x in scenario.segments.get(name, ())]
    borders = (
        [
            (identifier, end.node)
            for identifier, link in zip(_ids(scenario), scenario.interconnects, strict=True)
            for end in link[:2]
            if end.domain == name
        ]
        if tables
        else []
    )
    pinned_segments(tables, own.network, borders, own.terminals)


def domain_config(scenario: Scenario, name: str, provider: str) -> dict[str, Any]:
    """Returns a domain provider's keys, apart from those that name its network's files."""
    interconnects, network = [], scenario.domains[name].network
    own = {risk.name for risk in network.risks if risk.links or risk.name in network.risk_nodes}
    for number, (identifier, (a, b, chance)) in enumerate(
        zip(_ids(scenario), scenario.interconnects, strict=True)
    ):
        hours = scenario.interconnect_repair_hours.get(number)
        for near, far in ((a, b), (b, a)):
            if near.domain == name:
                table: dict[str, Any] = {"id": identifier, "neighbour": far.domain}
                table |= {"border": near.node, "availability": str(chance)}
                table |= {"declared_by": provider} if far.domain in scenario.declared else {}
                if risks := scenario.interconnect_risks.get(number):
                    table["risks"] = list(risks)
                interconnects.append(table | ({"repair_minutes": 60 * hours} if hours else {}))
    segments = scenario.segments.get(name)
    ends = ((scenario.interconnects[i][:2], x) for i, x in scenario.interconnect_risks.items())
    listed = {risk for pair, risks in ends if name in dict(pair) for risk in risks}
    # The network's own files have the figures of the risks that lie in it.
    common: dict[str, dict[str, Any]] = {
        risk: ({} if risk in own else {"availability": str(chance)})
        | ({"secret": True} if (name, risk) in scenario.secret_risks else {})
        for risk, chance in scenario.common_risks.items()
        if risk in own or risk in listed
    }
    return {
        **({"common_risks": common} if common else {}),
        **({"segments": segments} if segments else {}),
        "network": {"terminals": list(scenario.domains[name].terminals)},
        "interconnects": interconnects,
        # Whoever has the scenario knows every secret, so there is nothing for a policy to guard.
        "policy": {
            "service_providers": [provider],
            "methods": [method.name for method in METHODS],
            **{kind.opt_in: True for kind in FURTHER_KINDS},
            "blur": scenario.blur,
            "min_other_domains": min(2, len(scenario.domains) - len(scenario.declared) - 1),
            "questions": 1000,
            "ask_if_exposed": False,
            "ask_for_each_check": False,
            "budget": 100_000,
        },
    }
