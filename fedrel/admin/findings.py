"""Holds the results of checking a party's files and peers."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Literal, NamedTuple

from fedrel.report.document import Answer, Document, Table
from fedrel.sp_node.services import DEFAULT_SERVICE


class Finding(NamedTuple):
    """States one thing that a check found. A "problem" would make an evaluation fail."""

    level: Literal["ok", "warning", "problem"]
    text: str


ok, warning, problem = (
    partial(Finding, "ok"),
    partial(Finding, "warning"),
    partial(Finding, "problem"),
)


def check_answer(findings: Sequence[Finding]) -> Answer:
    """Returns the findings as `fedrel check` shows them. Only a problem makes it fail."""
    table = Table([{"Result": level, "Finding": text} for level, text in findings])
    data = {"findings": [finding._asdict() for finding in findings]}
    has_failed = any(finding.level == "problem" for finding in findings)
    return Answer(lambda: data, Document(lambda: [table]), "failed" if has_failed else None)


def about(subject: str, findings: Iterable[Finding]) -> Iterable[Finding]:
    """Says of each finding what it is about."""
    return (Finding(level, f"{subject}: {text}") for level, text in findings)


def about_service(name: str, findings: Iterable[Finding]) -> Iterable[Finding]:
    """Names the service in each finding, unless it is the default one."""
    return findings if name == DEFAULT_SERVICE else about(f"service {name}", findings)
