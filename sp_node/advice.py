"""Says what would decide a target that an evaluation leaves undecided."""

from fedrel.engine.notices import Wording, as_argument
from fedrel.protocol.methods import method_named
from fedrel.report.words.advice import AT_THE_TARGET
from fedrel.sp_node.evaluation import Evaluation

_BLUR = "Part of the width is the domains' blur, which only a lower policy.blur takes away."
_OVERLAP = (
    "A shared stretch is known only by its length, and only to about a tenth. If a domain can take "
    "another way, it can pin its segment or name the duct as a common risk."
)
_COUPLED = (
    "The bounds are wide where one common risk splits two domains, or is secret. For a circuit, "
    "list its routes, which count each named risk exactly."
)
# The default blur makes a gap of a few hundredths at most.
_GAP_OF_BLUR = 0.2


def narrowing_advice(result: Evaluation, wording: Wording = as_argument) -> str:
    """Returns what would narrow an evaluation's bounds. `wording` spells the settings."""
    if result.exact and not result.sites:
        return AT_THE_TARGET
    if result.pending:
        return "Ask again once the carriers have approved the new sites."
    if result.routes and result.method != "routes":
        return f"Use {wording('method', 'routes')}."
    if result.diversity and any(x.domains[0] != x.domains[1] for x in result.diversity.overlaps):
        return _OVERLAP
    if result.coupled:
        return f"Try {wording('method', 'embedded')}." if result.method == "product" else _COUPLED
    if any(
        x.reliability.lower == 0 < x.reliability.upper for x in result.sites.values() or [result]
    ):
        return _for_a_domain_in_parts(result, wording)
    steps = _for_sites(result, wording) if result.sites else _narrower_methods(result, wording)
    if result.estimates:
        steps.append("Longer logs would narrow the estimated interconnects.")
    elif result.backbone and not result.backbone.is_certain:
        steps.append("The two ends of some interconnect should agree on its availability.")
    if result.blurred and min(x.gap for x in (result, *result.sites.values())) < _GAP_OF_BLUR:
        steps.append(_BLUR)
    return " ".join(steps) or (
        "No method is narrower. A domain that is too wide to solve can raise limits.solve_seconds."
    )


def _for_a_domain_in_parts(result: Evaluation, wording: Wording) -> str:
    advice = (
        "Some domain lies in several parts, or is too wide to solve. Each part can join as a "
        "domain of its own, and a wide one can raise limits.solve_seconds."
    )
    if result.method == "refined" or result.sites:
        return advice
    return f"{advice} If just one is in parts, {wording('method', 'refined')} can count it."


def _for_sites(result: Evaluation, wording: Wording) -> list[str]:
    if result.method == "routes" or not _could_pairs_decide(result):
        return []
    return [
        "No method narrows the bounds of single sites. With one hub site, a service of just that "
        f"and the undecided site can be evaluated with {wording('thorough', True)}."
    ]


def _could_pairs_decide(result: Evaluation) -> bool:
    """Returns False if even all outcomes with two split domains could not reach the target."""
    if result.method != "embedded" or not result.target or not result.unreliability_if_shared:
        return True
    down, pairs = result.target.down, 2 * result.unreliability_if_shared**2
    intervals = (x.unreliability for x in result.sites.values() or [result])
    return any(
        min(down - x.lower, x.upper - down) <= pairs for x in intervals if x.lower <= down < x.upper
    )


def _narrower_methods(result: Evaluation, wording: Wording) -> list[str]:
    method = method_named(result.method).variant(result.thorough)
    steps, thorough = [], wording("thorough", True)
    if method.narrower and _could_pairs_decide(result):
        narrower = method_named(method.narrower)
        settings = [] if narrower.plain is method else [f"{wording('method', narrower.plain.name)}"]
        settings += [] if narrower.plain is narrower else [f"{thorough}"]
        steps.append(f"Try {' '.join(settings)}, if every domain allows {narrower.name}.")
    if method.has_thorough and method.variant(True) is method and not result.thorough:
        steps.append(f"{thorough} alone may be enough, and needs no further opt-in.")
    return steps
