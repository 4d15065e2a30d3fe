"""Runs every party of an evaluation in this process, without daemons."""

from dataclasses import replace

from fedrel import Options
from fedrel.engine.borders import behind_ports, border_figures, border_states
from fedrel.formats.scenario import read_scenario
from fedrel.protocol.backbone import assemble_backbone
from fedrel.protocol.methods import choose_layout, make_circuit
from fedrel.protocol.report import Availability, Interconnect, make_report
from fedrel.protocol.roster import Layout, Member, Roster


def evaluate(
    source,
    method,
    *,
    unlisted=(),
    too_wide=(),
    paired_blocks=None,
    view=lambda _, stated: (stated, stated),
):
    """`view` gives the interval in which a domain sees an interconnect's availability."""
    scenario = read_scenario(source)
    members = (Member(name, bool(domain.terminals)) for name, domain in scenario.domains.items())
    roster = Roster("0" * 32, "sp", method, tuple(sorted(members)))
    own = {name: [] for name in roster.domains}
    for number, (a, b, stated) in enumerate(scenario.interconnects):
        for near, far in ((a, b), (b, a)):
            availability = Availability(*view(near.domain, stated))
            own[near.domain].append(Interconnect(str(number), far.domain, near.node, availability))
    networks = {}
    for name, items in own.items():
        networks[name], ports = behind_ports(
            scenario.domains[name].network, [x.border for x in items]
        )
        own[name] = [replace(x, border=port) for x, port in zip(items, ports, strict=True)]
    reports, borders = zip(
        *(make_report("0", method, name, own[name]) for name in own), strict=True
    )
    listed, blocks = choose_layout(roster, reports)
    listed = [0 if name in unlisted else count for name, count in zip(own, listed, strict=True)]

    circuit = make_circuit(
        roster, Layout(tuple(listed), blocks if paired_blocks is None else paired_blocks)
    )
    parties = [circuit.run_service_provider(assemble_backbone(roster, reports), Options())]
    for i, name in enumerate(roster.domains):
        solve = border_states if listed[i] and name not in too_wide else border_figures
        figures = solve(networks[name], scenario.domains[name].terminals, borders[i])
        parties.append(circuit.run_domain(i + 1, figures))
    return circuit.open(run_rounds(circuit, parties))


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
