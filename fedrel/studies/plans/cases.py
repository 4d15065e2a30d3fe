"""Divides a network's failures into cases that exclude each other, whatever is bought.

Each case is a set of the network's own elements that is down. The service is then down too, unless
offers mend all the cuts among those elements. Every figure here is a lower bound.
"""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fedrel.engine.model.graph import Graph
from fedrel.studies.plans.cut_pool import Cut, CutPool
from fedrel.studies.plans.offers import Chosen

Floats: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = NDArray[np.intp]

_ROUNDING = 1e-9
_MOST_CUTS_A_CASE = 24
# Of two cuts that are as likely, the one that fewer offers could mend gives the better bound.
_TIE_BREAK = 1e-3


class Cases:
    """Holds the cases, each with its probability and its cuts.

    Where two cuts fail together, the case goes to the one that `best` mends less. So the bound is
    tightest for sets like that one.
    """

    def __init__(self, pool: CutPool, offer_count: int, best: Chosen) -> None:
        grouped = [_by_elements(cuts) for cuts in pool.cuts]
        groups = [cuts for own in grouped for cuts in own.values()]
        self._case_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        self._owners = np.array(pool.owners, np.intp)
        self._of_parts = np.zeros((len(self._case_of), len(pool.owners)))
        self._of_offers = np.zeros((len(self._case_of), offer_count))
        pairs, row = list[tuple[int, ...]](), 0
        for cuts in groups:
            pairs += permutations(range(row, row + len(cuts)), 2)
            for cut in cuts:
                for part, factor in cut.factors:
                    self._of_parts[row, part] = factor
                    self._of_offers[row, pool.owners[part]] += factor
                row += 1
        self._pairs = np.array(pairs, np.intp).reshape(-1, 2)
        self.mends = -np.expm1(self._of_offers)
        """The probability that each offer mends each cut."""
        unmended, first = np.bincount(self._case_of, self._unmended(best, 0.0)), 0
        masses, members, counts = [np.zeros(0)], [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        for own, weight in zip(grouped, pool.weights, strict=True):
            if own:
                mass, within = _masses([*own], pool.graph, unmended[first : first + len(own)])
                masses.append(weight * mass)
                members.append(first + within.nonzero()[1])
                counts.append(within.sum(1))
            first += len(own)
        self._masses, self._members = np.concatenate(masses), np.concatenate(members)
        sizes = np.concatenate(counts)
        self._starts = sizes.cumsum() - sizes

    def least_loss(self, chosen: Chosen) -> float:
        """Returns a lower bound on the loss of one set."""
        return float(self.weights(chosen, np.zeros(0, np.intp))[0].sum())

    def weights(self, chosen: Chosen, free: Numbers) -> tuple[Floats, Floats]:
        """Returns each cut's loss under a set, and the part that all free offers would leave."""
        floors = self._of_offers[:, free].sum(1)
        if not len(floors):
            return floors, floors
        unmended = self._unmended(chosen, _TIE_BREAK * floors)
        # A case may use the cuts of any one case that it contains.
        order = np.bincount(self._case_of, unmended * np.exp(_TIE_BREAK * floors)).argsort()
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        likeliest = order[np.maximum.reduceat(ranks[self._members], self._starts)]
        masses = np.bincount(likeliest, self._masses, len(order)).astype(np.float64)
        return masses[self._case_of] * unmended, np.exp(floors)

    def _unmended(self, chosen: Chosen, preference: Floats | float) -> Floats:
        """Returns how likely each cut is to be the first of its case that the set does not mend."""
        logarithms = self._of_offers[:, sorted(chosen)].sum(1)
        found: Floats = np.exp(logarithms)
        if len(self._pairs):
            keys, (own, other) = logarithms + preference, self._pairs.T
            is_later = (keys[own] < keys[other]) | ((keys[own] == keys[other]) & (own > other))
            own, other = own[is_later], other[is_later]
            bought = self._of_parts[:, np.isin(self._owners, sorted(chosen))]
            also_unmended = np.exp(np.minimum(bought[other] - bought[own], 0).sum(1))
            np.multiply.at(found, own, 1 - also_unmended)
        return found


def _by_elements(cuts: Sequence[Cut]) -> dict[tuple[int, ...], list[Cut]]:
    """Groups the cuts that differ only in their offers, as where two offers lie in series."""
    groups: dict[tuple[int, ...], list[Cut]] = {}
    for cut in cuts:
        groups.setdefault(cut.elements, []).append(cut)
    return {elements: own[:_MOST_CUTS_A_CASE] for elements, own in groups.items()}


def _masses(
    sets: Sequence[tuple[int, ...]], graph: Graph, unmended: NDArray[np.floating | np.integer]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Returns at most the probability of each case, and which of the sets it contains.

    A case is that its set is down, and that of no earlier case. By the Harris inequality, the
    second part is at least as likely as if the earlier cases were independent.
    """
    columns = {x: column for column, x in enumerate(sorted({x for own in sets for x in own}))}
    has = np.zeros((len(sets), len(columns)))
    for row, elements in enumerate(sets):
        has[row, [columns[x] for x in elements]] = 1
    sizes = has.sum(1)
    contains = has @ has.T == sizes
    # A case that contains another must come first, or it would never occur.
    order = np.lexsort((-sizes, -np.where(contains, unmended, -math.inf).max(1)))
    has, within = has[order], contains[order][:, order]
    logarithms = has * np.log([graph.probability(x).down for x in columns])
    own = logarithms.sum(1)
    rest_down = np.exp(np.minimum(own - has @ logarithms.T, 0))
    # An earlier case is ruled out anyway once one that it contains is.
    np.fill_diagonal(within, False)
    places = np.arange(len(has))
    last = np.where(within.any(1), within.argmax(1), len(has))
    counts = (places < places[:, None]) & (places[:, None] <= last)
    masses = np.exp(own) * np.where(counts, 1 - rest_down, 1).prod(1) * (1 - _ROUNDING)
    return masses, contains[order]
