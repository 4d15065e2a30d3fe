"""Computes the probability of each of a domain's listed states, from its own network alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fedrel.engine.exact.borders import State, unsplit_state
from fedrel.engine.exact.core import solve
from fedrel.engine.limits.options import Options
from fedrel.engine.model.graph import Graph
from fedrel.engine.model.probability import CERTAIN, IMPOSSIBLE, Probability
from fedrel.protocol.backbone import FullDomain
from fedrel.protocol.embedded.states import StateGroup, StateList
from fedrel.protocol.rounding import MARGIN_BITS

_MARGIN = 2.0**-MARGIN_BITS


def state_probabilities(
    domain: FullDomain, listed: StateList, unsplit: Probability, options: Options
) -> list[float]:
    """Returns a lower bound on each state's probability. `unsplit` is the domain's exact g.

    Raises a LimitError if the network is too wide.
    """
    ports: dict[int, list[int]] = {}
    for border, port in zip(domain.borders, domain.ports, strict=True):
        ports.setdefault(border, []).append(port)
    probabilities = []
    if listed.has_isolated_state:
        graph, outside = domain.graph.with_common_target(domain.ports)
        inner = [node for node in domain.terminals if node not in domain.ports]
        probabilities.append(_connection_probability(graph, [outside, *inner], options).down)
    for group in listed.groups:
        if listed.lists_partitions:
            probabilities += _partition_probabilities(domain, ports, group, options)
        else:
            probabilities.append(_single_border_probability(domain, ports, group, unsplit, options))
    return [max(probability * (1 - _MARGIN), 0.0) for probability in probabilities]


def _partition_probabilities(
    domain: FullDomain, ports: Mapping[int, Sequence[int]], group: StateGroup, options: Options
) -> Iterator[float]:
    """Yields the probability of each state of a group, for a domain that lists partitions.

    `ports` has the ports of each border node, in the order of the group's border nodes.
    """
    is_up = {border: port is not None for border, port in zip(ports, group.ports, strict=True)}
    shared = [border for border, own in ports.items() if len(own) > 1]
    all_up, graph = domain.graph.given_nodes_work(border for border in shared if is_up[border])
    chance = all_up.up
    for border in shared:
        if not is_up[border]:
            down, graph = _given_node_down(graph, border)
            chance *= down
    kept = [own[0] for border, own in ports.items() if is_up[border]]
    found = _state_table(graph, domain.terminals, kept, options) if chance else {}
    return (chance * found.get(state, 0.0) for state in group.states)


def _state_table(
    graph: Graph, terminals: Sequence[int], kept: Sequence[int], options: Options
) -> Mapping[State, float]:
    """Returns the probability of each state of the boundary nodes `kept`."""
    if len(kept) > 1:
        return solve(graph, terminals, options, boundary=kept).states
    whole = _connection_probability(graph, [*terminals, *kept], options)
    return {unsplit_state(len(kept), bool(terminals)): whole.up}


def _single_border_probability(
    domain: FullDomain,
    ports: Mapping[int, Sequence[int]],
    group: StateGroup,
    unsplit: Probability,
    options: Options,
) -> float:
    """Returns the probability that one border node is down or cut off, and all else connected."""
    place, border = next(pair for pair in zip(group.ports, ports, strict=True) if pair[0] != 0)
    rest = [*domain.terminals, *(p for other in ports if other != border for p in ports[other])]
    down = 0.0
    if len(ports[border]) > 1:
        chance, graph = _given_node_down(domain.graph, border)
        down = chance * _connection_probability(graph, rest, options).up if chance else 0.0
        if place is None:
            return down
    # This is a difference, so its margin is in proportion to the larger of its terms.
    apart = _connection_probability(domain.graph, rest, options).down
    return unsplit.down * (1 - 2 * _MARGIN) - apart - down


def _given_node_down(graph: Graph, node: int) -> tuple[float, Graph]:
    """Returns the probability that the node is down, and the graph given that it is."""
    return graph.failing_nodes.get(node, CERTAIN).down, replace(
        graph, failing_nodes={**graph.failing_nodes, node: IMPOSSIBLE}
    )


def _connection_probability(graph: Graph, nodes: Sequence[int], options: Options) -> Probability:
    return solve(graph, list(dict.fromkeys(nodes)), options).probability if nodes else CERTAIN
