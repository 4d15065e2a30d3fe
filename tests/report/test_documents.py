"""Any document shows in every format, and the library's results show in a notebook."""

import io
import json
import subprocess
import sys

import pytest

import fedrel
from fedrel.cli.output.terminal import print_json
from fedrel.report.document import (
    Cell,
    Document,
    Facts,
    Figure,
    Heading,
    Paragraph,
    Table,
    worst_of,
)
from fedrel.report.renderers.html import html_of
from fedrel.report.renderers.spreadsheet import write_csv
from fedrel.report.renderers.text import text_of

NAME = "=<b>\x1b[2J"
RING = fedrel.Network([("a", NAME, 0.9), (NAME, "c", 0.9), ("c", "a", 0.9)], repair_hours=4)


def test_a_name_stays_text_in_every_block_of_every_format():
    table = Table([{NAME: NAME}, {"more": Cell(NAME, 1)}], "key", NAME, NAME, [NAME])
    blocks = [
        Heading(NAME),
        Facts({NAME: NAME}, {"remark": Cell(NAME)}),
        table,
        Paragraph(NAME, [NAME]),
        Figure("nines.html", lambda: None, [table]),
    ]
    document = Document(lambda: blocks, lambda: [{"name": NAME}], (), [NAME], [NAME], NAME, NAME)
    text = text_of(blocks, {"Assumes": NAME})
    assert (text.count("=<b>\\x1b[2J"), "\x1b" in text) == (15, False)
    for template in ("page.html", "notebook.html"):
        page = html_of(document, template)
        assert (page.count("&lt;b&gt;") >= 15, "<b>" in page) == (True, False)
    write_csv(document, file := io.StringIO())
    assert file.getvalue() == f'name\n"\'{NAME}"\n'


def test_the_worst_verdict_counts():
    assert worst_of([]) is worst_of([None]) is None
    assert worst_of([None, "met"]) == "met"
    assert worst_of(["met", "undecided", None]) == "undecided"
    assert worst_of(["undecided", "missed", "met"]) == "missed"
    assert worst_of(["missed", "failed"]) == "failed"


@pytest.mark.parametrize("items", [[], [{"a": [1]}], [1, "two\n", None]])
def test_json_is_the_same_whether_or_not_a_list_is_read_on_demand(items, capsys):
    print_json({"first": iter(items), "then": {"b": 2}, "last": iter(items)})
    whole = {"first": items, "then": {"b": 2}, "last": items}
    assert capsys.readouterr().out == json.dumps(whole, indent=2) + "\n"


@pytest.mark.parametrize(
    ("call", "shown"),
    [
        (lambda: fedrel.reliability(RING), "97.2%"),
        (
            lambda: fedrel.reliability(RING, method="sampling", seed=1, gap=0.5),
            "confidence interval",
        ),
        (lambda: fedrel.link_importance(RING), "Downtime caused"),
        (lambda: fedrel.outages(RING, target="90%"), "Chance that a month misses 90%"),
        (lambda: fedrel.plan(RING, [fedrel.Candidate("a", NAME, 0.9)]), "Proposal"),
        (lambda: fedrel.maintenance(RING), "Downtime an hour"),
        (lambda: fedrel.all_pairs(RING), "The mean downtime of all 3 pairs"),
    ],
)
def test_a_result_shows_in_a_notebook_and_has_a_short_repr(call, shown):
    found = call()
    assert shown in found._repr_html_()
    assert "<b>" not in found._repr_html_()
    assert len(repr(found)) < 200


def test_showing_a_result_loads_no_grpc():
    code = (
        "import sys, fedrel; r = fedrel.reliability(fedrel.Network([(1, 2, 0.9)]));"
        "r._repr_html_(); print(r, 'grpc' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed == "<Result 90%, down 36.5 days a year (exact)> False\n"
