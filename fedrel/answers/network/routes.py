"""Answers `fedrel routes` and `fedrel circuits`."""

import shlex
from collections import Counter
from dataclasses import replace
from pathlib import Path

import fedrel
from fedrel.answers.network.report import MOST_ROWS, check_size, counts_text, map_of, network_report
from fedrel.answers.network.source import Source
from fedrel.answers.network.tables import route_shapes, route_table, shared_text
from fedrel.engine.model.probability import Probability
from fedrel.engine.notices import counted
from fedrel.engine.rankings import Rankings
from fedrel.formats.circuits import read_circuit_table
from fedrel.formats.reading import Reading
from fedrel.report.cells import ranked_table, result_cells
from fedrel.report.document import (
    Answer,
    Block,
    Cell,
    Document,
    Facts,
    Row,
    Table,
    verdict_cell,
    worst_of,
)
from fedrel.report.maps.drawing import draw
from fedrel.report.words.figures import percentage
from fedrel.studies.plain_data import result_as_dict

_ALSO_FOR_CIRCUITS = ("encoding", "hidden_rows")
_SERVICES = {
    "unprotected": "Unprotected, on the best route",
    "protected": "Protected, on these routes",
    "rerouted": "Rerouted freely",
}


def routes(source: Source, terminals: list[str], target: Probability | None) -> Answer:
    """Proposes a pair of routes. The target is judged on that pair."""
    network = _read(source, "Protected traffic keeps to its routes, and switches at once.")
    seconds = source.time.for_answer()
    found = fedrel.find_routes(network, terminals, time_limit=seconds, options=source.options)

    def report() -> Document:
        facts, _, comparison = _pair_blocks(found, target)
        page = network_report(source, Rankings(found.network, terminals), facts)
        blocks = [facts, comparison, *list(page.blocks())[1:]]
        return replace(page, blocks=lambda: blocks, assumptions=source.assumptions)

    return replace(pair_answer(found, target), report=report)


def pair_answer(found: fedrel.RoutePair, target: Probability | None = None) -> Answer:
    """Shows a pair of routes, and the service with no protection, with it, and on the mesh."""
    data = found.as_dict() | {"protected": result_as_dict(found.protected, target)}
    document = Document(lambda: _pair_blocks(found, target), found.rows)
    return Answer(lambda: data, document, target and found.protected.verdict(target))


def _pair_blocks(found: fedrel.RoutePair, target: Probability | None) -> tuple[Facts, Table, Table]:
    flags = (f"--route {shlex.quote(','.join(map(_quoted, x)))}" for x in found.routes)
    quality = "proven best" if found.optimal else "the best found in time; a better one may exist"
    remarks = {"Routes": " ".join(flags), "Both need": shared_text(found.shared), "Pair": quality}
    if len(found.network.routes) == 1:
        lack = "no other route exists" if found.optimal else "no other route was found in time"
        remarks = {"Routes": remarks["Routes"], "Protection": f"none: {lack}"}
    rows = [
        {"Service": _SERVICES[x], **result_cells(y, target)} for x, y in found.results().items()
    ]
    return Facts({}, remarks), route_table(found.network), Table(rows, "services", "Side by side")


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""')) if {",", '"'} & set(name) else name


def circuits(source: Source, table: Path, target: Probability | None, top: int | None) -> Answer:
    """Reads a table of circuits, and judges each."""
    routing = "A circuit's traffic keeps to its routes, or reroutes freely if it has none."
    network = _read(source, routing, _ALSO_FOR_CIRCUITS)
    reading = Reading(**{key: source.reading[key] for key in _ALSO_FOR_CIRCUITS})
    listed = read_circuit_table(table, network, reading)
    source.listener.note(f"Read {table.name}: {counted(len(listed), 'circuit')}.")
    found = fedrel.circuits(
        network, listed, target=target, time_limit=source.time.for_answer(), options=source.options
    )

    def report() -> Document:
        ends = set(network.numbers_of(end for x in found.each for end in x.ends))
        drawn = map_of(source, network).blocks(
            lambda x: draw(network.keeping_to(()), x, ends), ("Map", "End of a circuit")
        )
        blocks: list[Block] = [*_circuit_blocks(found, MOST_ROWS), *drawn]
        title, summary = source.title, f"{counts_text(network)}."
        return Document(
            lambda: blocks, assumptions=source.assumptions, title=title, summary=summary
        )

    return replace(circuits_answer(found, top), report=report)


def circuits_answer(found: fedrel.Circuits, top: int | None) -> Answer:
    """Shows the `top` least reliable circuits, or all. The verdict is on all of them."""
    document = Document(lambda: _circuit_blocks(found, top), lambda: found.rows(top))
    return Answer(lambda: found.as_dict(top), document, worst_of(x.verdict for x in found.each))


def _circuit_blocks(found: fedrel.Circuits, top: int | None) -> tuple[Facts, Table]:
    verdicts = Counter(x.verdict for x in found.each if x.verdict)
    counts = {f"Targets {name}": f"{count:,}" for name, count in sorted(verdicts.items())}
    facts = Facts({"Circuits": f"{len(found.each):,}", **counts})
    rows = (_circuit_cells(found.network, x, bool(verdicts)) for x in found.each[:top])
    about = {"key": "circuits", "title": "Circuits", "caption": "The least reliable first."}
    return facts, ranked_table(rows, None, len(found.each), **about)


def _circuit_cells(network: fedrel.Network, found: fedrel.CircuitResult, is_judged: bool) -> Row:
    shapes = [f"n{end}" for end in network.numbers_of(found.ends)] + route_shapes(found.routes)
    judged = {"Target": percentage(found.target) if found.target else ""}
    return {
        "Circuit": Cell(found.name, shapes=shapes),
        "Ends": " - ".join(map(network.title, found.ends)),
        "Routes": str(len(found.routes) or "free"),
        **result_cells(found.result),
        **({**judged, "Verdict": verdict_cell(found.verdict)} if is_judged else {}),
        "All routes need": shared_text(found.shared) if len(found.routes) > 1 else "",
    }


def _read(source: Source, routing: str, also_used: tuple[str, ...] = ()) -> fedrel.Network:
    """Reads the network for a command whose own sentence says how traffic is routed."""
    network, _ = source.read(also_used=also_used)
    source.refuse_an_evaluation()
    check_size(source, network)
    source.assumptions = (routing, *source.assumptions[1:])
    return network
