"""Reads which of a domain's risks are common, and which of them take its interconnects down."""

from collections.abc import Collection, Mapping

from fedrel.engine.errors import InputError
from fedrel.engine.model.network import Network
from fedrel.formats.common_risks import CommonRiskTable
from fedrel.protocol.common_risks import OwnRisk, plain_risk_name
from fedrel.protocol.rounding import Noise


def risks_of_interconnect(
    network: Network, tables: Mapping[str, CommonRiskTable], border: str, listed: Collection[str]
) -> frozenset[str]:
    """Returns the named risks that an interconnect lists, and those of its border node."""
    for name in listed:
        if name not in tables:
            raise InputError(f"there is no table [common_risks.{name}]")
        if tables[name].secret:
            raise InputError(f"the risk {name!r} is secret, but the backbone needs its name")
    named = (name for name, table in tables.items() if not table.secret)
    return frozenset(x for x in named if x in listed or border in network.risk_nodes.get(x, ()))


def own_risks(
    network: Network, tables: Mapping[str, CommonRiskTable], noise: Noise
) -> tuple[OwnRisk, ...]:
    """Returns the common risks of a network that has its ports, in an order that says nothing."""
    numbers, spellings = {x.name: i for i, x in enumerate(network.risks)}, dict[str, str]()
    for name in tables:
        if (other := spellings.setdefault(plain_risk_name(name), name)) != name:
            raise InputError(f"it is {other!r} spelt another way", place=f"common_risks.{name}")
        if not (network.risks[numbers[name]].links or name in network.risk_nodes):
            cause, remedy = "it takes nothing down", "give it links or nodes, or an interconnect"
            raise InputError(cause, remedy, place=f"common_risks.{name}")
    found = (
        OwnRisk(name, noise.below(1 << 52, "token", name), numbers[name], table.secret)
        for name, table in tables.items()
    )
    return tuple(sorted(found, key=lambda risk: risk.token))
