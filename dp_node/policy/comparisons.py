"""Says what a question would disclose of a domain, alone and beside the caller's other questions.

docs/disclosure.md works the cases out. A domain is not told the other domains' terminals, so it
is warned of what the service provider learns if those stay the same.
"""

from collections.abc import Sequence

from fedrel.dp_node.network.domain import DomainSetup
from fedrel.dp_node.policy.terms import (
    ANOTHER_METHOD,
    CALENDAR,
    FORGOTTEN,
    ONE_CHECK,
    SP_INPUTS,
    Consent,
    KnownQuestion,
)
from fedrel.protocol.methods import method_named
from fedrel.questions.kinds import KINDS

_MOST_COMPARED = 20
_EXPOSURES = {
    "sites": "No other domain's sites hide yours. {caller} can work out how often your network "
    "cuts your sites off from your border nodes.",
    "borders": "No other domain's border nodes hide yours, as in the middle of a chain or a star. "
    "{caller} can work out how often your network fails to connect them.",
    "few": "The result has as many figures as there are domains whose networks count in it. "
    "{caller} can work out how often each of them is split, and yours is one.",
    "each_site": "On the way from some site to a hub, no other domain hides you. {caller} can work "
    "out the downtime that your network alone causes that site.",
    "route": "No other domain hides you on your routes. {caller} can work out how often your "
    "network fails to carry your segments of them.",
    "declared": "{caller} has declared figures of its own, by which it can weigh your failures far "
    "above the other domains'. So it can work out how often your network fails the service.",
    ANOTHER_METHOD: "You have answered this question by another method than {method}. Together, "
    "the answers can be enough for {caller} to work out how often your network is split.",
    SP_INPUTS: "Since your last answer, {caller} has changed its own network, an interconnect to "
    "that, or how it runs the method. From the two answers it can work out how reliable your "
    "network is with that part down, above all if you are its neighbour.",
    FORGOTTEN: "Your audit log has a gap, from a backup or a recovery. {caller} may hold answers "
    "that it does not list, and can compare this one with those.",
}


def exposure_texts(domain: DomainSetup, consent: Consent) -> list[str]:
    """Says what the service provider would learn of this domain alone, and how precisely."""
    caller, blur = consent.caller, domain.network.blur
    if checks := [x.split()[1] for x in consent.exposures if x.startswith(ONE_CHECK)]:
        once = f"This allows one check, of up to {int(checks[0]):,} km of your lines on each route."
        return [once, method_named(consent.method).disclosure]
    if CALENDAR in consent.exposures:
        always = "This allows checks of maintenance on these routes, within your budget."
        return [always, method_named(consent.method).disclosure]
    texts = [
        _EXPOSURES[exposure.partition(" ")[0]].format(caller=caller, method=consent.method)
        for exposure in consent.exposures
    ]
    if not texts:
        return []
    if consent.is_assumed:
        texts.insert(
            0,
            f"{caller} cannot tell yet which domains would hide yours. So this is the worst case, "
            "and an approval allows all of it.",
        )
    precision = f"to within about {100 * blur:.3g}%" if blur else "to about twelve digits"
    return [
        *texts,
        f"It learns such a figure {precision} (policy.blur). That can be enough to guess a ring's "
        "length, or to see a single point of failure.",
    ]


def disclosures(domain: DomainSetup, consent: Consent, known: Sequence[KnownQuestion]) -> list[str]:
    """Returns sentences for the operator. `known` has all the questions in the audit log."""
    question, caller = consent.question, consent.caller
    # A question that is answered and also waits under other terms is compared once, as answered.
    others = {x.consent.question: x for x in reversed(known) if x.consent.caller == caller}
    others.pop(question, None)
    texts = exposure_texts(domain, consent)
    if segments := question.placement and question.placement.segments:
        ways = [f"{x.entry} to {' or '.join(map(str, x.exits))}" for x in segments]
        more = f"; and {len(ways) - _MOST_COMPARED:,} more" if ways[_MOST_COMPARED:] else ""
        texts.append(f"You would carry: {'; '.join(ways[:_MOST_COMPARED])}{more}.")
    texts += [kind.disclosure for kind in question.kinds if kind.disclosure]
    private = domain.for_roster(domain.structure.neighbours, ())
    for other, (listed, state, *_) in list(others.items())[::-1][:_MOST_COMPARED]:
        differences = " ".join(
            x for kind in KINDS for x in kind.differences(question, other, private)
        )
        texts.append(f"Beside {listed.id}, which is {state}: {differences}")
    if len(others) > _MOST_COMPARED:
        texts.append(
            f"{len(others) - _MOST_COMPARED} more of {caller}'s questions are not compared."
        )
    allowed = [question, *(other for other, x in others.items() if x.state != "pending")]
    each = sum(method_named(name).opened_figures for name in set(domain.config.policy.methods))
    domains = {member.name for own in allowed for member in own.roster.members}
    if len(allowed) > 1 and each * len(allowed) >= len(domains):
        texts.append(
            f"{caller} would hold {each * len(allowed)} or more figures about {len(domains)} "
            "domains, which can be enough to isolate yours."
        )
    return texts or [f"{caller} has no other question to compare it with."]
