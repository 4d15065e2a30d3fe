"""Describes a network by the names and the lengths that people see."""

import random

# With these, a link's odds of being down are its length in thousands of kilometres.
BY_LENGTH = {"availability": None, "cut_rate": 1, "repair_hours": 8766}


def ends(network):
    return sorted(
        tuple(network.labels.get(node, node) for node in link[:2]) for link in network.links
    )


def kilometres(network):
    return [1000 * link.unavailability / link.availability for link in network.links]


def ladder(rungs):
    """Returns the links of two rails, whose nodes are "a0", "b0" and so on, and of their rungs."""
    rng = random.Random(rungs)
    ends = [(f"a{i}", f"b{i}") for i in range(rungs)]
    ends += [(f"{rail}{i - 1}", f"{rail}{i}") for i in range(1, rungs) for rail in "ab"]
    return [(a, b, rng.uniform(0.999, 0.99999)) for a, b in ends]
