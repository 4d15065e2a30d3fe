"""Finds nodes by their ids and their labels."""

from collections.abc import Collection, Hashable, Mapping
from difflib import get_close_matches

from fedrel.engine.errors import InputError

_MOST_COMPARED, _MOST_LISTED = 20_000, 12


class _Id(str):
    """Marks an id that is also another node's label, so that `resolve` reads it as the id."""

    __slots__ = ()


class Names:
    """Resolves the names that people give to the nodes of one network."""

    def __init__(self, ids: Collection[str], labels: Mapping[str, str]) -> None:
        self._ids, self._labels = ids, labels
        self._labelled: dict[str, list[str]] = {}
        for node, label in labels.items():
            self._labelled.setdefault(label, []).append(node)

    def ids(self) -> tuple[str, ...]:
        """Returns every node's id, in a form that `resolve` never mistakes for a label."""
        return tuple(map(self._as_id, self._ids) if self._labels else self._ids)

    def _as_id(self, node: str) -> str:
        return _Id(node) if self._labelled.get(node, [node]) != [node] else node

    def _matches(self, text: str) -> list[str]:
        return list(
            dict.fromkeys(([text] if text in self._ids else []) + self._labelled.get(text, []))
        )

    def title(self, node: str) -> str:
        """Returns the node's label, with its id added if the label alone is ambiguous."""
        label = self._labels.get(node, node)
        is_clear = label == node or (len(self._labelled[label]) == 1 and label not in self._ids)
        return label if is_clear else f"{label} ({node})"

    def knows(self, name: Hashable) -> bool:
        """Returns whether some node has this name. Unlike a failed `resolve`, it is quick."""
        kind, _, rest = (text := str(name)).partition(":")
        is_marked = rest in {"id": self._ids, "label": self._labelled}.get(kind, ())
        return is_marked or bool(self._matches(text))

    def by_id_first(self, name: Hashable) -> str:
        """Returns the node with this id or, if there is none, the node with this label."""
        return self._as_id(str(name)) if str(name) in self._ids else self.resolve(name)

    def resolve(self, name: Hashable) -> str:
        """Returns the id of the one node that has this id or label, or raises InputError."""
        text = str(name)
        found = [text] if isinstance(name, _Id) and text in self._ids else self._matches(text)
        kind, _, rest = text.partition(":")
        if not found and kind == "id" and rest in self._ids:
            found = [rest]
        elif not found and kind == "label":
            found = self._labelled.get(rest, [])
        if len(found) == 1:
            return self._as_id(found[0])
        if text in found:
            labelled = [f"id:{node}" for node in found[1:]]
            raise InputError(
                f"{text!r} is the id of one node and the label of another",
                f"write id:{text} or label:{text}, which is {_listed(labelled)}",
            )
        if found:
            raise InputError(f"{text!r} labels several nodes", f"use an id: {_listed(found)}")
        known = list(dict.fromkeys([*self._labels.values(), *self._ids]))[:_MOST_COMPARED]
        alike = [other for other in known if other.casefold() == text.casefold()]
        close = alike or get_close_matches(text[:200], known, n=5)
        hint = "did you mean" if close else "its nodes include"
        listed = ", ".join(map(repr, close or known[:5]))
        raise InputError(f"the network has no node {text!r}; {hint} {listed}")


def _listed(names: list[str]) -> str:
    more = f", and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
