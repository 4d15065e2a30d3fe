"""`fedrel plan`: what to build, and what maintenance would cost."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import fedrel
from fedrel.cli import exports, options, output
from fedrel.cli.source import DEFAULTS, Source, network_command
from fedrel.engine.errors import InputError
from fedrel.engine.probability import parse_probability
from fedrel.report.figures import describe, duration, ends_text, link_text

if TYPE_CHECKING:
    from fedrel.api import Gain, Maintenance, Network, Outage, Plan, Result


@network_command
@options.terminals
@options.any_target
@click.option(
    "--candidates",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A table of source, target and availability; and, if you like, cost, name "
    "and kind (new or upgrade).",
)
@click.option(
    "--budget",
    metavar="COST",
    type=click.FloatRange(0),
    help="The most that the proposal may cost. A candidate without a cost counts 1.",
)
@click.option(
    "--down-link",
    metavar="A,B",
    multiple=True,
    help="A link to take down, by its ends or as #INDEX. Repeat it for more.",
)
@options.names_option("--down-node", help="Nodes to take down.")
@options.top()
@options.scheduler
@options.csv_path
def plan(
    source: Source,
    terminals: list[str] | None,
    candidates: Path | None,
    budget: float | None,
    down_link: tuple[str, ...],
    down_node: list[str] | None,
    top: int | None,
    csv_path: Path | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """What to build, or what taking something down would cost.

    With --candidates, it ranks them by the downtime saved, and proposes a set. Otherwise it shows
    the service with each named link or node down; if none is named, with each of all.
    """
    if candidates and (down_link or down_node):
        raise click.UsageError("give either --candidates, or --down-link and --down-node")
    if budget is not None and not candidates:
        raise click.UsageError("--budget goes with --candidates")
    network, terminals = source.read(terminals, defaults_are_for_more=bool(candidates))
    if candidates:
        defaults = {key: source.reading[key] for key in DEFAULTS}
        offers = fedrel.read_candidates(candidates, network, **defaults)
        with output.progress_bar() as progress:
            found = fedrel.plan(
                network,
                offers,
                terminals,
                budget=budget,
                options=source.options(progress),
                **settings,
            )
        _show_plan(network, found, budget, top, csv_path, as_json)
        return
    links = [_link_named(network, text) for text in down_link] or None
    with output.progress_bar() as progress:
        effects = fedrel.maintenance(
            network,
            terminals,
            links=links,
            nodes=down_node,
            options=source.options(progress),
            **settings,
        )
    _show_maintenance(network, effects, top, csv_path, as_json)


def _link_named(network: "Network", text: str) -> int:
    if text.startswith("#") and text[1:].isdecimal() and len(text) < 12:
        return int(text[1:])
    ends = options.split_names((text,))
    if len(ends) != 2:
        raise InputError(
            f"--down-link takes a link's two ends, such as Oslo,Rome, and not {text!r}"
        )
    found = network.links_between(*ends)
    if not found:
        raise InputError(f"the network has no link {ends[0]} - {ends[1]}")
    if len(found) > 1:
        choices = ", ".join(
            f"'#{i}' (availability {network.links[i].availability:.9g})" for i in found
        )
        raise InputError(f"{ends[0]} - {ends[1]} are parallel links; name one of {choices}")
    return found[0]


def _downtime(result: "Result") -> str:
    return describe(result)["Downtime a year"]


def _gain_record(gain: "Gain") -> dict[str, Any]:
    candidate = gain.candidate
    return {
        "name": candidate.name,
        "kind": "new" if candidate.upgrades is None else "upgrade",
        "source": candidate.source,
        "target": candidate.target,
        "link": candidate.upgrades,
        "availability": parse_probability(candidate.availability).up,
        "cost": candidate.cost,
        "unreliability": gain.result.unreliability.upper,
        "unreliability_saved": gain.unreliability_saved,
        "minutes_saved_a_year": gain.minutes_saved_a_year,
    }


def _gain_row(network: "Network", gain: "Gain") -> tuple[str, ...]:
    offer, minutes = gain.candidate, gain.minutes_saved_a_year
    if offer.upgrades is None:
        text = f"new {ends_text(network, offer.source, offer.target)}"
    else:
        text = f"upgrade {link_text(network, offer.upgrades)}"
    saved = duration(minutes) if minutes >= 0 else f"-{duration(-minutes)}"
    return (
        f"{offer.name}: {text}" if offer.name else text,
        f"{offer.cost:,.10g}",
        saved,
        _downtime(gain.result),
    )


def _show_plan(
    network: "Network",
    found: "Plan",
    budget: float | None,
    top: int | None,
    csv_path: Path | None,
    as_json: bool,
) -> None:
    proposed = {id(gain.candidate): step for step, gain in enumerate(found.proposal, 1)}
    ranking = [
        _gain_record(gain) | {"proposed": proposed.get(id(gain.candidate))}
        for gain in found.ranking[:top]
    ]
    document = {
        "before": found.before.as_dict(),
        "candidates": ranking,
        "proposal": list(map(_gain_record, found.proposal)),
        "cost": found.cost,
        "optimal": found.optimal,
        "after": found.after.as_dict(),
    }
    if not exports.export(ranking, csv_path, as_json, lambda: document):
        return
    click.echo(f"Downtime a year now: {_downtime(found.before)}\n")
    headings = ("Cost", "Saves a year", "Downtime then")
    output.print_table(
        [
            ("Each candidate alone", *headings),
            *(_gain_row(network, gain) for gain in found.ranking[:top]),
        ]
    )
    click.echo()
    if not found.proposal:
        click.echo(
            f"No candidate{'' if budget is None else ' within the budget'} saves any downtime."
        )
        return
    output.print_table(
        [
            ("Proposal, step by step", *headings),
            *(_gain_row(network, gain) for gain in found.proposal),
        ]
    )
    quality = (
        "No set within the budget saves more."
        if found.optimal
        else "It comes from a search that does not try every set."
    )
    click.echo(
        f"\nIt costs {found.cost:,.10g}, and leaves {_downtime(found.after)} a year. {quality}"
    )


def _show_maintenance(
    network: "Network", found: "Maintenance", top: int | None, csv_path: Path | None, as_json: bool
) -> None:
    outages = [*found.each[:top], *filter(None, [found.together])]

    def text(outage: "Outage") -> str:
        if outage is found.together:
            return "all of these at once"
        return (
            f"link {link_text(network, outage.links[0])}"
            if outage.links
            else f"node {network.title(outage.nodes[0])}"
        )

    def entry(outage: "Outage") -> dict[str, Any]:
        return {"links": outage.links, "nodes": outage.nodes} | outage.result.as_dict()

    def document() -> dict[str, Any]:
        together = found.together and entry(found.together)
        return {
            "before": found.before.as_dict(),
            "down": list(map(entry, found.each[:top])),
            "together": together,
        }

    def row(name: str, result: "Result") -> tuple[str, ...]:
        shown, down = describe(result, 4), result.unreliability.upper
        risk = f"{down / now:,.3g}x" if (now := found.before.unreliability.upper) else ""
        hour = "service down" if result.reliability.upper == 0 else duration(down * 60)
        return name, shown["Reliability"], shown["Nines"], risk, hour

    records = ({"down": text(outage), **output.figures_of(outage.result)} for outage in outages)
    if exports.export(records, csv_path, as_json, document):
        rows = (row(text(outage), outage.result) for outage in outages)
        output.print_table(
            [
                ("Down", "Reliability", "Nines", "Risk", "Downtime an hour"),
                row("nothing", found.before),
                *rows,
            ]
        )
