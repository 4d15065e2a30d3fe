"""Answers `fedrel dp preview`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fedrel.answers.listener import Listener
from fedrel.dp_node.network.domain import read_domain
from fedrel.dp_node.network.preview import BlurEffect, Preview, preview_contribution
from fedrel.engine.results.result import Interval, Result
from fedrel.protocol.report import ReportedLink
from fedrel.report.cells import downtime_cell
from fedrel.report.document import Answer, Block, Document, Facts, Paragraph, Row, Table
from fedrel.report.words.figures import figures_between, figures_of


def preview(config: Path, listener: Listener, **asked: Any) -> Answer:
    """Shows what a domain would contribute, given the arguments of `preview_contribution`."""
    domain = read_domain(config)
    listener.has_read(", ".join(domain.config.network.files), domain.network.stated, domain.summary)
    listener.has_idle_settings(domain.summary)
    shown = preview_contribution(domain, config.parent, **asked)
    return Answer(shown.as_dict, Document(lambda: _blocks(shown)))


def _blocks(shown: Preview) -> Iterator[Block]:
    method, true = shown.method, shown.true_figures
    whole, reached = (
        figures_of(Result.exactly(*x)).reliability for x in (true.unsplit, true.reachable)
    )
    private = {
        "Terminals": ", ".join(shown.terminals) or "none",
        "Border nodes": ", ".join(sorted(shown.borders)) or "none",
        "All of them connected (g)": whole,
        "Each terminal reaches a border (u)": reached,
    }
    if not shown.figures.exact:
        private["The network is too wide"] = "g is a lower bound, and u an upper one"
    if shown.figures.splits is not None:
        private["Split states that can occur"] = str(len(shown.figures.splits))
    blurred = " blurred, and" if shown.blur.setting else ""
    yield Paragraph(f"These stay with you. The probabilities leave only{blurred} as secret shares.")
    yield Facts(private)
    yield from _blur(shown.blur)
    told = "and every domain of the roster are" if method.shares_backbone else "is"
    yield Paragraph(f"The service provider {told} told these availabilities.")
    yield Table([_link(link, shown.report.listed_borders) for link in shown.report.connections])
    if names := sorted(risk.name for risk in shown.report.risks):
        yield Paragraph(f"The service provider is told your common risks: {', '.join(names)}.")
    yield Paragraph(f"What {method.name} discloses: {method.disclosure}")
    for kind in shown.allowed_kinds:
        yield Paragraph(f"What policy.{kind.opt_in} discloses: {kind.disclosure}")
    yield from (Paragraph(f"Warning: {warning}.") for warning in shown.warnings)


def _blur(blur: BlurEffect) -> Iterator[Block]:
    if not blur.setting:
        yield Paragraph(
            "You use no blur (policy.blur), so results have twelve digits of your figures."
        )
        return
    yield Paragraph(
        f"Your blur is {100 * blur.setting:.3g}% (policy.blur). It hides the digits of every "
        "availability and repair time inside your network, but not their rough size. You would "
        "compute with a worse network and a better one, and never with the true one."
    )
    share = f", {100 * blur.added_width / blur.true:.2g}% of the true figure" if blur.true else ""
    width = downtime_cell(max(blur.added_width, 0))
    figures = {
        "Your network is split (1 - g)": f"{blur.true:.6g}",
        "In the better and the worse one": f"{blur.better:.6g} and {blur.worse:.6g}",
        "Width that this adds to the bounds": f"up to about {width} a year{share}",
    }
    yield Facts(figures)


def _link(link: ReportedLink, listed_borders: int) -> Row:
    span = link.availability
    row = {"To": link.neighbour} | (
        {"From border node": f"#{link.border}"} if listed_borders else {}
    )
    row["Availability"] = figures_between(Interval(span.upper.down, span.lower.down)).reliability
    if span.miss_probability:
        row["Estimated, with a confidence of"] = f"{100 * (1 - span.miss_probability):.6g}%"
    return row
