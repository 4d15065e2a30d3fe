"""Reads a domain's audit log and decides on its questions. Its daemon may be running."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fedrel.daemon.config import read_config
from fedrel.daemon.exchange.invitation import Invitation
from fedrel.dp_node.config import DomainConfig
from fedrel.dp_node.network.domain import read_domain
from fedrel.dp_node.policy.budget import Budget
from fedrel.dp_node.policy.comparisons import disclosures
from fedrel.dp_node.policy.terms import Consent, KnownQuestion
from fedrel.dp_node.records import audit


@dataclass(frozen=True)
class Entry:
    """Holds one row of a party's records."""

    columns: Mapping[str, Any]

    @property
    def outcome(self) -> str:
        """Returns how the request ended, followed by the reason if one was recorded."""
        return ": ".join(filter(None, (self.columns["outcome"], self.columns["reason"])))


class AuditEntry(Entry):
    """Holds one request from a domain's audit log."""

    @property
    def disclosed(self) -> str:
        """Says in a few words what the caller was told."""
        row = self.columns
        if row["question"]:
            invitation = Invitation.from_dict(row["request"])
            further = (kind.opt_in.replace("_", " ") for kind in invitation.question.summed)
            method = ", ".join([invitation.method.name, *further])
            repeat = ", a free repeat" if row["repeats"] and not row["charged"] else ""
            return f"interconnects{', shares' if row['shared'] else ''} ({method}{repeat})"
        if row["report"]:
            return "names of sites" if "sites" in row["report"] else "interconnects"
        is_told = row["outcome"] in ("check", "dry run") and row["reason"]
        return "see the outcome" if is_told else "nothing"


class Requests(NamedTuple):
    """Lists entries of the audit log, oldest first, and holds the budgets as they stand."""

    path: Path
    limit: int
    budgets: list[Budget]

    def entries(self) -> Iterator[AuditEntry]:
        """Reads the entries one at a time."""
        return map(AuditEntry, audit.read_audit_log(self.path, self.limit))

    def lists(self) -> dict[str, Iterable[object]]:
        """Returns what `fedrel dp audit --json` prints, with its lists still to be read."""
        return {
            "requests": (entry.columns for entry in self.entries()),
            "budgets": (budget.as_dict() for budget in self.budgets),
        }


class Review(NamedTuple):
    """Holds a question, and what it would disclose unless it has been answered already."""

    known: KnownQuestion
    discloses: Sequence[str] = ()

    def as_dict(self) -> dict[str, Any]:
        """Returns the question as `fedrel dp questions` prints it in JSON."""
        consent, state, time, service = self.known
        if state == "answered":
            answered = {"methods": consent.method.split(", "), "last_charged": time}
            return {"id": consent.id} | consent.question.as_dict() | answered
        waiting = {"time": time, "service": service, "discloses": list(self.discloses)}
        return consent.as_dict() | waiting


class Questions(NamedTuple):
    """Holds a domain's questions: the answered, the approved, and those that wait for approval."""

    reviews: list[Review]

    def as_dict(self) -> dict[str, Any]:
        """Returns what `fedrel dp questions --json` prints."""
        keys = {"answered": "questions", "approved": "approved", "pending": "pending"}
        return {
            key: [review.as_dict() for review in self.reviews if review.known.state == state]
            for state, key in keys.items()
        }

    def find(self, identifier: str) -> Review:
        """Returns the question with this id, or raises InputError."""
        known = audit.find_question([review.known for review in self.reviews], identifier)
        return next(review for review in self.reviews if review.known == known)


def list_requests(config: Path, limit: int = 0) -> Requests:
    """Returns the newest `limit` requests in a domain's audit log, or all of them for 0."""
    path, policy = _audit_log(config), read_config(config, DomainConfig, "dp").policy
    return Requests(path, limit, audit.read_budgets(path, policy))


def list_questions(config: Path) -> Questions:
    """Returns a domain's questions that are not retired, and what each new one would disclose."""
    known = audit.read_known_questions(_audit_log(config))
    if all(item.state == "answered" for item in known):
        return Questions([Review(item) for item in known])
    domain = read_domain(config)
    new = {x: disclosures(domain, x.consent, known) for x in known if x.state != "answered"}
    return Questions([Review(item, new.get(item, ())) for item in known])


def approve_question(config: Path, consent: Consent, reason: str | None = None) -> None:
    """Lets the caller ask a question that `list_questions` shows, with what that exposes."""
    audit.record_decision(_audit_log(config), consent, "approved", reason)


def retire_question(config: Path, identifier: str, reason: str | None = None) -> KnownQuestion:
    """Forgets that a question was answered, approved or asked, and returns it as it stood."""
    known = audit.find_question(audit.read_known_questions(_audit_log(config)), identifier)
    audit.record_decision(_audit_log(config), known.consent, "retired", reason)
    return known


def _audit_log(config: Path) -> Path:
    return config.parent / read_config(config, DomainConfig, "dp").records
