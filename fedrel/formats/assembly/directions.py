"""Decides which links are one-way, and whether two opposite rows are one link or two."""

from collections import Counter
from operator import eq, mul
from typing import Any, NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import Probability
from fedrel.engine.notices import Remedy
from fedrel.formats.assembly.failure_data import unread_time
from fedrel.formats.drafts.draft import Draft, DraftLink, ports_of
from fedrel.formats.drafts.statuses import TRUTHS
from fedrel.formats.notes import log_notice
from fedrel.formats.reading import Reading

# This keeps the time linear for a file with very many parallel links.
_MOST_COMPARED = 100
TO_MEND_OPPOSITES = Remedy("make them agree"), Remedy("use {}", "directed", True)


class StatedLinks(NamedTuple):
    """The links of a file, as one list for each of their properties."""

    names: list[str]
    """The nodes' names, by the numbers that `sources` and `targets` hold."""
    sources: list[int]
    targets: list[int]
    probabilities: list[Probability]
    risks: list[tuple[str, ...]]
    places: list[str]
    repair_hours: list[float | None]
    ids: list[str]
    rows: list[DraftLink]

    def at(self, positions: list[int]) -> "StatedLinks":
        """Returns the links at these positions."""
        columns: list[Any] = [[column[i] for i in positions] for column in self[1:]]
        return StatedLinks(self.names, *columns)

    def title(self, link: int) -> str:
        """Returns a link's two ends as text."""
        return f"{self.names[self.sources[link]]} - {self.names[self.targets[link]]}"


def is_one_way(link: DraftLink, draft: Draft) -> bool:
    """Returns whether a link is one-way, by its own attribute or else by its file."""
    if "directed" not in link[2]:
        return draft.directed
    value, _, heading = link[2]["directed"]
    if (stated := TRUTHS.get(str(value).strip().casefold())) is None:
        raise draft.error(link[3], f"{heading} must be true or false, not {str(value)[:40]!r}")
    return stated


def settle_directions(
    links: StatedLinks, one_way: list[bool], draft: Draft, reading: Reading
) -> tuple[StatedLinks, bool]:
    """Returns the links, and whether they are directed."""
    if reading.directed:
        return links, True
    count = len(one_way)
    two_way = [i for i in range(count) if not one_way[i]]
    if reading.both_directions == "merge":
        if not two_way:
            remedy = Remedy("to merge, add {}", "directed", False)
            raise InputError("the file is directed", remedy, place=draft.origin)
        links = _merged(links, two_way, draft)
    elif reading.both_directions is None:
        try:
            _refuse_doubles(links, two_way, draft)
        except InputError as error:
            if not reading.is_for_inspection:
                raise
            log_notice(error.notice)
    merged = set(draft.opposites.values())
    if len(two_way) == count and not merged:
        return links, False
    kept = [i for i in range(count) if i not in merged]
    if len(two_way) == count:
        return links.at(kept), False
    # To a search from one source, a link is the same as two independent arcs.
    draft.two_way, count = [i for i in two_way if i not in merged], len(kept)
    arcs = links.at([*kept, *draft.two_way])
    arcs.sources[count:], arcs.targets[count:] = arcs.targets[count:], arcs.sources[count:]
    return arcs, True


def _refuse_doubles(links: StatedLinks, two_way: list[int], draft: Draft) -> None:
    """Raises InputError if most links are listed in both directions, with no ports to part them."""
    sources, targets = links.sources, links.targets
    # Opposite links have the same product of ends, so many different products rule them out.
    products, loops = len(set(map(mul, sources, targets))), sum(map(eq, sources, targets))
    if len(two_way) == len(sources) and products - loops > 0.75 * len(two_way):
        return
    pairs = {i: (sources[i], targets[i]) for i in two_way if sources[i] != targets[i]}
    counts = Counter(pair for i, pair in pairs.items() if len(ports_of(draft.links[i])) < 2)
    paired = sum(min(count, counts.get((b, a), 0)) for (a, b), count in counts.items())
    seen = set()
    for link, (a, b) in pairs.items() if 2 * paired > len(pairs) else ():
        if (b, a) in seen:
            raise draft.error(
                links.places[link],
                f"{links.title(link)} is also listed the other way, as "
                f"{'every link is' if paired == len(pairs) else 'most links are'}",
                Remedy("give {} if each pair is one link", "both_directions", "merge"),
                Remedy("{} if it is two", "both_directions", "parallel"),
                Remedy("{} if links are one-way", "directed", True),
            )
        seen.add((a, b))


def _merged(links: StatedLinks, two_way: list[int], draft: Draft) -> StatedLinks:
    """Pairs opposite links in `draft.opposites`, and gives the first of each the risks of both."""
    waiting: dict[tuple[int, int, Probability], list[int]] = {}
    risks, hours, disagreeing = list(links.risks), list(links.repair_hours), []
    for link in two_way:
        a, b, chance = links.sources[link], links.targets[link], links.probabilities[link]
        if opposites := waiting.get((b, a, chance)):
            twin = _take_opposite(opposites, hours, hours[link])
            draft.opposites[twin] = link
            risks[twin] += risks[link]
            if hours[twin] is None:
                hours[twin] = hours[link]
            elif hours[link] not in (None, hours[twin]):
                hours[twin] = None
                disagreeing.append(link)
        else:
            waiting.setdefault((a, b, chance), []).append(link)
    single = {(a, b): left[0] for (a, b, _), left in waiting.items() if left and a != b}
    for (a, b), link in single.items():
        if (other := single.get((b, a))) is not None:
            raise draft.error(
                links.places[other],
                f"{links.title(other)} has the availability {links.probabilities[other]}, and the "
                f"other direction has {links.probabilities[link]}",
                *TO_MEND_OPPOSITES,
            )
    if disagreeing:
        place = draft.place_of(links.places[disagreeing[0]])
        log_notice(unread_time("the other direction has a different one", place))
    return links._replace(risks=risks, repair_hours=hours)


def _take_opposite(opposites: list[int], hours: list[float | None], wanted: float | None) -> int:
    """Removes and returns the last of these links, or a recent one with the wanted repair time."""
    recent = range(-1, -1 - min(len(opposites), _MOST_COMPARED), -1)
    return opposites.pop(next((i for i in recent if hours[opposites[i]] == wanted), -1))
