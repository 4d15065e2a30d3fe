"""Works out what a network's links share on the ground, and counts that as shared risks."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import cast

from fedrel.engine.errors import InputError, located
from fedrel.engine.geography.ground import DEFAULT_CORRIDOR, Course, Ground, Overlap
from fedrel.engine.geography.overlaps import Run, places_together, shared_runs
from fedrel.engine.geography.places import Place
from fedrel.engine.geography.stretches import divided, hazard_of
from fedrel.engine.model.graph import Risk
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import CERTAIN
from fedrel.engine.model.repair_hours import as_column
from fedrel.formats.assembly.spans import course_over, overlaps_over
from fedrel.formats.drafts.draft import Draft, DraftLink, Entry, clean_name, route_of
from fedrel.formats.drafts.quantities import is_missing
from fedrel.formats.reading import Reading

_MOST_NAMED = 3


def buildings_of(
    nodes: Mapping[str, Entry], places: Mapping[str, Place], reading: Reading
) -> dict[str, list[str]]:
    """Returns the nodes of each building: those that name it, or that lie together if asked."""
    found: dict[str, list[str]] = {}
    for node, entry in nodes.items():
        if (fact := entry.facts.get("building")) and not is_missing(fact.value):
            found.setdefault(clean_name(str(fact.value)), []).append(node)
    if reading.building_availability:
        housed = {node for own in found.values() for node in own}
        others = {node: at for node, at in places.items() if node not in housed}
        for own in places_together(others, (reading.corridor or DEFAULT_CORRIDOR) / 1000):
            found[f"building of {_listed(own)}"] = own
    return found


def with_ground(
    network: Network,
    rows: Sequence[DraftLink],
    buildings: Mapping[str, Sequence[str]],
    draft: Draft,
    reading: Reading,
) -> Network:
    """Returns the network with its drawn routes, and a risk for each set of links that overlap."""
    ground = Ground(
        corridor=reading.corridor or DEFAULT_CORRIDOR, is_separate=bool(reading.separate)
    )
    meanings, graph = draft.meanings(), network.numbered
    if not buildings and not reading.lists_spans and meanings.isdisjoint(("route", "spans")):
        network.ground = ground
        return network
    ridden = {i: _spans_of(row) for i, row in enumerate(rows) if "spans" in row[2]}
    routes = {i: x for i, row in enumerate(rows) if (x := route_of(row)) and i not in ridden}
    drawn = {i: x for i, x in routes.items() if not x.is_straight and x.kilometres and graph.up[i]}
    courses = {
        i: Course(x.pieces, (rate := hazard_of(graph.probability(i)) / x.kilometres, rate))
        for i, x in drawn.items()
    }
    overlaps, straight = list[Overlap](), sum(route.is_straight for route in routes.values())
    if not reading.separate:
        with located(draft.origin):
            runs = shared_runs({i: x.pieces for i, x in drawn.items()}, ground.corridor / 1000)
        network, overlaps = _with_stretches(
            network, runs, {i: x.kilometres for i, x in drawn.items()}
        )
    if spans := draft.spans:
        courses |= {i: way for i, own in ridden.items() if (way := course_over(spans, own))}
        overlaps += overlaps_over(spans, ridden)
        straight += spans.ground.straight
    for name, nodes in buildings.items():
        if len(nodes) > 1:
            counted_as = name if name in network.risk_nodes else ""
            overlaps.append(Overlap("building", (), 0.0, counted_as, tuple(nodes)))
    lengths = dict(_lengths(rows, draft)) if reading.lists_spans else {}
    found = replace(ground, courses=courses, overlaps=overlaps, straight=straight)
    network.ground = replace(found, lengths=lengths, has_spans=bool(ridden))
    return network


def _spans_of(row: DraftLink) -> Sequence[int]:
    return cast(list[int], row[2]["spans"].value)


def _lengths(rows: Sequence[DraftLink], draft: Draft) -> Iterator[tuple[int, float]]:
    for link, row in enumerate(rows):
        with suppress(InputError, KeyError):
            yield link, draft.numbers.amount("length", row[2]["length"])


def _with_stretches(
    network: Network, runs: Sequence[Run], lengths: Mapping[int, float]
) -> tuple[Network, list[Overlap]]:
    """Makes one risk of all the runs of the same links, since those fail in series."""
    if not runs:
        return network, []
    shared: dict[tuple[int, ...], list[Run]] = {}
    for run in runs:
        shared.setdefault(tuple(run.kilometres), []).append(run)
    graph, hours, overlaps = network.numbered, network.repair_hours, list[Overlap]()
    names, stretches = dict.fromkeys(risk.name for risk in network.risks), {}
    times = [*(hours.risks or [None] * len(names))]
    for links, own in shared.items():
        title = (
            f"stretch of {_listed([network.link_id(x) or network.link_title(x) for x in links])}"
        )
        name = next(x for k in count(1) if (x := f"{title} ({k})" if k > 1 else title) not in names)
        parts = (sum(run.kilometres[link] for run in own) / lengths[link] for link in links)
        stretches[len(names)], names[name] = tuple(parts), None
        # Two carriers in one trench are repaired together at best, so the slower time counts.
        known = [time for link in links if hours.links and (time := hours.links[link]) is not None]
        times.append(max(known, default=None))
        for kilometres, line, is_crossing in own:
            kind = (min(kilometres.values()), name, (), line)
            overlaps.append(Overlap("crossing" if is_crossing else "corridor", links, *kind))
    risks = (*graph.risks, *(Risk(CERTAIN, links) for links in shared))
    graph = divided(replace(graph, risks=risks, stretches=stretches))
    named = ((name, *risk) for name, risk in zip(names, graph.risks, strict=True))
    nodes = network.labels, network.node_availability
    found = Network._from_graph(
        network.nodes, graph, *nodes, named, network.places, network.risk_nodes
    )
    found.repair_hours, found.link_ids = replace(hours, risks=as_column(times)), network.link_ids
    return found, overlaps


def _listed(names: Sequence[str]) -> str:
    more = f" + {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return " + ".join(names[:_MOST_NAMED]) + more
