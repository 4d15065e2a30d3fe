"""Disjoint sets of numbers."""

from collections.abc import Iterable


class Partition:
    def __init__(self) -> None:
        self.parents: dict[int, int] = {}

    def root(self, item: int) -> int:
        parents = self.parents
        while (parent := parents.setdefault(item, item)) != item:
            parents[item] = parents[parent]
            item = parents[item]
        return item

    def join(self, a: int, b: int) -> bool:
        """Returns whether they were apart."""
        a, b = self.root(a), self.root(b)
        self.parents[a] = b
        return a != b


def joined_groups(count: int, links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Groups the numbers below `count` that the links join, in the order of their first members."""
    partition = Partition()
    for a, b in links:
        partition.join(a, b)
    groups: dict[int, list[int]] = {}
    for number in range(count):
        groups.setdefault(partition.root(number), []).append(number)
    return list(groups.values())
