"""Works out what a domain says of the failures that can happen inside it.

The service provider needs that to tell whom a result would isolate. It can try any sites and
rosters for free, so the answer depends on how many sites and neighbours it names, and not which.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from fedrel.engine.graphs.union_find import spanning_forest
from fedrel.engine.model.network import Network
from fedrel.protocol.private_domain import Interconnect
from fedrel.protocol.report import Footprint, Possibility
from fedrel.protocol.roster import Placement


class _Sites(NamedTuple):
    """Counts some sites, and those of them that nothing can cut off from a border node."""

    listed: int
    safe: int


class _Ports(NamedTuple):
    """Says how far some failures can separate a domain's interconnects from each other."""

    most_together: int
    """The most neighbours whose interconnects always stay connected."""
    has_split_neighbour: bool
    """Whether the interconnects to some one neighbour can be separated."""

    @staticmethod
    def of(interconnects: Sequence[Interconnect], roots: Mapping[str, int]) -> "_Ports":
        """Counts them, given the same number for nodes that always stay connected."""
        parts: dict[str, set[int]] = {}
        for item in interconnects:
            parts.setdefault(item.neighbour, set()).add(roots[item.port])
        together = Counter(min(own) for own in parts.values() if len(own) == 1)
        return _Ports(max(together.values(), default=0), any(len(x) > 1 for x in parts.values()))


class Structure(NamedTuple):
    """Holds the few counts that a domain's footprint follows from."""

    numbered: _Sites
    named: _Sites
    neighbours: frozenset[str]
    by_any_failure: _Ports
    by_links: _Ports
    has_one_border: bool
    on_routes: Possibility
    """Whether a segment can fail, wherever it runs."""

    @staticmethod
    def of(
        network: Network,
        interconnects: Sequence[Interconnect],
        terminals: Collection[str],
        sites: Collection[str],
    ) -> "Structure":
        """Counts them in a network that has its ports."""
        roots = _perfect_parts(network, network.numbered.failing_nodes)
        with_a_port = {roots[item.port] for item in interconnects}

        def counted(nodes: Iterable[str]) -> _Sites:
            is_safe = [roots[node] in with_a_port for node in nodes]
            return _Sites(len(is_safe), sum(is_safe))

        ends = {(roots[item.port], item.neighbour) for item in interconnects}
        ends |= {(roots[node], "") for node in (*terminals, *sites)}
        is_perfect = not any(chance.down for chance in network.numbered.chances())
        return Structure(
            counted(terminals),
            counted(sites),
            frozenset(item.neighbour for item in interconnects),
            _Ports.of(interconnects, roots),
            _Ports.of(interconnects, _perfect_parts(network, ())),
            len({item.border for item in interconnects}) < 2,
            _possibility(len(dict(ends)) == len(ends) and not is_perfect, is_perfect),
        )

    def footprint(self, roster: Collection[str], placement: Placement) -> Footprint:
        """Returns what the domain says for a roster, and for its terminals in that."""
        if placement.segments:
            return Footprint(Possibility.NO, self.on_routes)
        sites, asked = self.named if placement.sites else self.numbered, len(placement.site_names)
        neighbours, ports = len(self.neighbours.intersection(roster)), self.by_any_failure
        is_one_piece = ports.most_together == len(self.neighbours)
        # A site that is safe may lie at a border node which this roster does not use.
        are_all_safe = sites.safe == sites.listed and (
            is_one_piece or neighbours == len(self.neighbours)
        )
        never_splits = is_one_piece or (neighbours < 2 and not ports.has_split_neighbour)
        if asked:
            # A node that splits the ports may take a site with it, and that is no split but a loss.
            ports, never_splits = self.by_links, never_splits or self.has_one_border
        return Footprint(
            _possibility(asked > sites.safe, not asked or are_all_safe),
            _possibility(neighbours > ports.most_together, never_splits),
        )


def _possibility(is_certain: bool, is_impossible: bool) -> Possibility:
    if is_certain:
        return Possibility.YES
    return Possibility.NO if is_impossible else Possibility.PERHAPS


def _perfect_parts(network: Network, failing: Collection[int]) -> dict[str, int]:
    """Gives nodes the same number if no link, risk or `failing` node can separate them."""
    graph = network.numbered
    at_risk = {link for risk in graph.risks if risk.probability.down for link in risk.links}
    perfect = (
        (a, b)
        for link, (a, b) in enumerate(graph.ends)
        if not graph.down[link] and link not in at_risk and a not in failing and b not in failing
    )
    return dict(zip(network.nodes, spanning_forest(graph.node_count, perfect).roots, strict=True))
