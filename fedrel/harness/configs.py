"""Says what each party's config holds of a scenario, which is only what that party may know."""

from collections import Counter
from dataclasses import replace
from itertools import count
from typing import Any

from fedrel.daemon.config import CONFIG_VERSION
from fedrel.dp_node.config import SegmentConfig
from fedrel.dp_node.network.segments import pinned_segments
from fedrel.engine.errors import InputError, located
from fedrel.formats.scenario import Domain, Scenario
from fedrel.formats.schema import validated
from fedrel.protocol.methods import METHODS
from fedrel.questions.kinds import FURTHER_KINDS
from fedrel.sp_node.config import ServiceConfig
from fedrel.sp_node.services import DEFAULT_SERVICE


def service_config(scenario: Scenario) -> dict[str, Any]:
    """Returns the keys of the service provider's default service."""
    domains = {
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
    stated = {"interconnects": interconnects, "routes": list(map(list, scenario.routes))}
    return {"domains": domains} | {key: value for key, value in stated.items() if value}


def _declared_table(domain: Domain) -> dict[str, Any]:
    network, hours = domain.network, domain.network.repair_hours
    if network.risks:
        raise InputError("a declared domain takes no shared risks")
    of_links = hours.links or [None] * network.link_count
    links = [
        [a, b, str(p), *([x] if x else [])]
        for (a, b, p), x in zip(network.links, of_links, strict=True)
    ]
    linked = {*domain.terminals, *(end for link in network.links for end in link[:2])}
    return {
        "declared": True,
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
    interconnects = []
    for number, (identifier, (a, b, chance)) in enumerate(
        zip(_ids(scenario), scenario.interconnects, strict=True)
    ):
        hours = scenario.interconnect_repair_hours.get(number)
        for near, far in ((a, b), (b, a)):
            if near.domain == name:
                table: dict[str, Any] = {"id": identifier, "neighbour": far.domain}
                table |= {"border": near.node, "availability": str(chance)}
                table |= {"declared_by": provider} if far.domain in scenario.declared else {}
                interconnects.append(table | ({"repair_minutes": 60 * hours} if hours else {}))
    segments = scenario.segments.get(name)
    return {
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
            "budget": 100_000,
        },
    }
