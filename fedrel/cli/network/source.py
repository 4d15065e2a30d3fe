"""Defines the NETWORK argument, and the options that say how to read it and how long to take."""

import sys
import time
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, get_args

import click

import fedrel
from fedrel.cli.output.formats import Formats
from fedrel.cli.output.terminal import LISTENER, progress_bar
from fedrel.cli.parsing import options
from fedrel.cli.parsing.commands import Decorator, command
from fedrel.cli.parsing.options import amount, choice, option, pairs, probability
from fedrel.formats.reading import Format
from fedrel.report.document import Answer, Interrupted

# A time limit counts from the start of the process, which the processor time so far shows.
_STARTED = time.monotonic() - time.process_time()
_EPILOG = (
    "NETWORK is a CSV or xlsx table with the columns source, target and availability; GML, "
    "GraphML, JSON, an edge list or another --format, perhaps in gzip; one or more maps, such as "
    "KML, GeoJSON or shapefiles; - for standard input; a name like "
    "topohub:topozoo/Abilene; or a daemon's TOML config, for a domain's network or a service "
    "provider's backbone."
)


def _filters(texts: Sequence[str]) -> dict[str, list[str]]:
    return {name: [x.strip() for x in text.split(",")] for name, text in pairs(texts).items()}


DEFAULTS = (
    probability("--availability", "For links that state none, such as 0.999 or 99.9%."),
    probability("--node-availability", "For nodes that state none.  [default: they never fail]"),
    amount("--cut-rate", "N", "Cuts a year for 1,000 km, to go by links' lengths."),
    amount("--repair-hours", "HOURS", "The mean time to repair, where none is stated."),
)
_READING = (
    *DEFAULTS,
    probability("--risk-availability", "For shared risks that state none."),
    options.file("--nodes-file", "A table of nodes: availability, coordinates."),
    options.file("--risks-file", "A table of shared risks."),
    options.file("--spans-file", "The spans or ducts that the links ride on, in any format."),
    probability("--building-availability", "For nodes that name one building, or lie together."),
    amount("--corridor", "METRES", "Drawn routes this near share a trench.  [default: 100]"),
    option(
        "--separate",
        None,
        "The drawn routes are known to share no trench.",
        is_flag=True,
        default=None,
    ),
    option("--crs", "CODE", "A map's system of coordinates, such as EPSG:25832."),
    option(
        "--directed/--undirected",
        None,
        "Whether links are one-way.  [default: as the file says]",
        default=None,
    ),
    choice("--both-directions", "merge parallel", "Whether a link listed both ways is one or two."),
    choice("--duplicates", "merge parallel", "Whether links with one name, port or route are one."),
    choice(
        "--junctions", "join apart", "Whether a line on a map is joined to what it nearly meets."
    ),
    option(
        "--encoding", "NAME", "The text's encoding, such as cp1250.  [default: Unicode or cp1252]"
    ),
    option("--sheet", "NAME", "The workbook's sheet of links."),
    choice("--hidden-rows", "read skip", "Whether the rows that a workbook hides count."),
    option(
        "--format",
        "NAME",
        f"{', '.join(get_args(Format))}.  [default: by the content]",
        type=click.Choice(get_args(Format)),
    ),
    option("--layer", "NAME", "Which of a file's networks to read."),
    option(
        "--column columns",
        "NAME=HEADING",
        "Your heading for source, target, availability, length and so on. Repeat it for each.",
        pairs,
        multiple=True,
    ),
    option(
        "--ignore-column ignore_columns",
        "HEADING",
        "A column not to read. Repeat it for each.",
        list,
        multiple=True,
    ),
    option(
        "--filter",
        "HEADING=A,B",
        "Read only the links that have one of these values there.",
        _filters,
        multiple=True,
    ),
    option(
        "--evaluation",
        "ID",
        "With a config: the start of an evaluation's id, or latest. A service provider gets its "
        "backbone, and a domain its own network inside that.",
    ),
)
_NETWORK = click.argument(
    "network", nargs=-1, required=True, metavar="NETWORK", type=click.Path(readable=False)
)
_ENGINE = (
    option(
        "--memory-limit",
        "SIZE",
        "The most memory to use, such as 500MB or 2GiB.  [default: half of the free memory]",
        options.size,
    ),
    options.count("--threads", "How many threads to use.  [default: one for each core]", 1),
)


def network_command(*parameters: Decorator) -> Callable[[Callable[..., Answer]], click.Command]:
    """Returns a decorator for a function that takes a `Source`, and then these parameters."""

    def make(function: Callable[..., Answer]) -> click.Command:
        @wraps(function)
        def run(
            network: tuple[str, ...], memory_limit: int | None, threads: int | None, **given: Any
        ) -> Answer:
            from fedrel.answers.network.allowance import Allowance
            from fedrel.answers.network.source import Routing, Source

            reading = {str(x.name): given.pop(str(x.name)) for x in of_reading}
            progress = progress_bar.update if sys.stderr.isatty() else None
            options = fedrel.Options(memory_limit=memory_limit, threads=threads, progress=progress)
            clock = Allowance(given.pop("time_limit", None), _STARTED, bool(Formats.given().report))
            source = Source(network, reading, reading.pop("evaluation"), options, clock, LISTENER)
            if "routes" in given:
                source.routing = Routing(given.pop("routes"), given["any_target"])
            try:
                return source.signed(function(source, **given))
            except Interrupted as interruption:
                raise Interrupted(source.signed(interruption.answer)) from None

        listed = (_NETWORK, *parameters, options.as_json, *_ENGINE, *_READING)
        made = command(*listed, epilog=_EPILOG)(run)
        for parameter in (of_reading := made.params[-len(_READING) :]):
            vars(parameter)["section"] = "Reading the network"
        return made

    return make
