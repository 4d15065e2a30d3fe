"""Runs every party of an evaluation in this process, without daemons."""

from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

from fedrel import MemoryLimitError, Options, Result
from fedrel.formats.scenario import read_scenario
from fedrel.protocol.backbone import assemble_backbone
from fedrel.protocol.blur import BlurredNetwork
from fedrel.protocol.connectivity import why_sites_cannot_connect
from fedrel.protocol.methods import METHODS, method_named
from fedrel.protocol.private_domain import Interconnect, PrivateDomain, with_ports
from fedrel.protocol.question import Question
from fedrel.protocol.report import Availability
from fedrel.protocol.roster import Placement, Roster
from fedrel.protocol.rounding import Noise
from fedrel.questions.kinds import stated_kinds

METHOD_NAMES = [method.name for method in METHODS if not method.follows_routes]
EMBEDDED_NAMES = ["embedded", "embedded-thorough"]


def as_stated(_domain, stated):
    return stated, stated


def private_domains(source, view=as_stated, for_outages=False, secret=""):
    """Returns each domain's private data. `view` gives the interval that it states for a link."""
    scenario = read_scenario(source)
    own = {name: [] for name in sorted(scenario.domains)}
    for number, (a, b, stated) in enumerate(scenario.interconnects):
        hours = scenario.interconnect_repair_hours.get(number, 0.0) * for_outages
        for near, far in ((a, b), (b, a)):
            availability = Availability(*view(near.domain, stated))
            own[near.domain].append(
                Interconnect(str(number), far.domain, near.node, availability, "", hours)
            )
    domains = []
    for name, items in own.items():
        network, at_ports = with_ports(scenario.domains[name].network, items)
        secrets = {other: [repr(sorted((name, other))).encode()] for other in own}
        terminals = scenario.domains[name].terminals
        blurred = BlurredNetwork(network, scenario.blur, Noise(f"{name}{secret}".encode()))
        domains.append(PrivateDomain(name, blurred, terminals, at_ports, secrets, terminals))
    return domains


def question_of(domains, hubs=(), outages=None):
    placements = {domain.name: Placement(len(domain.terminals)) for domain in domains}
    settings = {"hubs": hubs, "outages": outages and outages.as_dict()}
    return Question(Roster.of("sp", placements), stated_kinds(settings, placements))


def backbone_and_parameters(domains, method_name):
    """Returns the backbone and the parameters that the service provider would arrive at."""
    method = method_named(method_name)
    reports = [method.report("0" * 32, domain) for domain in domains]
    backbone = assemble_backbone(question_of(domains).roster, reports)
    return backbone, method.choose_parameters(question_of(domains), backbone, reports, False)


def evaluate(
    source,
    method,
    *,
    hubs=(),
    outages=None,
    unlisted=(),
    too_wide=(),
    paired_components=None,
    view=as_stated,
    secret="",
    options=lambda _party: Options(),
):
    """Returns a scenario's bounds. The domains in `too_wide` cannot list their states."""
    domains = private_domains(source, view, bool(outages), secret)
    backbone, parameters = backbone_and_parameters(domains, method)
    roster, question = backbone.roster, question_of(domains, hubs, outages)
    method_named(method).check(question)
    if why_sites_cannot_connect(backbone.parts()):
        return Result.exactly(0.0, 1.0)
    if unlisted:
        counts = zip(roster.domains, parameters.listed_borders, strict=True)
        parameters = replace(
            parameters, listed_borders=tuple(n * (d not in unlisted) for d, n in counts)
        )
    if paired_components is not None:
        parameters = replace(parameters, paired_components=paired_components)

    circuit = method_named(method).circuit(question, parameters)
    own = circuit.solve_backbone(backbone, options("sp"))
    parties = [circuit.run_service_provider(own)]
    for party, domain in enumerate(domains, start=1):
        with without_border_states() if domain.name in too_wide else nullcontext():
            figures = circuit.solve_domain(domain, options(domain.name))
        inputs = circuit.domain_inputs(party, figures, domain.network.noise)
        parties.append(circuit.run_domain(inputs))
    return circuit.open(run_rounds(circuit, parties), own)


def without_border_states():
    return patch("fedrel.engine.exact.borders.solve", side_effect=MemoryLimitError("too wide"))


def run_rounds(circuit, parties):
    outgoing = [next(party) for party in parties]
    for number in range(circuit.rounds):
        for sender, rows in enumerate(outgoing):
            assert {len(row) for row in rows} == {circuit.share_count(number, sender)}
        incoming = [list(rows) for rows in zip(*outgoing, strict=True)]
        outgoing = [_advance(party, rows) for party, rows in zip(parties, incoming, strict=True)]
    return outgoing


def _advance(party, rows):
    try:
        return party.send(rows)
    except StopIteration as finished:
        return finished.value
