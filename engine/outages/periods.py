"""Names the periods over which a contract is judged."""

from typing import Literal, TypeAlias

from fedrel.engine.errors import InputError
from fedrel.engine.results.result import HOURS_A_YEAR

Period: TypeAlias = Literal["month", "quarter", "year"]

PERIOD_HOURS = {"month": HOURS_A_YEAR / 12, "quarter": HOURS_A_YEAR / 4, "year": HOURS_A_YEAR}


def check_period(period: str) -> None:
    """Raises InputError unless this names a period."""
    if period not in PERIOD_HOURS:
        cause = f"must be one of {', '.join(PERIOD_HOURS)}, not {str(period)[:40]!r}"
        raise InputError(cause, setting="period")
