"""Defines the keys with which a config or a scenario says how to read a network's file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from fedrel.engine.errors import InputError, located
from fedrel.engine.model.network import Network
from fedrel.engine.model.problem import refuse_on_routes
from fedrel.formats.networks import locate_network, read_and_summarise
from fedrel.formats.notes import worded_for_a_config
from fedrel.formats.reading import BothDirections, Format, HiddenRows, Junctions
from fedrel.formats.schema import Model, StatedProbability
from fedrel.formats.summary import Summary

Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class ReadingSettings(Model):
    """The arguments of `read_network`."""

    availability: StatedProbability | None = None
    node_availability: StatedProbability | None = None
    risk_availability: StatedProbability | None = None
    nodes_file: str | None = None
    risks_file: str | None = None
    spans_file: str | None = None
    building_availability: StatedProbability | None = None
    corridor: Amount | None = None
    separate: bool | None = None
    crs: str | None = None
    cut_rate: Amount | None = None
    repair_hours: Amount | None = None
    directed: bool | None = None
    both_directions: BothDirections | None = None
    duplicates: BothDirections | None = None
    junctions: Junctions | None = None
    encoding: str | None = None
    sheet: str | None = None
    hidden_rows: HiddenRows | None = None
    format: Format | None = None
    layer: str | None = None
    columns: dict[str, str] | None = None
    ignore_columns: list[str] | None = None
    filter: dict[str, str | list[str]] | None = None

    def read(
        self, source: str | Sequence[str], folder: Path, is_for_inspection: bool = False
    ) -> tuple[Network, Summary]:
        """Reads a domain's network. Files are relative to the `folder` of the settings' file."""
        settings = {name: getattr(self, name) for name in ReadingSettings.model_fields}
        for name in ("nodes_file", "risks_file", "spans_file"):
            settings[name] = settings[name] and folder / settings[name]
        files = [
            locate_network(x, folder) for x in ([source] if isinstance(source, str) else source)
        ]
        where = ", ".join(files)
        with worded_for_a_config():
            network, summary = read_and_summarise(
                files, is_for_inspection=is_for_inspection, **settings
            )
            if not is_for_inspection:
                with located(where):
                    refuse_on_routes(network, "a domain's network")
        if network.directed:
            raise InputError(
                "the protocol cannot take direction into account, and the network is directed; "
                "`directed = false` reads its links as two-way",
                place=where,
            )
        return network, summary
