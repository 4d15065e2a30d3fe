"""Checks invitations against a domain's policy. `admission.py` checks budgets and questions."""

from collections.abc import Collection, Iterator

from fedrel.daemon.exchange.invitation import Invitation
from fedrel.dp_node.network.domain import DomainSetup
from fedrel.protocol.errors import EvaluationError


def check_invitation(domain: DomainSetup, caller: str, invitation: Invitation) -> None:
    """Raises EvaluationError unless the policy allows this caller, method and question."""
    if refusal := next(invitation_refusals(domain, caller, invitation), None):
        raise refusal


def invitation_refusals(
    domain: DomainSetup, caller: str, invitation: Invitation
) -> Iterator[EvaluationError]:
    """Yields every reason to refuse an invitation. A caller that may not ask is told only that."""
    name, policy = domain.config.name, domain.config.policy
    method, question, roster = invitation.method, invitation.question, invitation.question.roster
    if roster.service_provider != caller:
        yield EvaluationError(
            f"the invitation is in the name of {roster.service_provider}, not {caller}"
        )
        return
    if caller not in policy.service_providers or not domain.trust.pinned(caller, "sp"):
        yield EvaluationError(
            f"its policy does not let {caller} ask for evaluations (policy.service_providers)",
            code="not_admitted",
        )
        return
    for kind in question.kinds:
        if misstatement := kind.misstatement(question, name, invitation.placement):
            yield EvaluationError(misstatement)
            return
    if method.name not in policy.methods:
        yield EvaluationError(
            f"it has not opted in to the {method.name} method (policy.methods)",
            code="method_not_allowed",
        )
    elif method.reads_calendar and not domain.config.calendar:
        yield EvaluationError("its config has no [calendar]", code="no_calendar")
    for kind in question.kinds:
        if kind.opt_in and kind.opt_in not in policy.opt_ins:
            yield EvaluationError(
                f"it has not opted in to {kind.title} (policy.{kind.opt_in})",
                code=f"{kind.opt_in}_not_allowed",
            )
    yield from roster_refusals(domain, caller, roster.domains)
    if error := method.majority_error(roster, domain.trust.domains_of(caller, roster.domains)):
        yield error
    try:
        used = domain.for_question(question).interconnects
    except EvaluationError as unknown:
        yield unknown
        return
    needs_times = any(x.uses_repair_times and x.opt_in in policy.opt_ins for x in question.kinds)
    if needs_times and (domain.without_repair_times or any(x.lacks_a_repair_time for x in used)):
        yield EvaluationError(
            "some of its links, nodes, risks or interconnects have no repair time; its operator "
            "can list them with `fedrel check`",
            code="no_repair_times",
        )


def roster_refusals(
    domain: DomainSetup, caller: str, names: Collection[str]
) -> Iterator[EvaluationError]:
    """Yields every reason for which the policy forbids a roster of these domains."""
    for cause in _against_roster(domain, caller, names):
        yield EvaluationError(cause, code="roster_not_allowed")


def _against_roster(domain: DomainSetup, caller: str, names: Collection[str]) -> Iterator[str]:
    name, policy, limits = domain.config.name, domain.config.policy, domain.config.limits
    others = [other for other in names if other != name]
    callers_own = domain.trust.domains_of(caller, others)
    if len(names) > limits.roster_size:
        yield f"it takes at most {limits.roster_size} domains (limits.roster_size)"
    if (count := len(others) - len(callers_own)) < policy.min_other_domains:
        besides = f" besides {caller}'s own" if callers_own else ""
        yield (
            f"it requires at least {policy.min_other_domains} other domains, and the roster has "
            f"{count}{besides} (policy.min_other_domains)"
        )
    # A report would name the neighbours anyway. `unpinned_error` deals with the other members.
    neighbours = sorted(domain.structure.neighbours.intersection(others))
    if unknown := [other for other in neighbours if not domain.trust.pinned(other, "dp")]:
        yield f"it has not pinned {', '.join(unknown)} as a domain provider"
    for other in neighbours:
        if other not in unknown and (fault := domain.trust.pins[other].validity_fault):
            yield fault
    if policy.rosters is not None and all(set(others) != set(r) - {name} for r in policy.rosters):
        yield "it has not approved this roster (policy.rosters)"


def unpinned_members(domain: DomainSetup, names: Collection[str]) -> list[str]:
    """Returns the members of a roster that the domain has not pinned as domain providers."""
    return [n for n in names if n != domain.config.name and not domain.trust.pinned(n, "dp")]


def unpinned_error(domain: DomainSetup, names: Collection[str]) -> EvaluationError | None:
    """Returns the refusal of a roster that has a member whom the domain has not pinned.

    A caller could name outsiders to learn whom the domain works with. So it is told this only once
    every member has reported to it, or for a roster that it is allowed already.
    """
    if not unpinned_members(domain, names):
        return None
    return EvaluationError(
        "it has not pinned every member of the roster; `fedrel check` there says which",
        code="roster_not_allowed",
    )
