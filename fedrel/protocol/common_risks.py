"""Defines the risks that several domains depend on, and lists their likeliest states.

A domain names such a risk to the service provider, which matches the names. The other domains see
only a token in its place. Given which of these risks are down, the domains fail independently.
"""

import heapq
import math
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from fedrel.engine.model.graph import Graph, Risk
from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability, availability_key

MAX_RISKS = 256
"""The most common risks that a party may flag, and that a circuit counts by themselves."""
WEIGHT_BITS = 208


class OwnRisk(NamedTuple):
    """Holds a common risk as one domain knows it."""

    name: str
    token: int
    number: int
    """Its position among the risks of the domain's network."""
    is_secret: bool


class NamedRisk(NamedTuple):
    """Holds what a domain reports of a common risk."""

    name: str
    token: int
    probability: Probability
    connections: tuple[int, ...]
    """The positions in the report of the connections that it takes down."""


class Claim(NamedTuple):
    """Holds what one party has said of a common risk."""

    domain: int
    """Its position in the roster. The declared domains have the one after the last."""
    token: int
    """For the declared domains, the risk's position among theirs."""
    probability: Probability | None
    """None if the service provider controls it, and some domain provider has stated one."""
    links: tuple[int, ...] = ()
    """The links of the backbone that it takes down."""


class CommonRisk(NamedTuple):
    """Holds all the claims on one name. Only the service provider has the name."""

    claims: tuple[Claim, ...]
    name: str = ""

    def chance(self, optimistic: bool) -> Probability:
        """Returns the best or the worst availability that is stated, since either may be right."""
        stated = (claim.probability for claim in self.claims if claim.probability)
        return (max if optimistic else min)(stated, key=availability_key)

    def without_places(self) -> "CommonRisk":
        """Returns the risk for domains that are not given the backbone: no name, and no links."""
        return CommonRisk(tuple(claim._replace(links=()) for claim in self.claims))

    def token_of(self, domain: int) -> int | None:
        """Returns a party's token, or None if it has not named the risk."""
        return next((claim.token for claim in self.claims if claim.domain == domain), None)


def matched(claims: Sequence[tuple[str, Claim]], steered: Collection[int]) -> list[CommonRisk]:
    """Returns a risk for each name. The parties in `steered` are the service provider's own."""
    by_name: dict[str, list[Claim]] = {}
    spellings: dict[str, str] = {}
    for name, claim in claims:
        by_name.setdefault(spellings.setdefault(plain_risk_name(name), name), []).append(claim)
    found = []
    for name, own in by_name.items():
        if any(claim.domain not in steered for claim in own):
            own = [x._replace(probability=None) if x.domain in steered else x for x in own]
        found.append(CommonRisk(tuple(own), name))
    # An order by name would tell the domains something of each other's names.
    return sorted(found, key=lambda risk: risk.claims[0][:2])


def plain_risk_name(name: str) -> str:
    """Makes "Equinix AM5" and "equinix-am5" one name, since a missed match hides a risk."""
    return "".join(filter(str.isalnum, name.casefold())) or name


def likeliest_states(downs: Sequence[float]) -> Iterator[frozenset[int]]:
    """Yields each set of risks that can be down together, the likeliest first."""
    usually_down = frozenset(i for i, down in enumerate(downs) if down > 0.5)
    ratios = [min(down, 1 - down) / max(down, 1 - down) for down in downs]
    order = sorted((i for i, ratio in enumerate(ratios) if ratio), key=lambda i: -ratios[i])
    waiting: list[tuple[float, tuple[int, ...]]] = [(-1.0, ())]
    while waiting:
        _, flipped = heapq.heappop(waiting)
        yield usually_down.symmetric_difference(order[place] for place in flipped)
        # Each set comes from just one other, by adding the next risk or moving on to it.
        if (place := flipped[-1] + 1 if flipped else 0) < len(order):
            for following in {(*flipped, place), (*flipped[:-1], place)}:
                heapq.heappush(
                    waiting, (-math.prod(ratios[order[x]] for x in following), following)
                )


def weight_of(state: Collection[int], chances: Sequence[tuple[Fraction, Fraction]]) -> int:
    """Returns a state's probability in fixed point, rounded down, given each risk's up and down."""
    weight = 1 << WEIGHT_BITS
    for risk, pair in enumerate(chances):
        chance = pair[risk in state]
        weight = weight * chance.numerator // chance.denominator
    return weight


def given(graph: Graph, is_down: Mapping[int, bool]) -> Graph:
    """Returns the graph in which these risks are known to be down, or to work."""
    if not is_down:
        return graph
    risks, up, down = list(graph.risks), array("d", graph.up), array("d", graph.down)
    for number, has_failed in is_down.items():
        for link in risks[number].links if has_failed else ():
            up[link], down[link] = IMPOSSIBLE
        risks[number] = Risk(IMPOSSIBLE if has_failed else CERTAIN, ())
    return replace(graph, up=up, down=down, risks=tuple(risks))
