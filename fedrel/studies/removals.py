"""Derives the results of taking down many elements, each alone, from a few backward passes.

With an element of availability p and importance B down, the unreliability rises by p B. A node or a
group of links gets an importance as a shared risk that never happens.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from fedrel.engine.errors import MemoryLimitError, TooWideError
from fedrel.engine.exact.core import solve
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph, Risk
from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability
from fedrel.engine.model.problem import Problem
from fedrel.studies.subject import Change, Subject

# A pass takes as long as several solves, so it serves no fewer changes than this.
_LEAST_CHANGES = 16
# What a solve takes apart from the core's own estimate.
_SECONDS_A_SOLVE, _SECONDS_A_LINK = 1e-4, 1e-6
# A difference that is smaller than this fraction of its terms has too few digits.
_LEAST_FRACTION = 1e-5


class _Removal(NamedTuple):
    change: Change
    links: tuple[int, ...]
    stub: Probability = CERTAIN
    """A node that need not stay connected keeps one link, and this is the probability that it and
    that link work. A leaf is only such a factor of the result, so it is divided out."""


def derived_results(
    service: Subject, changes: Sequence[Change], options: Options, most_seconds: float
) -> dict[Change, Probability]:
    """Returns the exact results of those changes for which that is quicker than a solve each.

    The changes must only take things down. Raises a LimitError if the network itself is too wide.
    """
    graph = service.graph
    if service.clients or graph.directed or graph.routes or len(changes) < _LEAST_CHANGES:
        return {}
    ((problem, _),) = service.problems()
    plain = solve(*problem, options, most_seconds=most_seconds)
    seconds = plain.estimated_seconds + _SECONDS_A_SOLVE + _SECONDS_A_LINK * graph.link_count
    found = {Change(): plain.probability}
    for group in _groups(list(_removals(service, changes)), plain.width):
        if len(group) >= _LEAST_CHANGES:
            with suppress(TooWideError, MemoryLimitError):
                allowed = min(most_seconds, seconds * len(group))
                found.update(_derived(problem, plain.probability, group, options, allowed))
    return found


def _removals(service: Subject, changes: Sequence[Change]) -> Iterator[_Removal]:
    """Yields the changes that amount to taking some links down."""
    graph, terminals = service.graph, set(service.terminals or ())
    for change in changes:
        if not change.removed_nodes:
            yield _Removal(change, tuple(link for link, _ in change.altered))
        elif not change.altered and len(change.removed_nodes) == 1:
            (node,) = change.removed_nodes
            links = [x for x in service.links_at[node] if graph.sources[x] != graph.targets[x]]
            if service.terminals is not None:
                if node not in terminals:
                    yield _Removal(change, tuple(links))
            elif plain := [link for link in links if link not in graph.risks_of]:
                kept = max(plain, key=graph.up.__getitem__)
                stub = graph.probability(kept).in_series(graph.failing_nodes.get(node, CERTAIN))
                if stub.up > _LEAST_FRACTION:
                    yield _Removal(change, tuple(x for x in links if x != kept), stub)


def _groups(removals: list[_Removal], width: int) -> list[list[_Removal]]:
    """Shares out the removals among passes. Each risk in a table doubles its work, so those that
    need one are spread at random over enough passes that a table has about two."""
    several = [x for x in removals if len(x.links) > 1]
    random.Random(0).shuffle(several)
    count = max(width // 2, 1)
    return [[x for x in removals if len(x.links) <= 1], *(several[i::count] for i in range(count))]


def _derived(
    problem: Problem,
    before: Probability,
    removals: list[_Removal],
    options: Options,
    most_seconds: float,
) -> Iterator[tuple[Change, Probability]]:
    """Yields the results that keep their digits."""
    graph, terminals = problem
    risks = (Risk(CERTAIN, x.links) for x in removals if len(x.links) > 1)
    extended = replace(graph, risks=(*graph.risks, *risks))

    def rises(given: Graph) -> list[float]:
        found = solve(given, terminals, options, importance=True, most_seconds=most_seconds)
        of_risks = iter(found.importance[graph.element_count :])
        return [
            next(of_risks)
            if x.links[1:]
            else sum(given.up[k] * found.importance[k] for k in x.links)
            for x in removals
        ]

    doubtful = []
    for position, ((change, _, stub), rise) in enumerate(
        zip(removals, rises(extended), strict=True)
    ):
        up, down = before.up - rise, before.down + rise
        if up < _LEAST_FRACTION:
            doubtful.append(position)
        elif down - stub.down >= _LEAST_FRACTION * stub.down:
            yield (
                change,
                Probability(min(up / stub.up, 1.0), min((down - stub.down) / stub.up, 1.0)),
            )
    if doubtful and before.up:
        # Where all that can work does, the rise is 1 if the removal parts the terminals, or else 0.
        parts = rises(_flawless(extended))
        doubtful = [position for position in doubtful if parts[position]]
    yield from ((removals[position].change, IMPOSSIBLE) for position in doubtful)


def _flawless(graph: Graph) -> Graph:
    """Returns the graph in which everything that can work always does."""
    flawless = graph.with_links([])
    for link, up in enumerate(graph.up):
        flawless.up[link], flawless.down[link] = CERTAIN if up else IMPOSSIBLE
    return replace(
        flawless,
        failing_nodes={node: x for node, x in graph.failing_nodes.items() if not x.up},
        risks=tuple(
            Risk(CERTAIN if chance.up else IMPOSSIBLE, links) for chance, links in graph.risks
        ),
    )
