"""Joins the links that a column marks as working or as protection into routes."""

from collections import Counter

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.engine.model.roles import BOTH, PROTECTION, WORKING, marking_columns, roles_in
from fedrel.engine.model.route import Route
from fedrel.engine.model.routing import aligned
from fedrel.engine.notices import Remedy, counted
from fedrel.formats.drafts.draft import Draft
from fedrel.formats.drafts.quantities import facts_of_kind, names_in
from fedrel.formats.notes import log_notice
from fedrel.formats.reading import Reading


def with_marked_routes(network: Network, draft: Draft, reading: Reading) -> Network:
    """Returns the network with any routes that its file marks, and refuses marks that make none."""
    if not any(key.startswith("role") for key in draft.meanings()):
        return network
    marks = _marks(draft, is_named := "role" in reading.columns)
    headings = list(marks) if is_named else marking_columns((x, y) for x in marks for y in marks[x])
    if not headings:
        return network
    heading = headings[0]
    try:
        if len(headings) > 1:
            cause = f"{headings[1]!r} marks routes too"
            raise InputError(cause, Remedy("pick one with {}", "columns", {"role": heading}))
        routes = _routes(network, marks[heading])
    except InputError as error:
        remedy = Remedy("leave the column out with {}", "ignore_columns", [heading])
        located = InputError(error.cause, *error.remedies, remedy, place=error.place)
        located = located.at(f"{draft.origin}, column {heading!r}")
        if not reading.is_for_inspection:
            raise located from None
        log_notice(located.notice)
        return network
    if unused := network.link_count - len({link for route in routes for link in route.links}):
        cause = f"the column {heading!r} marks routes, which leave out {counted(unused, 'link')}"
        draft.columns.doubt(cause, Remedy("to use all, give {}", "ignore_columns", [heading]))
    draft.columns.ignored.pop(heading, None)
    return network.keeping_to(routes, heading)


def _marks(draft: Draft, is_named: bool) -> dict[str, dict[str, set[int]]]:
    """Returns the links of each role, by heading. In a column that was named, any word is one."""
    merged = set(draft.opposites.values())
    rows = (row for row in range(len(draft.links)) if row not in merged)
    marks: dict[str, dict[str, set[int]]] = {}
    for link, row in enumerate(rows):
        for facts in (draft.links[x][2] for x in {row, draft.opposites.get(row, row)}):
            for value, _, heading in facts_of_kind(facts, "role"):
                for role in roles_in(heading, value) or (names_in(value) if is_named else ()):
                    marks.setdefault(heading, {}).setdefault(role, set()).add(link)
    return marks


def _routes(network: Network, marks: dict[str, set[int]]) -> tuple[Route, ...]:
    if network.directed:
        remedy = Remedy("read its links as two-way with {}", "directed", False)
        raise InputError("a column cannot mark routes in a directed network", remedy)
    roles = sorted(marks.keys() - {BOTH}, key=lambda role: (not role.startswith(WORKING), role))
    if all(role.startswith(PROTECTION) for role in roles):
        raise InputError("no link is marked as working", "mark the working route too")
    shared, named = marks.get(BOTH, set()), {}
    for role in roles:
        name = f"the route {role[:40]!r}"
        named[name] = _chain(network, marks[role] | shared, name)
    return aligned(network, named)


def _chain(network: Network, links: set[int], name: str) -> Route:
    """Puts links in order, from the end that the file names first."""
    graph, at = network.numbered, dict[int, list[int]]()
    for link in sorted(links):
        for node in (graph.sources[link], graph.targets[link]):
            at.setdefault(node, []).append(link)
    degrees = Counter({node: len(own) for node, own in at.items()})

    def fault(what: str, node: int, *remedies: Remedy | str) -> InputError:
        return InputError(f"{what} at {network.title(network.nodes[node])}", *remedies, place=name)

    if (most := degrees.most_common(1)[0])[1] > 2:
        numbered = "number the routes, as in 'protection 2'"
        raise fault("it branches", most[0], numbered, Remedy("pick one circuit with {}", "filter"))
    nodes, ordered = [min(at, key=degrees.__getitem__)], list[int]()
    while onward := [link for link in at[nodes[-1]] if link in links]:
        links.remove(link := onward[0])
        ordered.append(link)
        nodes.append(graph.sources[link] + graph.targets[link] - nodes[-1])
    if nodes[0] == nodes[-1]:
        raise fault("it makes a loop", nodes[0], "mark one path from end to end")
    if links:
        cause = f"it has a gap before {network.link_title(min(links))}, and stops"
        raise fault(cause, nodes[-1], "mark every link along it, and a shared one as 'both'")
    return Route(tuple(nodes), tuple(ordered))
