"""Describes a network by the names and the lengths that people see."""

# With these, a link's odds of being down are its length in thousands of kilometres.
BY_LENGTH = {"availability": None, "cut_rate": 1, "repair_hours": 8766}


def ends(network):
    return sorted(
        tuple(network.labels.get(node, node) for node in link[:2]) for link in network.links
    )


def kilometres(network):
    return [1000 * link.unavailability / link.availability for link in network.links]
