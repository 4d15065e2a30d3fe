"""Answers `fedrel diversity`."""

from dataclasses import replace
from functools import partial

from fedrel.answers.network.report import MOST_ROWS, check_size, counts_text, map_of, network_report
from fedrel.answers.network.source import Source
from fedrel.answers.network.tables import overlap_table
from fedrel.engine.errors import InputError
from fedrel.engine.limits.budget import Budget
from fedrel.engine.model.probability import Probability
from fedrel.engine.notices import counted
from fedrel.engine.rankings import Rankings
from fedrel.formats.notes import withheld_notes
from fedrel.report.cells import result_facts
from fedrel.report.document import Answer, Block, Document, Facts, Paragraph
from fedrel.report.maps.drawing import draw
from fedrel.studies.diversity import Diversity
from fedrel.studies.plain_data import result_as_dict

_KEYS = ("kind", "km", "links", "nodes", "risk", "longitude", "latitude", "unreliability_saved")


def diversity(
    source: Source,
    terminals: list[str] | None,
    any_target: bool,
    target: Probability | None,
    top: int | None,
) -> Answer:
    """Lists the overlaps. A map that cannot be solved as it is gets them without their downtime."""
    try:
        network, ends = source.read(terminals)
    except InputError as error:
        may_go_on = any(x.setting in ("availability", "junctions") for x in error.remedies)
        if not may_go_on or terminals or target or source.name == "-":
            raise
        return _without_downtime(source, error, top)
    check_size(source, network)
    rankings = Rankings(network, ends, any_target, wants_both=source.time.has_report)
    budget = Budget.of(source.time.for_ranking(len(network.risks)), source.options)
    found = Diversity.of(network, rankings.link_importance(budget))

    def report() -> Document:
        return network_report(source, rankings, _facts(found, target))

    return replace(diversity_answer(found, top, target), report=report)


def _without_downtime(source: Source, cause: InputError, top: int | None) -> Answer:
    with withheld_notes():
        network, _ = source.read(is_for_inspection=True)
    check_size(source, network)
    source.listener.note(f"No downtime is given: {cause.notice.worded(source.listener.wording)}.")
    source.assumptions, found = tuple(network.ground.assumptions), Diversity.of(network, None)

    def report() -> Document:
        drawing = partial(draw, network, overlaps=found.overlaps)
        drawn = map_of(source, network).blocks(
            drawing, ("Map", ""), [overlap_table(found, MOST_ROWS)]
        )
        blocks: list[Block] = [_facts(found, None), *drawn]
        about = source.assumptions, source.title, f"{counts_text(network)}."
        return Document(lambda: blocks, tuple, (), (), *about)

    return replace(diversity_answer(found, top), report=report)


def diversity_answer(
    found: Diversity, top: int | None, target: Probability | None = None
) -> Answer:
    """Shows the reliability, and the `top` overlaps or all."""
    listed = overlap_table(found, top) if found.overlaps else Paragraph(_nothing_shared(found))
    blocks: list[Block] = [_facts(found, target), listed]
    judged = result_as_dict(found.result, target) if found.result else {}
    document = Document(lambda: blocks, lambda: found.rows(top), (*_KEYS, "minutes_saved_a_year"))
    verdict = found.result.verdict(target) if found.result and target else None
    return Answer(lambda: judged | found.as_dict(top), document, verdict)


def _facts(found: Diversity, target: Probability | None) -> Facts:
    links, undrawn = found.network.link_count, len(found.undrawn)
    remarks = {"Drawn routes": f"{links - undrawn:,} of {counted(links, 'link')}"}
    remarks["Shared"] = f"{sum(overlap.km for overlap in found.overlaps):,.1f} km"
    return result_facts(found.result, target, remarks) if found.result else Facts(remarks)


def _nothing_shared(found: Diversity) -> str:
    if found.network.ground.is_separate:
        return "The routes were not compared, since they are known to be separate."
    if found.undrawn:
        return "Nothing is known to be shared, but a link whose route is not drawn is unchecked."
    return "No two links share a corridor, cross, or share a building."
