"""Makes links of the lines on a map that name no ends, by what lies at them and along them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from fedrel.engine.geography.places import Place, kilometres_between, length_of
from fedrel.engine.graphs.union_find import joined_parts
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.draft import Draft, Route
from fedrel.formats.drafts.quantities import Fact, Facts
from fedrel.formats.notes import log_notice
from fedrel.formats.readers.plane import Index, nearest_on, part_of
from fedrel.formats.reading import Reading

_TOUCHING_KM = 0.025
# A gap may be a slip of the hand if it is below both of these: kilometres, and a part of the line.
_NEAR_KM, _NEAR_PART = 0.5, 0.05
_SEGMENTS_AT_A_TIME = 16


class Line(NamedTuple):
    """Holds a feature's pieces, each as its positions, with its facts and its place in the file."""

    pieces: list[list[Place]]
    facts: Facts
    place: str
    folder: str
    is_one_feature: bool = True


class _Stretch(NamedTuple):
    start: str
    end: str
    positions: list[Place]


def name_of(at: Place) -> str:
    """Returns the name of a node that has none but its position."""
    return f"{at.longitude:.5f} {at.latitude:.5f}"


def _wrapped(at: Place) -> Place:
    return Place(-180.0, at.latitude) if at.longitude == 180 else at


class Joiner:
    """Joins lines to the map's points, which `points` names by position, and to each other."""

    def __init__(
        self, draft: Draft, points: Mapping[Place, str], lines: Sequence[Line], reading: Reading
    ) -> None:
        self._draft, self._lines, self._how = draft, lines, reading.junctions
        self._only_warns = reading.is_for_inspection
        self._nodes = {_wrapped(at): name for at, name in points.items()}
        """The position of each node, which grows by the ends that lie at no point."""
        self._free: dict[str, Place] = {}
        self._gaps: dict[str, float] = {}
        """How near to another line each of those ends may lie without doubt."""
        ends = {_wrapped(x[i]) for line in lines for x in line.pieces for i in (0, -1)}
        self._index = Index(self._nodes.keys() | ends)
        self._joints = dict(self._find_joints())
        self._stretches = [[self._stretch(x, i) for x in own.pieces] for i, own in enumerate(lines)]
        self._degrees = Counter(end for own in self._stretches for x in own for end in x[:2])

    def add_links(self) -> None:
        """Adds a link for each stretch of a line from one node or branch to the next."""
        split = [
            [part for stretch in own for part in self._split(stretch, own, line.place)]
            for line, own in zip(self._lines, self._stretches, strict=True)
        ]
        degrees = Counter(end for own in split for x in own for end in x[:2])
        draft, passable = self._draft, {name for name in self._free if degrees[name] == 2}
        for line, own in zip(self._lines, split, strict=True):
            if line.is_one_feature:
                self._check_is_whole(own, line.place)
            whole = Route.of(line.pieces, line.pieces)
            for start, end, positions in _chained(own, passable):
                for name in (x for x in (start, end) if x not in draft.nodes):
                    draft.add_node(name, self._free[name]._asdict().items(), line.place)
                route = whole._replace(pieces=[positions], kilometres=length_of(positions))
                if not line.is_one_feature:
                    route = Route.of(route.pieces, route.pieces)
                draft.numbers.samples.append(facts := line.facts | {"route": Fact(route, "", "")})
                draft.links.append((start, end, facts, line.place, None))

    def _find_joints(self) -> Iterator[tuple[tuple[int, Place], str]]:
        """Yields a node for each line's end that only leads on to the next piece of its own route.

        Two routes in one trench may both have a joint at one manhole, and are not joined there.
        """
        lines_at: dict[Place, list[int]] = {}
        for number, line in enumerate(self._lines):
            for at in (_wrapped(piece[i]) for piece in line.pieces for i in (0, -1)):
                lines_at.setdefault(at, []).append(number)
        has_folders, seen = len({line.folder for line in self._lines}) > 1, set[Place]()
        for at in (x for x in lines_at if x not in seen):
            near = self._index.around([at], _TOUCHING_KM)
            seen.update(here := [x for x in near if kilometres_between(at, x) <= _TOUCHING_KM])
            ends = [(line, x) for x in here for line in lines_at.get(x, ())]
            owners: list[object] = [line for line, _ in ends]
            if set(Counter(owners).values()) != {2} and has_folders:
                owners = [self._lines[line].folder for line, _ in ends]
            if set(Counter(owners).values()) == {2} and self._nodes.keys().isdisjoint(here):
                names = {x: name_of(at) + "'" * k for k, x in enumerate(dict.fromkeys(owners))}
                self._free |= dict.fromkeys(names.values(), at)
                yield from zip(ends, map(names.__getitem__, owners), strict=True)

    def _stretch(self, piece: list[Place], line: int) -> _Stretch:
        start, end = (
            self._joints.get((line, _wrapped(at)))
            or self._node_at(at, piece, self._lines[line].place)
            for at in (piece[0], piece[-1])
        )
        return _Stretch(start, end, piece)

    def _node_at(self, at: Place, piece: list[Place], place: str) -> str:
        if (at := _wrapped(at)) in self._nodes:
            return self._nodes[at]
        gap = max(min(_NEAR_KM, _NEAR_PART * length_of(piece)), _TOUCHING_KM)
        known = (x for x in self._index.around([at], gap) if x in self._nodes)
        nearby = ((kilometres_between(at, x), self._nodes[x]) for x in known)
        distance, name = min(nearby, default=(1, ""))
        what = f"ends {distance * 1000:.0f} m from"
        if distance <= _TOUCHING_KM or (distance <= gap and self._joins(what, name, place)):
            return name
        name = self._nodes[at] = name_of(at)
        self._free[name], self._gaps[name] = at, gap
        return name

    def _joins(self, what: str, name: str, place: str) -> bool:
        if self._how is not None:
            return self._how == "join"
        node = f"the end of a line at {name}" if name in self._free else f"the node {name[:80]!r}"
        error = self._draft.error(
            place,
            f"the line {what} {node}",
            Remedy("give {} if such places are joined", "junctions", "join"),
            Remedy("{} if they are not", "junctions", "apart"),
        )
        if not self._only_warns:
            raise error
        log_notice(error.notice)
        self._how = "apart"
        return False

    def _split(self, stretch: _Stretch, siblings: list[_Stretch], place: str) -> Iterator[_Stretch]:
        """Cuts a stretch at the nodes along it. A branch of its own line is always joined."""
        line, stops = stretch.positions, [(0.0, stretch.start)]
        for name, (_, along) in self._passed(stretch).items():
            is_a_branch = name in self._free and any(name in x[:2] for x in siblings)
            if is_a_branch or self._joins("passes", name, place):
                stops.append((along, name))
        for (start, a), (end, b) in pairwise([*sorted(stops), (len(line) - 1, stretch.end)]):
            yield _Stretch(a, b, part_of(line, start, end))

    def _passed(self, stretch: _Stretch) -> dict[str, tuple[float, float]]:
        """Returns the other nodes by a stretch, with their distances from it and along it."""
        line, found = stretch.positions, dict[str, tuple[float, float]]()
        for first in range(0, len(line) - 1, _SEGMENTS_AT_A_TIME):
            part = line[first : first + _SEGMENTS_AT_A_TIME + 1]
            for at in self._index.around(part, _NEAR_KM):
                name = self._nodes.get(at, stretch.start)
                # A straight line shows no route, so it may cross a point that has its own lines.
                is_sketched = len(line) == 2 and name not in self._free and self._degrees[name]
                if name in stretch[:2] or is_sketched:
                    continue
                distance, along = nearest_on(part, at)
                gap = self._gaps.get(name, 0) if self._degrees[name] == 1 else 0
                if distance <= max(gap, _TOUCHING_KM) and 0 < first + along < len(line) - 1:
                    found[name] = min(found.get(name, (1.0, 0.0)), (distance, first + along))
        return found

    def _check_is_whole(self, stretches: list[_Stretch], place: str) -> None:
        numbers: dict[str, int] = {}
        ends = [[numbers.setdefault(end, len(numbers)) for end in x[:2]] for x in stretches]
        if len(stretches) > 1 and len(joined_parts(len(numbers), ((a, b) for a, b in ends))) > 1:
            cause = "the line's pieces do not meet"
            raise self._draft.error(place, cause, "join them", "give it a start and an end")


def _chained(stretches: list[_Stretch], passable: set[str]) -> Iterator[_Stretch]:
    """Joins the stretches of one line end to end, wherever they meet at a `passable` node."""
    at: dict[str, list[int]] = {}
    for number, stretch in enumerate(stretches):
        for end in passable.intersection(stretch[:2]):
            at.setdefault(end, []).append(number)
    used: set[int] = set()
    for number, (start, end, positions) in enumerate(stretches):
        if number in used:
            continue
        used.add(number)
        chain, positions = [number], list(positions)
        for _ in range(2):
            while (other := next((i for i in at.get(end, ()) if i not in used), None)) is not None:
                used.add(other)
                chain.append(other)
                a, b, more = stretches[other]
                end, more = (b, more) if a == end else (a, more[::-1])
                positions += more[1:] if more[0] == positions[-1] else more
            start, end, positions = end, start, positions[::-1]
        # Two routes of one name between the same two ends are no loop.
        is_a_ring = start == end and start in passable
        yield from (stretches[i] for i in chain) if is_a_ring else [_Stretch(start, end, positions)]
