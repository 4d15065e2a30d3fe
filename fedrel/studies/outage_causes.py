"""Names the links, nodes and shared risks that start outages, and checks their repair times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from fedrel.engine.errors import InputError
from fedrel.engine.model.element import Element, Kind
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.notices import Remedy
from fedrel.engine.outages.downtime import LONGEST_HOURS, SHORTEST_HOURS
from fedrel.engine.outages.rates import Elements, Pass
from fedrel.engine.results.estimated import scaled
from fedrel.engine.results.result import HOURS_A_YEAR, MINUTES_A_YEAR, Interval

_MOST_NAMED = 5
# An importance is a difference of unreliabilities, so it has too few digits beyond this.
_ROUNDING = 1e-15


@dataclass(frozen=True, slots=True)
class OutageCause:
    """Says how many outages one link, node or shared risk starts.

    - `kind`: `"link"`, `"node"` or `"risk"`.
    - `index`: its position in `Network.links`, `Network.nodes` or `Network.risks`.
    - `name`: its name for display. A link's has its id, if any, and its two ends.
    - `probability`: its own availability.
    - `repair_hours`: its mean time to repair.
    - `birnbaum`: the reliability with it up, minus the reliability with it down.
    - `outages_a_year`: how many outages a year start with its failure.
    - `birnbaum_bounds`: `None` if the figures are exact. Otherwise they are estimates, and this is
      an `Interval` that is certain to hold the Birnbaum importance.

    >>> import fedrel
    >>> chain = fedrel.Network([("a", "b", 0.999), ("b", "c", 0.99)], repair_hours=12)
    >>> worst = fedrel.outages(chain).causes[0]
    >>> worst.name, round(worst.outages_a_year, 1)
    ('b - c', 7.3)
    """

    kind: Kind
    index: int
    name: str
    probability: Probability
    repair_hours: float
    birnbaum: float
    outages_a_year: float
    birnbaum_bounds: Interval | None = None

    @property
    def rate_bounds(self) -> Interval | None:
        """Returns certain bounds on `outages_a_year`, or `None` if that is exact."""
        failures = self.probability.down / self.repair_hours * HOURS_A_YEAR
        return self.birnbaum_bounds and scaled(self.birnbaum_bounds, failures)

    @property
    def minutes_saved_a_year(self) -> float:
        """Returns the minutes of downtime a year that would be saved if it never failed."""
        return self.birnbaum * self.probability.down * MINUTES_A_YEAR


def causes_of(
    network: Network,
    elements: Elements,
    default: float | None,
    found: Pass,
    bounds: Sequence[Interval] | None = None,
) -> Iterator[tuple[int, OutageCause]]:
    """Yields each element that can start an outage, by its number. Only these need repair times.

    With `bounds` on the importances, that is every element which they do not rule out.
    """
    most, least = found.importances, _ROUNDING * found.probability.down
    if bounds:
        most, least = [x.upper for x in bounds], 0.0
    numbers = network.numbered.own_part(range(len(most)), elements.problem.graph)
    described = {}
    for own, number in enumerate(numbers):
        if most[number] * elements.chances[number].down > least and elements.chances[number].up:
            item = network.element(own)
            is_known = item.repair_hours is not None
            described[number] = item if is_known else replace(item, repair_hours=default)
    _check_repair_times(list(described.values()))
    for number, item in described.items():
        chance, hours, birnbaum = item.probability, item.repair_hours, found.importances[number]
        assert hours
        rate = birnbaum * chance.down / hours * HOURS_A_YEAR
        figures = chance, hours, birnbaum, rate, bounds[number] if bounds else None
        yield number, OutageCause(item.kind, item.index, item.name, *figures)


def _check_repair_times(elements: Sequence[Element]) -> None:
    if missing := [item for item in elements if item.repair_hours is None]:
        kinds = " and ".join(dict.fromkeys(f"{item.kind}s" for item in missing))
        raise InputError(
            f"there is no repair time for {_listed(missing)}",
            f"state one for those {kinds} under `mttr`",
            Remedy("give a default with {}", "repair_hours"),
        )
    if wrong := [
        x for x in elements if not SHORTEST_HOURS <= (x.repair_hours or 0) <= LONGEST_HOURS
    ]:
        raise InputError(
            f"the repair time of {_listed(wrong)} is out of range",
            f"give an element that can be down a time from {SHORTEST_HOURS:g} to "
            f"{LONGEST_HOURS:g} hours, and not {wrong[0].repair_hours:g}",
        )


def _listed(elements: Sequence[Element]) -> str:
    named = ", ".join(f"the {item.kind} {item.name[:80]!r}" for item in elements[:_MOST_NAMED])
    more = len(elements) - _MOST_NAMED
    return f"{named} and {more:,} more" if more > 0 else named
