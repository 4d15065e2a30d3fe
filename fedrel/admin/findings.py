"""Holds the results of checking a party's files and peers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from fedrel.report.document import Answer, Document, Table
from fedrel.sp_node.services import DEFAULT_SERVICE


class Finding(NamedTuple):
    """States one thing that a check found. A "problem" would make an evaluation fail."""

    level: Literal["ok", "warning", "problem"]
    text: str


@dataclass(frozen=True)
class CheckResult:
    """Holds all that a check found, in the order in which it looked."""

    findings: list[Finding]

    @property
    def passed(self) -> bool:
        """Returns whether no finding is a problem. Warnings do not count."""
        return all(finding.level != "problem" for finding in self.findings)

    def as_dict(self) -> dict[str, Any]:
        """Returns the findings as `fedrel check` prints them in JSON."""
        return {"findings": [finding._asdict() for finding in self.findings]}

    def answer(self) -> Answer:
        """Returns the findings as `fedrel check` shows them."""
        table = Table([{"Result": level, "Finding": text} for level, text in self.findings])
        return Answer(self.as_dict, Document(lambda: [table]), None if self.passed else "failed")


def about(subject: str, findings: Iterable[Finding]) -> Iterable[Finding]:
    """Says of each finding what it is about."""
    return (Finding(level, f"{subject}: {text}") for level, text in findings)


def about_service(name: str, findings: Iterable[Finding]) -> Iterable[Finding]:
    """Names the service in each finding, unless it is the default one."""
    return findings if name == DEFAULT_SERVICE else about(f"service {name}", findings)
