"""Summarises what was read from a network's files, and what was not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from fedrel.engine.notices import Notice, Remedy, counted
from fedrel.formats.notes import as_key

Origin: TypeAlias = tuple[str, str]
"""Where an availability came from: one of the kinds below, and the heading if it is a column."""

FROM_COLUMN, BY_LENGTH, BY_DISTANCE = "from", "by length", "by great-circle distance"
BY_SPANS = "by their spans alone"
BY_DEFAULT, UNKNOWN, REPLACED = "by default", "unknown", "replaced by this command"


@dataclass(frozen=True)
class Summary:
    """What was read from a network's files. Its text is the line that the commands print."""

    format: str
    nodes: int
    links: int
    directed: bool
    failing_nodes: int
    risks: int
    availability_sources: Mapping[Origin, int]
    """The number of links whose availability came from each origin."""
    availability_range: tuple[float, float] | None
    ignored_columns: tuple[str, ...]
    links_left_out: Mapping[str, int]
    unused_options: tuple[str, ...]
    """The arguments of `read_network` that were given and served nothing."""
    warnings: tuple[Notice, ...]

    def as_dict(self) -> dict[str, Any]:
        """Returns the summary's part of what `fedrel inspect --json` prints."""
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return own | {"availability_sources": self._sources, "warnings": [*map(str, self.warnings)]}

    def about_unused_options(self) -> list[Notice]:
        """Returns a warning for each option that served nothing."""
        stated = [heading for _, heading in self.availability_sources if heading]
        overrule = Remedy("to overrule the file's own figures, add {}", "ignore_columns", stated)
        return [
            Notice("served no shared risk", setting=name)
            if name == "risk_availability"
            else Notice("served no link", (overrule,) if stated else (), setting=name)
            for name in self.unused_options
        ]

    def idle_settings(self) -> list[str]:
        """Returns those warnings in the words of a config or a scenario."""
        return [notice.worded(as_key) for notice in self.about_unused_options()]

    @property
    def _sources(self) -> dict[str, int]:
        return {
            f"{kind} {heading!r}" if heading else kind: count
            for (kind, heading), count in self.availability_sources.items()
        }

    @property
    def origins(self) -> str:
        """Says how many links' availabilities came from where."""
        return ", ".join(f"{count:,} {source}" for source, count in self._sources.items()) or "none"

    @property
    def availabilities(self) -> str:
        """The range of the links' availabilities, and where they came from, as text."""
        text = self.origins
        if REPLACED in self._sources:
            return REPLACED
        if self.availability_range is None:
            return text
        ends = dict.fromkeys(f"{x:.12g}" for x in self.availability_range)
        return f"{' to '.join(ends)} ({text})"

    def __str__(self) -> str:
        counts = [
            counted(self.nodes, "node"),
            counted(self.links, ("one-way " if self.directed else "") + "link"),
        ]
        counts += [counted(self.failing_nodes, "failing node")] if self.failing_nodes else []
        counts += [counted(self.risks, "shared risk")] if self.risks else []
        parts = [f"{self.format}, {', '.join(counts)}", f"availability {self.availabilities}"]
        if left_out := sum(self.links_left_out.values()):
            parts.append(f"{counted(left_out, 'link')} left out")
        return "; ".join([*parts, *ignored_text(self.ignored_columns)])


def ignored_text(headings: Sequence[str]) -> list[str]:
    """Returns a phrase that lists the ignored columns, or no phrase if there are none."""
    listed = ", ".join(repr(heading[:40]) for heading in headings[:8])
    more = f" and {len(headings) - 8} more" if len(headings) > 8 else ""
    return [f"ignored {listed}{more}"] if headings else []
