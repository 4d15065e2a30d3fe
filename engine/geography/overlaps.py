"""Finds where lines run side by side or cross, in time that grows with their length.

The lines are cut into samples. Each sample joins at most one *cluster*, together with the samples
of other lines that lie beside it. So no part of a line is counted twice, and if A lies beside B and
B beside C, all three are in one trench. A coarse pass first drops all that has no line near it.
"""

import math
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from fedrel.engine.errors import InputError
from fedrel.engine.geography.places import Grid, Place, Point, point_of
from fedrel.engine.geography.tracks import Track
from fedrel.engine.graphs.union_find import joined_parts
from fedrel.engine.notices import Remedy

MOST_SAMPLES = 2_500_000
_CHUNK = 20
# A sphere is up to 0.6% off, and people round their coordinates.
_SLACK = 1.05
# These two count samples. A run ends at a longer gap, and one that is no longer is a crossing.
_LONGEST_GAP, _LONGEST_CROSSING = 6, 3


class Run(NamedTuple):
    """Holds one stretch along which the same links lie together."""

    kilometres: Mapping[int, float]
    """How much of each link lies in it."""
    line: Sequence[Place]
    is_crossing: bool


def shared_runs(lines: Mapping[int, Sequence[Sequence[Place]]], width: float) -> list[Run]:
    """Returns where links lie within `width` kilometres of each other, given the pieces of each.

    Links that only meet at their ends, and part at once, share nothing there.
    """
    samples = _Samples(lines, width)
    runs: dict[frozenset[int], list[list[list[int]]]] = {}
    for cluster in samples.clusters():
        own = runs.setdefault(frozenset(map(samples.link, cluster)), [])
        gap = math.dist(samples.point(own[-1][-1][0]), samples.point(cluster[0])) if own else 0
        if not own or gap > (_LONGEST_GAP + 1) * samples.step:
            own.append([])
        own[-1].append(cluster)
    return [samples.run_of(clusters) for own in runs.values() for clusters in own]


