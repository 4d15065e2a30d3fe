"""Shows the library's results in a notebook, as their commands would print them."""

from typing import Any

import fedrel
from fedrel.answers.network import batches, diversity, impacts, outages, plans, rankings, routes
from fedrel.report.cells import result_facts
from fedrel.report.document import Document
from fedrel.report.renderers.html import html_of

_ROWS = 20


def html_for(found: Any) -> str:
    """Returns a result's facts, and the first rows of its tables."""
    return html_of(_document(found), "notebook.html")


def _document(found: Any) -> Document:
    match found:
        case fedrel.Importance():
            return rankings.importance_answer(found, _ROWS).document
        case fedrel.Outages():
            return outages.outages_answer(found, _ROWS).document
        case fedrel.Plan():
            return plans.plan_answer(found, _ROWS).document
        case fedrel.Maintenance():
            return plans.maintenance_answer(found, _ROWS).document
        case fedrel.Circuits():
            return routes.circuits_answer(found, _ROWS).document
        case fedrel.Diversity():
            return diversity.diversity_answer(found, _ROWS).document
        case fedrel.RoutePair():
            return routes.pair_answer(found).document
        case fedrel.Impact():
            return impacts.impact_answer(found, _ROWS).document
        case fedrel.Disasters():
            return impacts.disasters_answer(found).document
        case fedrel.Clashes():
            return impacts.clashes_answer(found, _ROWS).document
        case fedrel.Pairs():
            return batches.pairs_answer(found, _ROWS).document
    if hasattr(found, "rounds"):
        # Only an evaluation may load gRPC.
        from fedrel.answers.federation.evaluation import evaluation_answer

        return evaluation_answer(found, {}).document
    return Document(lambda: [result_facts(found, None, {})])
