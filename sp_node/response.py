"""Puts an evaluation's result into the fields that clients in other languages read."""

import json
from typing import Any

from fedrel.daemon.exchange import wire
from fedrel.engine.results.result import Result
from fedrel.protocol.methods import method_named
from fedrel.protocol.version import PROTOCOL
from fedrel.sp_node.evaluation import Evaluation
from fedrel.v1 import evaluation_pb2

_COPIED = ("estimates", "confidence", "seconds", "rounds", "thorough", "notes", "service", "hubs")


def response_for(result: Evaluation) -> evaluation_pb2.EvaluateResponse:
    """Returns the response. `Client` reads its `json`, which has all that any kind can add."""
    message: dict[str, Any] = {name: getattr(result, name) for name in _COPIED} | _bounds(result)
    message |= {
        "evaluation_id": result.id,
        "method": wire.method_number(method_named(result.method)),
        "domains": {name: item.as_dict() for name, item in (result.domains or {}).items()},
        "target": result.target and result.target._asdict(),
        "sites": [{"name": name, **_bounds(site)} for name, site in result.sites.items()],
        "blurred": result.blurred,
        "stale": [{"domain": domain, "neighbour": other} for domain, other in result.stale],
        "unreliability_if_shared": result.unreliability_if_shared,
    }
    if backbone := result.backbone:
        alone = result.backbone_unreliability
        message["backbone"] = {
            "domains": [
                {"name": x, "hosts_terminals": x in backbone.terminals} for x in backbone.domains
            ],
            "links": backbone.as_dict()["links"],
            "unreliability": alone and alone._asdict(),
        }
    if outages := result.outages:
        figures = ("unreliability", "repeats", "hours", "rates", "unseen")
        message["outages"] = {name: getattr(outages, name) for name in figures}
        message["outages"]["question"] = outages.question.as_dict()
    return evaluation_pb2.EvaluateResponse(
        **message, protocol=PROTOCOL, json=json.dumps(result.as_dict())
    )


def _bounds(result: Result) -> dict[str, Any]:
    up, down = result.reliability._asdict(), result.unreliability._asdict()
    return {"reliability": up, "unreliability": down, "exact": result.exact}
