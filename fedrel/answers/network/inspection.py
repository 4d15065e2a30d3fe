"""Answers `fedrel inspect`."""

from collections.abc import Iterable

from fedrel.answers.network.source import Source
from fedrel.report.document import Answer, Document, Facts
from fedrel.studies.structure import structure_of

_MOST_LISTED = 6
_LISTS = (
    "cut_off",
    "bridges",
    "cut_nodes",
    "cut_risks",
    "parallel_links",
    "loops",
    "never_fail",
    "similar_names",
)
_REACH = {
    True: "in reach, with all nodes as terminals",
    False: "out of reach with all nodes as terminals; `fedrel reliability` gives bounds",
    None: "it depends on the source and the target, as the network is directed",
}


def inspect(source: Source) -> Answer:
    """Says what was read, and finds the network's weak points."""
    network, _ = source.read(is_for_inspection=True)
    found, summary = structure_of(network, source.options), source.summary
    rows = {
        "Nodes": f"{len(network.nodes):,}, of which {len(network.node_availability):,} can fail",
        "Links": f"{network.link_count:,}{', one-way' if network.directed else ''}",
        "Shared risks": f"{len(network.risks):,}",
    }
    if summary:
        left_out = [f"{count:,} {reason}" for reason, count in summary.links_left_out.items()]
        rows = {"Format": summary.format, **rows, "Availability": summary.availabilities}
        rows["Links left out"] = ", ".join(left_out) or "none"
        rows["Ignored columns"] = ", ".join(summary.ignored_columns) or "none"
    bridges = zip(found.bridge_ids, map(" - ".join, found.bridges), strict=True)
    rows |= {
        "Parts": f"{found.parts:,}",
        "Outside the largest part": _examples(found.cut_off),
        "Bridges": _examples(f"{own} ({ends})" if own else ends for own, ends in bridges),
        "Cut nodes": _examples(found.cut_nodes),
        "Risks that cut it": _examples(found.cut_risks),
        "Parallel links": _examples(map(" - ".join, found.parallel_links)),
        "Links to the same node": _examples(found.loops),
        "Links that never fail": _examples(map(" - ".join, found.never_fail)),
        "Similar names": _examples(map(" / ".join, found.similar_names)),
        "An exact result": _REACH[found.exact_in_reach],
    }
    read = summary.as_dict() if summary else {}
    document = Document(lambda: [Facts({}, rows)], lambda: records, ("finding", "name"))
    records = (
        {"finding": kind, "name": name if isinstance(name, str) else " - ".join(name)}
        for kind in _LISTS
        for name in getattr(found, kind)
    )
    return Answer(lambda: read | found.as_dict(), document)


def _examples(found: Iterable[str]) -> str:
    items = list(found)
    more = "; ..." if len(items) > _MOST_LISTED else ""
    return f"{len(items):,}: {'; '.join(items[:_MOST_LISTED])}{more}" if items else "none"
