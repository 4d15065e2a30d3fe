"""Builds reports in this process."""

import time

import fedrel
from fedrel.answers.federation.evaluation import evaluation_answer
from fedrel.answers.listener import Listener
from fedrel.answers.network.allowance import Allowance
from fedrel.answers.network.report import network_report
from fedrel.answers.network.source import Source
from fedrel.engine.notices import as_argument
from fedrel.engine.rankings import Rankings
from fedrel.report.cells import result_facts
from fedrel.report.renderers.html import html_of
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.known_backbone import KnownBackbone, KnownLink


def network_page(network, terminals, result, title="t", seconds=None):
    clock, listener = Allowance(None, time.monotonic(), True), Listener(print, as_argument)
    source = Source(f"topohub:{title}", {}, None, fedrel.Options(), clock, listener)
    rankings = Rankings(network, terminals, wants_both=True)
    return html_of(network_report(source, rankings, result_facts(result, None, {}), seconds))


def evaluation_page(target):
    """Returns the report on bounds of three to five nines, over one uncertain interconnect."""
    ends, link = ("north", "south"), KnownLink("north", "south", fedrel.Interval(0.001, 0.01))
    bounds = fedrel.Interval(0.999, 0.99999), fedrel.Interval(1e-5, 1e-3), False, "product"
    known = {"id": "e", "estimates": 0, "confidence": 1, "seconds": 1, "rounds": 4}
    result = Evaluation(*bounds, **known, backbone=KnownBackbone(ends, ends, (link,)))
    return html_of(evaluation_answer(result, {"target": target}).report())
