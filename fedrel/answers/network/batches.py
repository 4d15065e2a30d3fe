"""Answers `fedrel pairs` and `fedrel sweep`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import fedrel
from fedrel.answers.network.report import MOST_ROWS
from fedrel.answers.network.source import Source
from fedrel.engine.model.probability import CERTAIN, Probability
from fedrel.report.cells import downtime_cell, result_cells
from fedrel.report.document import Answer, Block, Document, Paragraph, Table, worst_of
from fedrel.report.words.figures import percentage
from fedrel.studies.plain_data import exact_columns
from fedrel.studies.sweeps import even_in_nines

_PAIRS_IN_TEXT = 20


def pairs(source: Source, top: int | None, target: Probability | None, **settings: Any) -> Answer:
    """Takes the `settings` of `fedrel.all_pairs`."""
    network, _ = source.read()
    source.refuse_to_judge(target)
    found = fedrel.all_pairs(network, options=_in_time(source), **settings)
    page = pairs_answer(found, MOST_ROWS if top is None else top, target).document
    return replace(pairs_answer(found, top, target), report=lambda: source.titled(page))


def _in_time(source: Source) -> fedrel.Options:
    seconds = source.time.without_map().for_answer()
    return source.options.within(seconds) if seconds else source.options


def pairs_answer(found: fedrel.Pairs, top: int | None, target: Probability | None = None) -> Answer:
    """Shows the `top` pairs, or all for 0. By default the text has a few, and the data all."""

    def blocks() -> Iterator[Block]:
        title = found.network.title
        worst = found.worst(_PAIRS_IN_TEXT if top is None else top or None)
        yield Table(
            [{"From": title(a), "To": title(b), **result_cells(x, target)} for a, b, x in worst]
        )
        mean = downtime_cell(found.mean_unreliability)
        yield Paragraph(f"The mean downtime of all {len(found):,} pairs is {mean} a year.")

    document = Document(blocks, lambda: found.rows(top or None))
    return judged(lambda: found.as_dict(top or None), document, [found.worst(1)[0][2]], target)


def judged(
    as_dict: Callable[[], dict[str, Any]],
    document: Document,
    results: Iterable[fedrel.Result],
    target: Probability | None,
) -> Answer:
    """Returns an answer whose verdict is the worst of these results'."""
    if not target:
        return Answer(as_dict, document)
    verdict = worst_of(result.verdict(target) for result in results)
    more = {"target": {"availability": target.up, "verdict": verdict}}
    return Answer(lambda: as_dict() | more, document, verdict)


def sweep(
    source: Source,
    terminals: list[str] | None,
    availabilities: list[fedrel.Probability] | None,
    steps: int | None,
    scales: list[float] | None,
    target: Probability | None,
    **settings: Any,
) -> Answer:
    """Takes the `settings` of `fedrel.sweep`. `steps` spreads points between two availabilities."""
    if steps:
        ends = availabilities or []
        if len(ends) != 2 or not all(end.down for end in ends):
            raise fedrel.InputError(
                "needs two availabilities below 1, the first and the last", setting="steps"
            )
        availabilities = even_in_nines(ends[0], ends[1], steps)
    network, terminals = source.read(
        terminals, any_availability=CERTAIN if availabilities else None
    )
    source.refuse_to_judge(target)
    asked: dict[str, Any] = {"availabilities": availabilities, "scales": scales}
    results = fedrel.sweep(network, terminals, options=_in_time(source), **asked, **settings)
    points = [({"Links at": percentage(x)}, {"availability": x.up}) for x in availabilities or ()]
    points += [({"Scale": f"{scale:.12g}"}, {"scale": scale}) for scale in scales or ()]
    rows = list(zip(points, results, strict=True))
    document = Document(
        lambda: [Table([{**shown, **result_cells(result, target)} for (shown, _), result in rows])],
        lambda: (keys | exact_columns(result) for (_, keys), result in rows),
    )
    return judged(lambda: fedrel.sweep_as_dict(results, **asked), document, results, target)
