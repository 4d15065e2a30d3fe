"""Says what would narrow an interval that leaves a target undecided."""

from typing import TYPE_CHECKING

from fedrel.engine.result import Result

if TYPE_CHECKING:
    from fedrel.sp_node.evaluation import Evaluation

FOR_A_BACKBONE = "Run `fedrel evaluate`. The backbone alone cannot show that a target is met."
_AT_THE_TARGET = "Nothing can: the reliability equals the target, as far as rounding can tell."


def for_network(result: Result, method: str) -> str:
    """`method` is the one that the user asked `fedrel reliability` for."""
    if result.exact:
        return _AT_THE_TARGET
    if method != "auto":
        return "Try --method auto, which combines the methods, with a longer --time-limit."
    return "Give a longer --time-limit, a higher --memory-limit, or a smaller --gap if you set one."


def for_evaluation(result: "Evaluation") -> str:
    from fedrel.protocol.methods import DEFAULT_METHOD, method_named

    if result.exact:
        return _AT_THE_TARGET
    method = method_named(result.method).variant(result.thorough)
    if result.reliability.lower == 0 and method.shares_backbone:
        return (
            "Some domain is almost never connected inside, or is too wide to solve. "
            f"--method {DEFAULT_METHOD.name} may still show that the target is missed."
        )
    steps = []
    if method.narrower:
        narrower = method_named(method.narrower)
        flags = [] if narrower.plain is method else [f"--method {narrower.plain.name}"]
        flags += [] if narrower.plain is narrower else ["--thorough"]
        steps.append(f"Try {' '.join(flags)}, if every domain allows {narrower.name}.")
    if method.has_thorough and method.variant(True) is method and not result.thorough:
        steps.append("--thorough alone may do, and needs no further opt-in.")
    if result.estimates:
        steps.append("Longer logs would narrow the estimated interconnects.")
    elif result.backbone and not result.backbone.is_certain:
        steps.append("The two ends of some interconnect should agree on its availability.")
    return " ".join(steps) or (
        "No method is narrower. A domain that is too wide to solve can raise limits.solve_seconds."
    )
