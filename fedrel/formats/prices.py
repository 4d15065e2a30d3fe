"""Finds the prices in a table of offers: one cost, or a monthly and a one-time price."""

import math
import re
from collections.abc import Sequence

from fedrel.engine.conditions.units import may_be_a_measure
from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.formats.drafts.quantities import Fact, amount, currency_of, meaning_of, plain_name
from fedrel.formats.files.table import Record, Table

_MONTHLY = re.compile(r"^(?:mrc|monthly|recurring)|^(?:cost|price|fee|charge|opex).*month(?:ly)?")
_ONE_TIME = re.compile(r"^(?:cost|price|capex|nrc|otc|onetime|oneoff|nonrecurring|setup|install)")
_NO_PRICE = re.compile(r"date|time$|days|weeks|lead|uptime|availab|centre|center")
_MONEY = re.compile(r"(?:[$€£¥]|[A-Z]{3} )? ?[1-9][0-9.,' ]*k? ?(?:[$€£¥]|[A-Z]{3})?(?:/\w+)?")


class Prices:
    """Holds the headings of the prices, each with the number of times that it is paid."""

    def __init__(
        self, table: Table, records: Sequence[Record], named: str | None, months: float | None
    ) -> None:
        if months is not None and not 0 < months < math.inf:
            raise InputError(f"must be above 0, not {months}", setting="months")
        once, monthly = _headings(table, records, named)
        if months and not monthly:
            raise InputError("needs a column of monthly prices, such as MRC", setting="months")
        if once and monthly and not months:
            cause = f"{monthly!r} is paid every month, and {once!r} once"
            raise InputError(cause, Remedy("give the contract's term with {}", "months", 36))
        self.times = {x: times for x, times in ((once, 1), (monthly, months or 1)) if x}
        self.basis = "" if once or monthly else "each at a cost of 1"
        """Says what a cost is, unless that is plain."""
        if monthly:
            self.basis = f"priced for {months:g} months" if months else "priced a month"
        cells = (x for record in records for heading, x in record.others if heading in self.times)
        units = {*map(currency_of, cells), *(_currency_in(heading) for heading in self.times)}
        if len(currencies := units - {None}) > 1:
            listed = " and ".join(sorted(map(str, currencies)))
            raise InputError(f"the costs are in {listed}", "give them all in one currency")

    def stated(self, record: Record) -> list[Fact]:
        """Returns the prices that a row fills in."""
        return [Fact(x, "", key) for key, x in record.others if key in self.times and x.strip()]

    def cost(self, record: Record, marks: set[str]) -> float:
        """Returns a row's whole cost. It must state some price, if the table has any."""
        if not self.times:
            return 1.0
        facts = self.stated(record) or [Fact("", "", next(iter(self.times)))]
        return math.fsum(self.times[x.heading] * amount("cost", x, marks) for x in facts)


def _currency_in(heading: str) -> str | None:
    match = re.search(r"[€£]|\b(?:EUR|USD|GBP|CHF|JPY|CAD|AUD)\b", heading.upper())
    return currency_of(match[0]) if match else None


def _headings(table: Table, records: Sequence[Record], named: str | None) -> tuple[str, str]:
    """Returns the one-time and the monthly heading. Without any, none may look like a price."""
    names = {heading: plain_name(heading) for heading in table.others.values()}
    if named is not None:
        if not (once := [x for x, name in names.items() if name == plain_name(named)]):
            raise InputError(f"there is no column {named!r} for the cost")
        return once[0], ""
    names = {
        x: name for x, name in names.items() if not _NO_PRICE.search(name.replace("onetime", ""))
    }
    monthly = [x for x, name in names.items() if _MONTHLY.search(name)]
    once = [x for x, name in names.items() if _ONE_TIME.search(name) and x not in monthly]
    for found in (once, monthly):
        if len(found) > 1:
            raise InputError(f"{found[0]!r} and {found[1]!r} could each be the cost")
    for heading, cell in (x for record in records for x in record.others if not once + monthly):
        is_unknown = meaning_of(heading)[0] is None and not may_be_a_measure(heading)
        if is_unknown and _MONEY.fullmatch(cell.strip()):
            cause = f"no column is named cost, and {heading!r} may hold the prices"
            remedy = Remedy("give {}", "columns", {"cost": heading})
            raise InputError(cause, remedy, "add a column `cost`")
    return "".join(once), "".join(monthly)
