"""Disjoint sets of numbers."""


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