class _Samples:
    """Holds the samples that have another link near them, by their numbers."""

    def __init__(self, lines: Mapping[int, Sequence[Sequence[Place]]], width: float) -> None:
        self.step, self._reach = 2 * width, _SLACK * width
        pieces = [(link, Track(x, self.step)) for link, own in lines.items() for x in own if x[1:]]
        self._links = [link for link, track in pieces if track.kilometres]
        self._tracks = [track for _, track in pieces if track.kilometres]
        self._track_of, self._index, self._points = array("i"), array("i"), array("d")
        # A sample is at most one and a half steps long.
        self._radius = self._reach + 0.75 * self.step
        self._grid, self._ends_part = Grid(self._radius), cache(self._parts_from)
        for number, indices in self._contested():
            track = self._tracks[number]
            for index in indices:
                self._grid.add(len(self._index), point := track.point((index + 0.5) * track.step))
                self._track_of.append(number)
                self._index.append(index)
                self._points.extend(point)

    def _contested(self) -> list[tuple[int, range]]:
        """Returns the chunks of samples that may have another link near them."""
        self._check_size(sum(track.count for track in self._tracks) // _CHUNK)
        radius = 1.1 * _CHUNK * self.step + self._reach
        grid, chunks = Grid(radius), list[tuple[int, range, Point]]()
        for number, track in enumerate(self._tracks):
            for first in range(0, track.count, _CHUNK):
                own = range(first, min(first + _CHUNK, track.count))
                grid.add(len(chunks), middle := track.point((first + len(own) / 2) * track.step))
                chunks.append((number, own, middle))
        links = self._links
        found = [
            (number, own)
            for number, own, middle in chunks
            if any(
                links[chunks[x][0]] != links[number] and math.dist(chunks[x][2], middle) <= radius
                for x in grid.near(middle)
            )
        ]
        self._check_size(sum(len(own) for _, own in found))
        return found

    def _check_size(self, count: int) -> None:
        if count > MOST_SAMPLES:
            most = MOST_SAMPLES * self.step
            raise InputError(
                f"at this width, up to {most:,.0f} km of route may lie near others, and "
                f"{most * _CHUNK:,.0f} km in all",
                Remedy("widen it with {}", "corridor"),
                Remedy("give {} if the routes are known to share nothing", "separate", True),
            )

    def link(self, sample: int) -> int:
        """Returns a sample's link."""
        return self._links[self._track_of[sample]]

    def point(self, sample: int) -> Point:
        """Returns a sample's middle."""
        points, first = self._points, 3 * sample
        return points[first], points[first + 1], points[first + 2]

    def clusters(self) -> list[list[int]]:
        """Returns the clusters, in order along the first link of each."""
        found: list[list[int]] = []
        cluster_of = array("i", [-1]) * len(self._index)
        for first in range(len(cluster_of)):
            if cluster_of[first] >= 0:
                continue
            members, links, joined, waiting = [first], {self.link(first)}, -1, [first]
            for sample in waiting:
                beside, has_others = self._beside(sample, links)
                links.update(map(self.link, beside))
                fresh = [x for x in beside if cluster_of[x] < 0]
                joined = max(joined, -1, *(cluster_of[x] for x in beside))
                members += fresh
                # A link that is too far from this sample may yet lie beside one of the others.
                waiting += fresh if has_others else ()
            if len(links) > 1:
                if joined < 0:
                    joined = len(found)
                    found.append([])
                found[joined] += members
                for sample in members:
                    cluster_of[sample] = joined
        return found

    def _beside(self, sample: int, known: set[int]) -> tuple[list[int], bool]:
        """Returns a sample of each further link beside this one, and whether others are near."""
        point, nearest = self.point(sample), dict[int, tuple[float, int]]()
        for other in self._grid.near(point):
            if (link := self._links[self._track_of[other]]) not in known:
                found = math.dist(point, self.point(other)), other
                if link not in nearest or found < nearest[link]:
                    nearest[link] = found
        beside = [x for far, x in nearest.values() if self._touches(sample, x, far)]
        return beside, len(beside) < len(nearest)

    def _touches(self, sample: int, other: int, distance: float) -> bool:
        if distance > self._radius:
            return False
        track, index = self._tracks[self._track_of[other]], self._index[other]
        if distance > self._reach or index in (0, track.count - 1):
            around = (index - 0.5) * track.step, (index + 1.5) * track.step
            if track.distance(self.point(sample), *around) > self._reach:
                return False
        return not any(
            self._ends_part(a, b) and self._ends_part(b, a)
            for a in self._ends_near(sample)
            for b in self._ends_near(other)
        )

    def _ends_near(self, sample: int) -> Iterator[tuple[int, bool]]:
        """Yields the sample's track with each end that it is near, as True for the last."""
        number, index = self._track_of[sample], self._index[sample]
        if index < 2:
            yield number, False
        if index >= self._tracks[number].count - 2:
            yield number, True

    def _parts_from(self, own_end: tuple[int, bool], other_end: tuple[int, bool]) -> bool:
        """Returns whether a track starts where another does, and has left it within two steps."""
        own, other = self._tracks[own_end[0]], self._tracks[other_end[0]]
        start, other_start = own.kilometres * own_end[1], other.kilometres * other_end[1]
        if math.dist(own.point(start), other.point(other_start)) > self._reach:
            return False
        ahead = min(2 * self.step, own.kilometres)
        around = other_start - 2 * ahead, other_start + 2 * ahead
        return other.distance(own.point(abs(start - ahead)), *around) > _SLACK * ahead / 4

    def run_of(self, clusters: Sequence[Sequence[int]]) -> Run:
        """Returns the run that these clusters make up."""
        counts = Counter(self._track_of[sample] for own in clusters for sample in own)
        kilometres = dict.fromkeys(sorted(self._links[number] for number in counts), 0.0)
        for number, count in counts.items():
            kilometres[self._links[number]] += count * self._tracks[number].step
        firsts = ((self._tracks[self._track_of[x[0]]], self._index[x[0]]) for x in clusters)
        line = [track.place((index + 0.5) * track.step) for track, index in firsts]
        longest = (_LONGEST_CROSSING + 0.5) * self.step
        # Short links can lie together from end to end, which is no crossing.
        is_short = all(self._tracks[number].kilometres < longest for number in counts)
        return Run(kilometres, line, min(kilometres.values()) < longest and not is_short)


def places_together(places: Mapping[str, Place], width: float) -> list[list[str]]:
    """Returns the groups of two or more nodes that lie within `width` kilometres of each other."""
    distinct = {at: number for number, at in enumerate(dict.fromkeys(places.values()))}
    points, grid, pairs = [point_of(*at) for at in distinct], Grid(width), list[tuple[int, int]]()
    for number, point in enumerate(points):
        pairs += ((x, number) for x in grid.near(point) if math.dist(points[x], point) <= width)
        grid.add(number, point)
    part_of = {x: k for k, part in enumerate(joined_parts(len(points), pairs)) for x in part}
    groups: dict[int, list[str]] = {}
    for node, at in places.items():
        groups.setdefault(part_of[distinct[at]], []).append(node)
    return [nodes for nodes in groups.values() if len(nodes) > 1]
