"""Answers the commands that list a party's records: `history`, `dp audit` and `dp questions`."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from fedrel.admin.history import HEADINGS, History, HistoryEntry
from fedrel.admin.records import Questions, Review, list_requests
from fedrel.answers.federation.customers import customer_trends
from fedrel.answers.federation.evaluation import roster_text
from fedrel.protocol.methods import is_a_check
from fedrel.report.cells import result_cells
from fedrel.report.charts.trends import Trend, chart_of
from fedrel.report.document import (
    Answer,
    Block,
    Document,
    Figure,
    Paragraph,
    Row,
    Table,
    verdict_cell,
)
from fedrel.report.words.figures import figures_of


def history(found: History) -> Answer:
    """Lists a service provider's evaluations. Its report charts their trends."""
    site, warnings = found.filters.site, [] if any(found) else ["No evaluation matches."]

    def report(trends: Sequence[Trend]) -> Document:
        blocks: list[Block] = [Figure("trend.html", partial(chart_of, trend)) for trend in trends]
        blocks.append(
            Table(list(map(_latest, trends)), "latest", "The newest result in each chart")
        )
        summary = (
            "Each service's bounds over time." if trends else "No evaluation with a result matches."
        )
        return Document(lambda: blocks, title="History", summary=summary)

    document = Document(
        lambda: [Table([_row(x, site) for x in found])], found.rows, HEADINGS, warnings
    )
    return Answer(
        found.lists,
        document,
        report=lambda: report(found.trends()),
        for_customer=lambda: report(customer_trends(found.trends())),
    )


def _row(entry: HistoryEntry, site: str | None) -> Row:
    columns, outcome = entry.columns, entry.outcome
    if entry.waits(site):
        outcome = "waited for approval"
    elif is_a_check(columns["method"]):
        outcome = "checked" if columns["result"] else outcome
    elif (result := entry.about(site)) and (figure := entry.figure(site)):
        remarks = {
            figures_of(figure).reliability: True,
            "at the worst site": result.sites and not site,
            "from estimates": result.estimates,
            "from old figures": result.stale,
        }
        outcome = ", ".join(text for text, applies in remarks.items() if applies)
    return {
        "Time (UTC)": columns["time"][:19],
        "Evaluation": columns["id"][:8],
        "Client": columns["client"],
        "Method": columns["method"],
        "Domains": str(len(entry.placements)),
        "Reliability": outcome,
        "Verdict": entry.verdict(site),
        "Service": columns["service"],
        "Sites": roster_text(entry.placements),
    }


def _latest(trend: Trend) -> Row:
    time, result = next((x.time, x.result) for x in reversed(trend.points) if x.result)
    named = {"Service": trend.title, "Time (UTC)": f"{time:%Y-%m-%d %H:%M}"}
    verdict = verdict_cell(trend.target and result.verdict(trend.target))
    return {**named, **result_cells(result), "Verdict": verdict}


def audit(config: Path, limit: int) -> Answer:
    """Lists a domain's newest requests, and its budgets."""
    found = list_requests(config, limit)
    rows = (
        {
            "Time (UTC)": entry.columns["time"][:19],
            "Caller": entry.columns["caller"],
            "Evaluation": entry.columns["evaluation_id"][:8],
            "Disclosed": entry.disclosed,
            "Outcome": entry.outcome,
        }
        for entry in found.entries()
    )
    budgets = [f"{budget}." for budget in found.budgets]
    return Answer(found.lists, Document(lambda: [Table(list(rows), footer=budgets)]))


def questions(reviews: Sequence[Review]) -> Answer:
    """Lists a domain's questions, and what each pending one would disclose."""

    def blocks() -> Iterator[Block]:
        yield Table(
            list(map(_question, reviews)), footer=[] if reviews else ["There are no questions."]
        )
        for known, discloses in reviews:
            if known.state == "pending":
                yield Paragraph(f"What {known.consent.id} would disclose:", discloses)

    return Answer(Questions(list(reviews)).as_dict, Document(blocks))


def _question(review: Review) -> Row:
    consent, state, time, service = review.known
    question, roster = consent.question, consent.question.roster
    return {
        "Question": consent.id,
        "State": state,
        "Asked by": roster.service_provider + (f", for {service}" if service else ""),
        "Time (UTC)": time[:19],
        "Your terminals": str(question.placement),
        "Roster": ", ".join(
            name if hosts else f"{name} (transit)" for name, hosts in roster.members
        ),
        "Method": consent.method,
        "Also": "; ".join(map(str, question.kinds[1:])),
    }
