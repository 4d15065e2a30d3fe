"""Finds in a domain's audit log what has been answered and approved, and what still needs approval.

Two answers can be compared, so only the first `policy.questions` are answered at once. An answer
that would expose the domain waits for approval too, even if it is the first.
"""

import json
import sqlite3
from typing import NamedTuple

from fedrel.daemon.records.documents import loaded
from fedrel.dp_node.config import Policy
from fedrel.dp_node.policy.terms import (
    ANOTHER_METHOD,
    CALENDAR,
    FORGOTTEN,
    ONE_CHECK,
    SP_INPUTS,
    Consent,
    KnownQuestion,
    State,
    Terms,
)
from fedrel.protocol.methods import DIVERSITY, MAINTENANCE, is_a_check
from fedrel.protocol.question import Question
from fedrel.questions.kinds import question_from

_MOST_PENDING = 200


class _Answer(NamedTuple):
    """Holds the newest entry that was charged for a question under some terms."""

    number: int
    time: str
    question: Question
    terms: Terms
    is_open: bool = False


class Consents:
    """Holds the answers and decisions in the audit log that have not been retired."""

    def __init__(self, db: sqlite3.Connection) -> None:
        query = "SELECT request, number FROM requests WHERE outcome = 'retired' ORDER BY number"
        self._retired = {loaded(db, text)["id"]: number for text, number in db.execute(query)}
        rows = db.execute(
            "SELECT max(number), charged, question, terms, outcome = 'open' FROM requests "
            "WHERE charged IS NOT NULL GROUP BY 3, 4, 5 ORDER BY 1"
        )
        answers = (
            _Answer(number, time, question_from(loaded(db, asked)), _terms(terms), is_open)
            for number, time, asked, terms, is_open in rows.fetchall()
        )
        self._answers = [x for x in answers if self._is_kept(x.number, Consent(x.question))]
        approved = self._decided(db, "approved", -1)
        self._approved = {n: x for n, x in approved.items() if self._is_kept(n, x.consent)}
        self._db = db
        self._has_a_gap = bool(db.execute("SELECT 1 FROM gaps").fetchall())

    def _is_kept(self, number: int, consent: Consent) -> bool:
        """Returns whether neither this consent nor its whole question was retired afterwards."""
        return all(number > self._retired.get(key, 0) for key in (consent.id, consent.question.id))

    @staticmethod
    def _decided(db: sqlite3.Connection, state: State, limit: int) -> dict[int, KnownQuestion]:
        """Returns the newest entries with this outcome by their numbers, oldest first."""
        rows = db.execute(
            f"SELECT number, time, request FROM requests WHERE outcome = '{state}' "
            "ORDER BY number DESC LIMIT ?",
            (limit,),
        )
        found = ((n, time, loaded(db, text)) for n, time, text in reversed(rows.fetchall()))
        return {
            number: KnownQuestion(Consent.from_dict(asked), state, time, asked.get("service", ""))
            for number, time, asked in found
        }

    def expect(self, question: Question, terms: Terms) -> None:
        """Goes on as if this had been answered, as a dry run of several evaluations must."""
        self._answers.append(_Answer(0, "", question, terms))

    def is_answered(self, question: Question, terms: Terms | None = None) -> bool:
        """Returns whether an evaluation that has ended answered the question, under these terms."""
        return any(
            x.question == question and terms in (None, x.terms) and not x.is_open
            for x in self._answers
        )

    def methods_of(self, question: Question) -> list[str]:
        """Returns the methods by which the question has been answered."""
        ended = (x for x in self._answers if x.question == question and not x.is_open)
        return list(dict.fromkeys(x.terms.method for x in ended))

    def allowed(self, caller: str) -> set[Question]:
        """Returns the caller's questions that are answered or approved."""
        answered = (x.question for x in self._answers if not x.is_open)
        approved = (x.consent.question for x in self._approved.values())
        return {x for x in (*answered, *approved) if x.roster.service_provider == caller}

    def has_room_for(self, question: Question, policy: Policy) -> bool:
        """Returns whether the limit on different questions lets this one be answered."""
        allowed = self.allowed(question.roster.service_provider)
        return question in allowed or len(allowed) < policy.questions

    def knows_roster(self, caller: str, names: set[str]) -> bool:
        """Returns whether a question that the caller is allowed has all of these domains."""
        return any(names.issubset(question.roster.domains) for question in self.allowed(caller))

    def may_report(self, caller: str, names: set[str], policy: Policy) -> bool:
        """Returns whether the caller may be told the interconnects to these domains."""
        return len(self.allowed(caller)) < policy.questions or self.knows_roster(caller, names)

    def needed(
        self, question: Question, terms: Terms, policy: Policy, *, counts_open: bool = False
    ) -> Consent | None:
        """Returns what the operator must approve first, or None if the question may be answered.

        `counts_open` takes the evaluations that are under way as answered.
        """
        exposures = self._exposures(question, terms, counts_open) if policy.ask_if_exposed else ()
        is_assumed = terms.sp_inputs is None and not is_a_check(terms.method)
        consent = Consent(question, terms.method, exposures, is_assumed)
        if terms.method == DIVERSITY.name:
            # A refusal shows that a route is longer than the sets, so their size is approved too.
            once = (
                (f"{ONE_CHECK} {question.sizes['check_km']}",) if policy.ask_for_each_check else ()
            )
            consent = Consent(question, terms.method, exposures := once)
        if self.has_room_for(question, policy) and (not exposures or self._is_approved(consent)):
            return None
        return consent

    def _exposures(self, question: Question, terms: Terms, counts_open: bool) -> tuple[str, ...]:
        """Returns the ways in which the answer would expose the domain, and no earlier one has."""
        answers = (x for x in self._answers if counts_open or not x.is_open)
        earlier = [x.terms for x in answers if x.question == question]
        if terms.method == MAINTENANCE.name:
            return () if any(x.method == terms.method for x in earlier) else (CALENDAR,)
        earlier = [x for x in earlier if not is_a_check(x.method)]
        alike = [x for x in earlier if x.method == terms.method]
        found: list[str] = [k for k in terms.isolation if all(k not in x.isolation for x in alike)]
        if earlier and not alike:
            found.append(ANOTHER_METHOD)
        inputs = {x.sp_inputs for x in alike} - {None}
        if inputs and terms.sp_inputs not in inputs | {None}:
            found.append(f"{SP_INPUTS} {terms.sp_inputs}")
        if self._has_a_gap and not earlier:
            found.append(FORGOTTEN)
        return tuple(found)

    def _is_approved(self, consent: Consent) -> bool:
        # An approval of the worst case serves once. From then on, that answer's own terms count.
        return any(
            (given.question, given.method) == (consent.question, consent.method)
            and set(consent.exposures) <= set(given.exposures)
            and not (given.is_assumed and self._was_answered_after(number, given))
            for number, (given, *_) in self._approved.items()
        )

    def approvals_of_checks(self, question: Question) -> set[Consent]:
        """Returns the approvals for a check of diversity, which the next one uses up."""
        approved = (x.consent for x in self._approved.values())
        return {
            x
            for x in approved
            if x.question == question and x.method == DIVERSITY.name and x.exposures
        }

    def _was_answered_after(self, number: int, consent: Consent) -> bool:
        return any(
            x.number > number and x.question == consent.question and not x.is_open
            for x in self._answers
            if x.terms.method == consent.method or not consent.exposures
        )

    def known(self) -> list[KnownQuestion]:
        """Returns the answered questions, the approvals that are not used yet, and the pending."""
        last_charged = {x.question: x.time for x in self._answers if not x.is_open}
        found: dict[str, list[KnownQuestion]] = {}
        for question, time in last_charged.items():
            consent = Consent(question, ", ".join(self.methods_of(question)))
            found.setdefault(question.id, []).append(KnownQuestion(consent, "answered", time))
        # Only the newest request for each question and method still waits.
        pending = self._decided(self._db, "pending", _MOST_PENDING)
        newest = {x.consent[:2]: number for number, x in pending.items()}
        waiting = {
            n: pending[n] for n in sorted(newest.values()) if self._waits(n, pending[n].consent)
        }
        for number, known in (*self._approved.items(), *waiting.items()):
            listed = found.setdefault(known.consent.id, [])
            is_listed = any(x.consent.question == known.consent.question for x in listed)
            if not is_listed and not self._was_answered_after(number, known.consent):
                listed.append(known)
        return [known for listed in found.values() for known in listed]

    def _waits(self, number: int, consent: Consent) -> bool:
        if not self._is_kept(number, consent):
            return False
        if consent.exposures:
            return not self._is_approved(consent)
        return consent.question not in self.allowed(consent.caller)


def _terms(text: str) -> Terms:
    stated = json.loads(text)
    return Terms(stated["method"], stated["sp_inputs"], tuple(stated["isolation"]))
