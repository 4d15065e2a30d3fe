"""Defines the keys with which a config or a scenario says what a common risk takes down."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import Field, StrictBool, StrictInt

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.network import Network
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.repair_hours import as_column
from fedrel.formats.schema import Model, NodeName, StatedProbability
from fedrel.formats.settings import Amount

RiskName = Annotated[str, Field(min_length=1, max_length=200)]


class RiskFigure(Model):
    """Holds the availability of one of a service's or a scenario's `common_risks`."""

    availability: StatedProbability
    repair_hours: Amount | None = None


class CommonRiskTable(Model):
    """Holds one `[common_risks.NAME]` table: a building, duct or cable that others may share."""

    availability: StatedProbability | None = None
    """It may be left out if the network's own files have a risk of this name."""
    links: tuple[StrictInt | str, ...] = ()
    """The links that it takes down, by their ids or their positions from 0."""
    nodes: tuple[NodeName, ...] = ()
    """The nodes that it takes down, and so their interconnects."""
    repair_hours: Amount | None = None
    """Its mean time to repair, by default the network's."""
    secret: StrictBool = False
    """Whether to keep its name from the SP. It then counts as if any domain might share it."""


def with_common_risks(
    network: Network,
    tables: Mapping[str, CommonRiskTable],
    figures: Mapping[str, Probability],
    default_hours: float | None = None,
) -> Network:
    """Returns the network with these risks. `figures` has the availabilities stated elsewhere."""
    known, more = {risk.name: risk.probability for risk in network.risks}, []
    for name, table in tables.items():
        with located(f"common_risks.{name}"):
            stated = [x for x in (table.availability, figures.get(name), known.get(name)) if x]
            if not stated:
                raise InputError("it has no availability")
            if len({f"{chance.down:.5e}" for chance in stated}) > 1:
                raise InputError("it has two different availabilities", "make them agree")
            links = [link for item in table.links for link in _links_named(network, item)]
            more.append((name, stated[0], links, list(map(network.resolve, table.nodes))))
    if not more:
        return network
    network = network.with_risks(more)
    hours = list(network.repair_hours.risks or [None] * len(network.risks))
    for place, risk in enumerate(network.risks):
        if own := tables.get(risk.name):
            hours[place] = own.repair_hours or hours[place] or default_hours
    network.repair_hours = replace(network.repair_hours, risks=as_column(hours))
    return network


def _links_named(network: Network, name: int | str) -> Iterator[int]:
    if not (found := network.links_named(f"#{name}" if isinstance(name, int) else name)):
        raise InputError(f"the network has no link {name!r}", "give its id, or its position from 0")
    yield from found
