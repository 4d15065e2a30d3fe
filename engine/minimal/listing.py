"""Lists a network's minimal paths and cuts by the names of their links, nodes and risks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fedrel.engine.errors import InputError
from fedrel.engine.limits.options import DEFAULT_OPTIONS, Options
from fedrel.engine.minimal.arcs import ArcGraph
from fedrel.engine.minimal.cuts import likeliest_cuts
from fedrel.engine.minimal.limits import BYTES_PER_CUT, BYTES_PER_PATH, limit_check
from fedrel.engine.minimal.paths import likeliest_paths
from fedrel.engine.minimal.route_cuts import likeliest_route_cuts
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import USE_ANY_TARGET, NetworkLike, Nodes, as_network, problem_of
from fedrel.engine.model.routing import Routes, routed


@dataclass(frozen=True, slots=True)
class MinimalSet:
    """Describes a minimal path or a minimal cut.

    A path connects the terminals if all of it works, and a cut separates them if all of it fails.
    Neither has anything to spare.

    - `probability`: the probability that all of the path works, or that all of the cut is down.
    - `links`: positions in `Network.links`. A path's links are in order from its source.
    - `nodes`: the ids of all nodes along a path, or of the nodes that fail in a cut.
    - `risks`: the names of the shared risks that a path depends on, or that fail in a cut.

    >>> import fedrel
    >>> next(fedrel.minimal_cuts(fedrel.Network([("a", "b", 0.5), ("a", "b", 0.5)])))
    MinimalSet(probability=0.25, links=(0, 1), nodes=(), risks=())
    """

    probability: float
    links: tuple[int, ...]
    nodes: tuple[str, ...]
    risks: tuple[str, ...]


def minimal_paths(
    network: NetworkLike,
    terminals: Nodes,
    *,
    any_target: bool = False,
    least_probability: float = 0.0,
    most_links: int | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Iterator[MinimalSet]:
    """Returns an iterator over the paths between two terminals, likeliest to work first.

    Each is a `MinimalSet`. There can be exponentially many, so they are found on demand.

    - `network`: a `Network`, or a networkx graph whose edges have an `availability`.
    - `terminals`: the ids or labels of the source and the target.
    - `any_target`: allows several targets after the source. A path ends at the first that it meets.
    - `least_probability`: leaves out paths that are less likely to work than this.
    - `most_links`: leaves out paths with more links than this.
    - `options`: limits on memory and time. The iterator raises `LimitError` when it reaches one.

    >>> import fedrel
    >>> ring = fedrel.Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> [path.nodes for path in fedrel.minimal_paths(ring, ["a", "b"])]
    [('a', 'b'), ('a', 'c', 'b')]
    """
    network = as_network(network)
    ends = list(dict.fromkeys(network.numbers_of(terminals)))
    if len(ends) < 2 or (len(ends) > 2 and not any_target):
        raise InputError("paths need two terminals", "name their two ends", USE_ANY_TARGET)
    graph, (source, target) = problem_of(network, [network.nodes[end] for end in ends], any_target)
    arcs = ArcGraph(graph, [source, target])
    ends_work = math.prod(arcs.graph.probability(end).up for end in arcs.failing_terminals())

    def paths() -> Iterator[MinimalSet]:
        # A target that can fail has an extra link to the common target, which must not count.
        extra_links = int(graph.link_count > network.link_count)
        link_limit = math.inf if most_links is None else most_links + extra_links
        check = limit_check(options, BYTES_PER_PATH)
        for chance, elements in likeliest_paths(arcs, source, [target], check, link_limit):
            if not 0 < chance * ends_work >= least_probability:
                return
            found = _as_minimal_set(network, graph, chance * ends_work, elements)
            nodes = [network.nodes[source]]
            for link in map(network.links.__getitem__, found.links):
                nodes.append(link.target if link.source == nodes[-1] else link.source)
            passes_a_target = not {network.nodes[end] for end in ends[1:]}.isdisjoint(nodes[:-1])
            if not passes_a_target and (most_links is None or len(found.links) <= most_links):
                yield MinimalSet(found.probability, found.links, tuple(nodes), found.risks)

    return paths()


def minimal_cuts(
    network: NetworkLike,
    terminals: Nodes | None = None,
    *,
    routes: Routes | None = None,
    any_target: bool = False,
    least_probability: float = 0.0,
    most_links: int | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> Iterator[MinimalSet]:
    """Returns an iterator over the minimal cuts of the terminals, likeliest to fail first.

    Each is a `MinimalSet`. There can be exponentially many, so they are found on demand. A link, a
    node or a risk that never fails is in no cut.

    - `network`: a `Network`, or a networkx graph whose edges have an `availability`.
    - `terminals`: the ids or labels of the nodes that must stay connected. The default is all
      nodes.
    - `routes`: as for `reliability`.
    - `any_target`: lists instead the cuts between the first terminal and all the others.
    - `least_probability`: leaves out cuts that are less likely to be down than this.
    - `most_links`: leaves out cuts with more members than this, counting nodes and risks too.
    - `options`: limits on memory and time. The iterator raises `LimitError` when it reaches one.

    >>> import fedrel
    >>> ring = fedrel.Network([("a", "b", 0.9), ("b", "c", 0.9), ("c", "a", 0.9)])
    >>> sorted(cut.links for cut in fedrel.minimal_cuts(ring, ["a", "b"]))
    [(0, 1), (0, 2)]
    """
    network, terminals = routed(network, terminals, routes, any_target)
    graph, ends = problem_of(network, terminals, any_target)
    link_limit = math.inf if most_links is None else most_links
    limits = limit_check(options, BYTES_PER_CUT), least_probability, link_limit
    if graph.routes:
        cuts = likeliest_route_cuts(graph, *limits)
    else:
        cuts = likeliest_cuts(ArcGraph(graph, ends), *limits)
    return (_as_minimal_set(network, graph, *cut) for cut in cuts)


def _as_minimal_set(
    network: Network, graph: Graph, chance: float, elements: Iterable[int]
) -> MinimalSet:
    links, nodes, risks = [], [], []
    for element in elements:
        if element >= graph.first_risk:
            risks.append(network.risks[element - graph.first_risk].name)
        elif element >= graph.first_node:
            nodes.append(network.nodes[element - graph.first_node])
        elif element < network.link_count:
            links.append(element)
    return MinimalSet(chance, tuple(links), tuple(nodes), tuple(risks))
