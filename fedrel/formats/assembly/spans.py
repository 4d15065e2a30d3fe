"""Lets links ride on a second layer: each span, and all that can fail it, becomes a shared risk."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fedrel.engine.errors import InputError
from fedrel.engine.geography.ground import Course, Overlap
from fedrel.engine.graphs.union_find import spanning_forest
from fedrel.engine.model.graph import Route
from fedrel.engine.model.network import Network
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.columns import SPAN_HEADING
from fedrel.formats.drafts.draft import Draft, DraftLink
from fedrel.formats.drafts.quantities import Fact, names_in, plain_name


def ride_on_spans(draft: Draft, spans: Network) -> None:
    """Gives each link of a draft the risks of the spans that it lists, and the fact "spans"."""
    graph, draft.spans, used = spans.numbered, spans, dict[int, str]()
    for i, link in enumerate(draft.links):
        source, target, facts, place, chance = link
        names = names_in(facts["risks"].value) if "risks" in facts else []
        others = [name for name in names if not spans.links_named(name)]
        if others and SPAN_HEADING.fullmatch(plain_name(facts["risks"].heading)):
            raise draft.error(place, f"no span in service has the id {others[0][:80]!r}")
        if ridden := [span for name in names for span in spans.links_named(name)]:
            ends = [(graph.sources[x], graph.targets[x]) for x in ridden]
            _check_joined(draft, link, spans, ends)
            needed = Route(tuple(x for pair in ends for x in pair), tuple(ridden)).elements(graph)
            failing = [x for x in sorted(needed) if graph.probability(x).down]
            used |= {x: _risk_name(spans, x) for x in failing if x not in used}
            risks = Fact([*others, *(used[x] for x in failing)] or "", "", "risks")
            own = facts | {"risks": risks, "spans": Fact(ridden, "", "")}
            if id(facts) in draft.ids:
                draft.ids[id(own)] = draft.ids[id(facts)]
            draft.numbers.samples.append(own)
            draft.links[i] = source, target, own, place, chance
    if not any("spans" in link[2] for link in draft.links):
        remedy = Remedy("name the column that lists them with {}", "columns", {"risks": "HEADING"})
        raise InputError("no link rides on any of the spans", remedy, place=draft.origin)
    for number, name in used.items():
        element = spans.element(number)
        stated = [("availability", element.probability), ("mttr", element.repair_hours)]
        own = {key: Fact(value, "", key) for key, value in stated if value is not None}
        draft.risks.append(draft.entry("risk", name, None, (), "its spans")._replace(facts=own))


def _risk_name(spans: Network, number: int) -> str:
    element = spans.element(number)
    if element.kind == "node":
        return f"site {element.name}"
    # A line that branches is several spans of one id.
    is_one = element.kind == "risk" or len(spans.links_named(element.id)) == 1
    return element.id if is_one else f"{element.id} #{number}"


def _check_joined(
    draft: Draft, link: DraftLink, spans: Network, ends: Sequence[tuple[int, int]]
) -> None:
    """Refuses spans that leave a gap, if the link's ends are nodes of their layer too."""
    if all(map(spans.has_node, link[:2])):
        numbers = {node: i for i, node in enumerate(dict.fromkeys(spans.numbers_of(link[:2])))}
        pairs = [[numbers.setdefault(x, len(numbers)) for x in pair] for pair in ends]
        roots = spanning_forest(len(numbers), ((a, b) for a, b in pairs)).roots
        if link[0] != link[1] and roots[0] != roots[1]:
            cause = f"its spans do not lead from {link[0]} to {link[1]}"
            raise draft.error(link[3], cause, "list every span along the way")


def course_over(spans: Network, ridden: Sequence[int]) -> Course | None:
    """Returns the route of a link that rides on these spans, or None if none of them is drawn."""
    if not (drawn := [spans.ground.courses[x] for x in ridden if x in spans.ground.courses]):
        return None
    rates = min(x.rates[0] for x in drawn), max(x.rates[1] for x in drawn)
    return Course([piece for x in drawn for piece in x.pieces], rates, len(drawn) == len(ridden))


def overlaps_over(spans: Network, ridden: Mapping[int, Sequence[int]]) -> Iterator[Overlap]:
    """Yields what the links share in the layer below, given the spans of each."""
    riders: dict[int, set[int]] = {}
    for link, own in ridden.items():
        for span in own:
            riders.setdefault(span, set()).add(link)
    ground = spans.ground
    for span, links in sorted(riders.items()):
        if len(links) > 1:
            line = max(ground.courses[span].pieces, key=len) if span in ground.courses else ()
            named = ground.lengths.get(span, 0.0), _risk_name(spans, span), (), line
            yield Overlap("span", tuple(sorted(links)), *named)
    for overlap in ground.overlaps:
        if len(links := {link for span in overlap.links for link in riders.get(span, ())}) > 1:
            yield replace(overlap, links=tuple(sorted(links)), nodes=())
