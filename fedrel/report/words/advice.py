"""Says what would narrow one network's bounds, or decide a target that they leave undecided."""

from fedrel.engine.conditions.best_case import BestCaseResult
from fedrel.engine.notices import Wording, as_argument
from fedrel.engine.results.result import Result

AT_THE_TARGET = "Nothing can: the reliability equals the target, to within rounding."

# Sampling seldom gets much narrower than this in a few seconds.
_WIDE_GAP = 0.02


def advice_for_network(result: Result, method: str, wording: Wording = as_argument) -> str:
    """Returns the advice. `method` is the one that was asked for, and `wording` spells settings."""
    if result.exact:
        return AT_THE_TARGET
    if isinstance(result, BestCaseResult):
        return "State each link's measured latency, or the length of its fibre."
    time_limit, memory_limit, gap = (
        wording(x, None) for x in ("time_limit", "memory_limit", "gap")
    )
    if method == "sampling":
        samples = wording("samples", None)
        return f"Give a longer {time_limit}, or a smaller {gap} or more {samples} if you set them."
    if method != "auto":
        auto = wording("method", "auto")
        return f"Try {auto}, which combines the methods, with a longer {time_limit}."
    return (
        f"Give a longer {time_limit}, a higher {memory_limit}, or a smaller {gap} if you set one."
    )


def suggestion_to_sample(result: Result, gap: float | None, wording: Wording) -> list[str]:
    """Returns a warning if the bounds are wide and miss the `gap` asked for, and otherwise none."""
    if result.gap <= max(_WIDE_GAP, gap or 0):
        return []
    return [
        f"The bounds are wide. {wording('method', 'sampling')} may give a narrower interval, which "
        "is a confidence interval and not certain."
    ]
