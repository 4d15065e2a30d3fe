"""Which links are one-way, and whether two opposite rows are one link or two."""

from collections import Counter
from typing import NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.probability import Probability
from fedrel.formats.draft import Draft, Entry
from fedrel.formats.reading import Reading
from fedrel.formats.text import note

_TRUTHS = dict.fromkeys(("1", "true", "yes", "y"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)
# An export that lacks a few of its return rows doubles the redundancy just the same.
_MOSTLY, _ENOUGH_TO_TELL = 0.8, 10


class StatedLink(NamedTuple):
    source: str
    target: str
    probability: Probability
    risks: tuple[str, ...]
    entry: Entry


def settle_directions(
    links: list[StatedLink], draft: Draft, reading: Reading
) -> tuple[list[StatedLink], bool]:
    """The links, and whether they are directed."""
    if reading.directed:
        return links, True
    one_way = [reading.directed is None and _is_one_way(link.entry, draft) for link in links]
    if any(one_way):
        if reading.both_directions == "merge":
            raise InputError(f"{draft.origin}: the file is directed; to merge, add --undirected")
        # To a search from one source, a link is the same as two independent arcs.
        back = (link for link, single in zip(links, one_way, strict=True) if not single)
        return [*links, *(x._replace(source=x.target, target=x.source) for x in back)], True
    if reading.both_directions == "merge":
        return _merged(links), False
    if reading.both_directions is None:
        try:
            _refuse_doubles(links)
        except InputError as error:
            if not reading.is_for_inspection:
                raise
            note(str(error))
    return links, False


def _is_one_way(entry: Entry, draft: Draft) -> bool:
    if "directed" not in entry.facts:
        return draft.directed
    value, _, heading = entry.facts["directed"]
    if (stated := _TRUTHS.get(str(value).strip().casefold())) is None:
        raise InputError(f"{entry.place}: {heading} must be true or false, not {str(value)[:40]!r}")
    return stated


def _refuse_doubles(links: list[StatedLink]) -> None:
    counts = Counter((link.source, link.target) for link in links if link.source != link.target)
    total = counts.total()
    paired = sum(min(count, counts[b, a]) for (a, b), count in counts.items())
    if paired and (paired == total or paired >= max(_MOSTLY * total, _ENOUGH_TO_TELL)):
        seen = set()
        for link in links:
            if link.source != link.target and (link.target, link.source) in seen:
                raise InputError(
                    f"{link.entry.place}: {link.source} - {link.target} is also listed the other "
                    f"way, as {'every link is' if paired == total else 'most links are'}. Say what "
                    "that means: --both-directions merge if each pair is one link, "
                    "--both-directions parallel if it is two, or --directed"
                )
            seen.add((link.source, link.target))


def _merged(links: list[StatedLink]) -> list[StatedLink]:
    waiting: dict[tuple[str, str, Probability], list[int]] = {}
    kept: list[StatedLink] = []
    for link in links:
        if twins := waiting.get((link.target, link.source, link.probability)):
            twin = twins.pop()
            kept[twin] = kept[twin]._replace(risks=(*kept[twin].risks, *link.risks))
        else:
            waiting.setdefault((link.source, link.target, link.probability), []).append(len(kept))
            kept.append(link)
    single = {(a, b): kept[left[0]] for (a, b, _), left in waiting.items() if left and a != b}
    for (a, b), link in single.items():
        if other := single.get((b, a)):
            raise InputError(
                f"{other.entry.place}: {b} - {a} has the availability {other.probability}, and the "
                f"other direction has {link.probability}; make them agree, or use --directed"
            )
    return kept
