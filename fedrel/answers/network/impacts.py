"""Answers `fedrel impact`: for elements that are down, for the worst places, or for a calendar."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import fedrel
from fedrel.answers.network.report import MOST_ROWS, check_size, counts_text, map_of
from fedrel.answers.network.source import Source
from fedrel.answers.network.tables import route_shapes
from fedrel.engine.notices import counted
from fedrel.formats.calendars.works import calendar_in
from fedrel.formats.circuits import read_circuit_table
from fedrel.formats.reading import Reading
from fedrel.report.cells import DOWNTIME, Cells, ranked_table, result_cells
from fedrel.report.document import (
    Answer,
    Block,
    Cell,
    Document,
    Facts,
    Paragraph,
    Row,
    Table,
    verdict_cell,
    worst_of,
)
from fedrel.report.maps.drawing import Damage, draw
from fedrel.report.words.figures import duration, percentage
from fedrel.studies.impacts.services import STATES, Service, State

_ALSO_FOR_TABLES = ("encoding", "hidden_rows")
_ROWS_IN_TEXT, _PLACES, _MOST_NAMED = 20, 10, 6
_STYLES = {"protected": "", "unprotected": "undecided", "cut off": "missed"}
_ON_THE_GROUND = "A link whose route is not drawn runs straight between its ends."
_OF_WORKS = "A work takes its elements down throughout its window, and nothing else fails."
_OF_PLACES = ("latitude", "longitude", "nearest_node", "count", "cut_off", "down")
_OF_CLASHES = ("start", "end", "hours", "state", "service", "label", "works")


def impact(
    source: Source, services: dict[str, Any], top: int | None, near: str | None, **asked: Any
) -> Answer:
    """Takes the arguments of `fedrel.impact`, with the links and the place as a user typed them."""
    network = _read(source, services)
    source.refuse_to_judge(asked["target"])
    asked["links"] = source.links_typed(network, asked["links"])
    asked = {name: value for name, value in asked.items() if value is not None}
    if near is not None:
        asked["near"] = near if network.has_node(near) else _coordinates(near) or near
        source.assumptions += (_ON_THE_GROUND,)
    limit = source.time.for_ranking(len(network.nodes))
    found = fedrel.impact(network, **services, **asked, time_limit=limit, options=source.options)

    def report() -> Document:
        clients = [(x.service, x.state) for x in found.each if services["servers"]]
        states = {service.clients[0]: state for service, state in clients}
        damage = Damage(found.down, states, [("", *found.disc)] if found.disc else [])
        facts, table = _impact_blocks(found, MOST_ROWS)
        ends = (x.service for x in found.each)
        return _with_map(source, network, [facts], table, ends, damage)

    return replace(impact_answer(found, top), report=report)


def _coordinates(text: str) -> tuple[float, float] | None:
    """Returns the longitude and the latitude, which people write the other way round."""
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        return None
    return longitude, latitude


def impact_answer(found: fedrel.Impact, top: int | None) -> Answer:
    """Shows the `top` services, or all for 0. By default the text has a few, and the data all."""
    shown = _ROWS_IN_TEXT if top is None else top or None
    document = Document(lambda: _impact_blocks(found, shown), lambda: found.rows(top or None))
    verdict = worst_of(x.verdict for x in found.each)
    return Answer(lambda: found.as_dict(top or None), document, verdict)


def _impact_blocks(found: fedrel.Impact, top: int | None) -> tuple[Facts, Table]:
    states, newly = Counter(x.state for x in found.each), len(found.left_unprotected)
    counts = {
        "Cut off": Cell(f"{states['cut off']:,}", style="missed" if states["cut off"] else ""),
        "Left unprotected": Cell(f"{newly:,}", style="undecided" if newly else ""),
        "Always unprotected": Cell(f"{states['unprotected'] - newly:,}"),
        "Protected": Cell(f"{states['protected']:,}"),
    }
    is_judged = any(x.target for x in found.each)
    rows = (_service_cells(x, is_judged) for x in found.each[:top])
    caption = "The figures are for as long as these elements stay down."
    about = {"key": "services", "title": "Services", "caption": caption}
    facts = Facts(counts, {"Down": _some(map(str, found.down)) or "nothing"})
    return facts, ranked_table(rows, None, len(found.each), **about)


def _service_cells(found: fedrel.ServiceImpact, is_judged: bool) -> Row:
    now, usually = result_cells(found.result), result_cells(found.usual_result)
    cells: Cells = {
        "Service": Cell(found.service.title, shapes=_shapes([found.service])),
        "State": _state_cell(found.state),
        "Reliability": now["Reliability"],
        "Usually": usually["Reliability"],
        DOWNTIME: Cell("all of it", 1) if found.state == "cut off" else now[DOWNTIME],
        "Hangs on": str(found.single_point or ""),
    }
    target = percentage(found.target) if found.target else ""
    return cells | ({"Target": target, "Verdict": verdict_cell(found.verdict)} if is_judged else {})


def disasters(source: Source, services: dict[str, Any], radius: float, top: int | None) -> Answer:
    """Ranks the worst places for a disaster of this radius."""
    network = _read(source, services)
    source.assumptions += (_ON_THE_GROUND,)
    asked: dict[str, Any] = {
        "top": _PLACES if top is None else top or 1000,
        "options": source.options,
    }
    limit = source.time.for_ranking(0)
    found = fedrel.disasters(network, radius, **services, **asked, time_limit=limit)

    def report() -> Document:
        discs = [(str(rank), x.place, radius) for rank, x in enumerate(found.each, 1)]
        *first, table = _disaster_blocks(found)
        assert isinstance(table, Table)
        return _with_map(source, network, first, table, found.services.each, Damage((), {}, discs))

    return replace(disasters_answer(found), report=report)


def disasters_answer(found: fedrel.Disasters) -> Answer:
    """Shows the worst places."""
    return Answer(found.as_dict, Document(lambda: _disaster_blocks(found), found.rows, _OF_PLACES))


def _disaster_blocks(found: fedrel.Disasters) -> Iterator[Block]:
    network = found.services.network
    yield Facts({"Radius": f"{found.radius:g} km", "Services": f"{len(found.services.each):,}"})
    if not found.complete:
        yield Paragraph("The time ran out, so there may be worse places.")
    rows: list[Row] = [
        {
            "Place": Cell(str(rank), rank, shapes=[f"d{rank}", *_shapes(x.services)]),
            "Latitude, longitude": f"{x.place.latitude:.4f}, {x.place.longitude:.4f}",
            "Nearest node": network.title(x.nearest_node),
            "Down": ", ".join(counted(n, y) for y, n in Counter(e.kind for e in x.down).items()),
            "Cut off": Cell(f"{len(x.services):,}", len(x.services)),
            "Services": _some(service.title for service in x.services),
        }
        for rank, x in enumerate(found.each, 1)
    ]
    yield Table(rows, "places", "The worst places", "No two of them overlap.")


def clashes(
    source: Source,
    services: dict[str, Any],
    files: Sequence[Path],
    top: int | None,
    **settings: Any,
) -> Answer:
    """Reads calendars, with the `settings` of `fedrel.read_calendar`, and lists their clashes."""
    network = _read(source, services)
    calendar = calendar_in(files, network, _for_tables(source), **settings)
    source.listener.note(f"Read {', '.join(file.name for file in files)}: {calendar}.")
    source.assumptions += (_OF_WORKS,)
    asked: dict[str, Any] = {"time_limit": source.time.limit, "options": source.options}
    return clashes_answer(fedrel.clashes(network, calendar.works, **services, **asked), top)


def clashes_answer(found: fedrel.Clashes, top: int | None) -> Answer:
    """Shows the `top` clashes, or all."""

    def most(state: State) -> str:
        hours = found.hours(state)
        longest = duration(60 * max(hours.values(), default=0))
        return f"{counted(len(hours), 'service')}, for up to {longest} in all" if hours else "none"

    def blocks() -> Iterator[Block]:
        yield Facts({"Cut off": most("cut off"), "Left unprotected": most("unprotected")})
        rows: list[Row] = [
            {
                "From (UTC)": f"{x.start:%Y-%m-%d %H:%M}",
                "Until": f"{x.end:%Y-%m-%d %H:%M}",
                "Lasts": Cell(duration(60 * x.hours), x.hours),
                "State": _state_cell(x.state),
                "Works": _some(work.name for work in x.works),
                "Services": _some(service.title for service in x.services),
            }
            for x in found.each[: top or None]
        ]
        yield ranked_table(rows, None, len(found.each), key="clashes", title="When they suffer")

    document = Document(blocks, lambda: found.rows(top or None), _OF_CLASHES)
    return Answer(lambda: found.as_dict(top or None), document)


def _read(source: Source, services: dict[str, Any]) -> fedrel.Network:
    """Reads the network and any table of circuits, and completes the `services` with them."""
    table, named = services["circuits"], services["terminals"]
    if table or services["servers"]:
        if source.routing and source.routing.routes:
            raise fedrel.InputError("cannot go with servers or circuits", setting="routes")
        source.routing = None
    network, terminals = source.read(named, also_used=_ALSO_FOR_TABLES)
    check_size(source, network)
    if table:
        source.refuse_an_evaluation()
        services["circuits"] = listed = read_circuit_table(table, network, _for_tables(source))
        source.listener.note(f"Read {table.name}: {counted(len(listed), 'circuit')}.")
        routing = "A circuit's traffic keeps to its routes, or reroutes freely if it has none."
        source.assumptions = (routing, *source.assumptions[1:])
    elif source.own and source.own.hubs and not (named or services["servers"]):
        services["servers"] = source.own.hubs
    elif not services["servers"]:
        services["terminals"] = terminals
    return network


def _for_tables(source: Source) -> Reading:
    return Reading(**{key: source.reading[key] for key in _ALSO_FOR_TABLES})


def _with_map(
    source: Source,
    network: fedrel.Network,
    first: Sequence[Block],
    table: Table,
    services: Iterable[Service],
    damage: Damage,
) -> Document:
    listed = list(services)
    has_clients = len({x.servers for x in listed}) == 1 and len(listed) > 1
    ends = {end for x in listed for end in (*x.servers, *(() if has_clients else x.clients))}
    names = "Map", "Server" if has_clients else "End"
    drawn = map_of(source, network).blocks(lambda x: draw(network, x, ends, damage=damage), names)
    about = source.assumptions, source.title, f"{counts_text(network)}."
    return Document(lambda: [*first, *drawn, table], tuple, (), (), *about)


def _shapes(services: Iterable[Service]) -> list[str]:
    return [
        shape
        for x in services
        for shape in (*(f"n{n}" for n in x.clients), *route_shapes(x.routes))
    ]


def _state_cell(state: State) -> Cell:
    return Cell(state, -STATES.index(state), _STYLES[state])


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    more = [f"{len(listed) - _MOST_NAMED:,} more"] if listed[_MOST_NAMED:] else []
    return "; ".join([*listed[:_MOST_NAMED], *more])
