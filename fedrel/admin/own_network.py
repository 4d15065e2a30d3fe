"""Reads the network that a party knows: a domain's own, or what an evaluation showed it."""

from collections import Counter
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

from fedrel.admin.embedded_network import Carried, Embedding, read_embedding
from fedrel.daemon.config import read_document
from fedrel.dp_node.config import DomainConfig
from fedrel.engine.errors import InputError, located
from fedrel.engine.model.network import Network
from fedrel.formats.common_risks import with_common_risks
from fedrel.formats.schema import validated
from fedrel.formats.summary import Summary
from fedrel.sp_node.config import ServiceConfig
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.history import read_evaluation

LATEST = "latest"


class OwnNetwork(NamedTuple):
    """Holds a party's network and, if it comes from an evaluation, what that asked."""

    network: Network
    summary: Summary | None = None
    """What the reader found in a domain's file."""
    evaluation: str | None = None
    terminals: list[str] | None = None
    """The nodes of all the service's sites."""
    hubs: list[str] | None = None
    """If each site had a figure of its own, the nodes of which it must reach one."""
    clients: dict[Hashable, float] | None = None
    """With hubs, how many of the other sites lie at each node."""
    result: Evaluation | None = None
    """What a service provider learned. The network is then the backbone."""
    embedding: Embedding | None = None
    """For a domain, how its network lies in the backbone."""
    carried: Carried | None = None
    """For a domain, its segments of a service on routes."""


def read_own_network(path: Path, evaluation: str | None, is_for_inspection: bool) -> OwnNetwork:
    """Returns a domain's network, alone or inside a backbone, or a service provider's backbone.

    `evaluation` is the start of an id, or "latest". A service provider gets the latest by default.
    Only the party's files are read, so no daemon is asked and no budget is spent.
    """
    role, document = read_document(path)
    start = "" if evaluation in (None, LATEST) else str(evaluation)
    if role == "client":
        raise InputError(f"{path} is a client's config, and a client has no network")
    if role == "sp":
        records = path.parent / validated(ServiceConfig, document, path).records
        return _backbone_of(read_evaluation(records, start))
    if evaluation is not None:
        found = read_embedding(path, start)
        if isinstance(found, Carried):
            return OwnNetwork(found.network, found.summary, found.evaluation, carried=found)
        hubs = [node for name in found.hubs for node in found.site_nodes[name]]
        sites = [node for nodes in found.site_nodes.values() for node in nodes]
        clients = dict[Hashable, float](Counter(node for node in sites if node not in hubs).items())
        asked = list(dict.fromkeys(sites)), hubs or None, clients if hubs else None
        return OwnNetwork(found.network, found.summary, found.evaluation, *asked, embedding=found)
    settings = (config := validated(DomainConfig, document, path)).network
    network, summary = settings.read(settings.file, path.parent, is_for_inspection)
    with located(path):
        network = with_common_risks(network, config.common_risks, {}, settings.repair_hours)
    return OwnNetwork(network, summary)


def _backbone_of(result: Evaluation) -> OwnNetwork:
    assert result.backbone is not None
    nodes = result.backbone.domains
    clients = Counter(site if site in nodes else site.partition("/")[0] for site in result.sites)
    ends = [node for node in result.backbone.terminals if node.partition("/")[0] in result.hubs]
    hubs, weights = ends or None, dict[Hashable, float](clients.items()) or None
    network, terminals = result.backbone.network(), list(result.backbone.terminals)
    return OwnNetwork(network, None, result.id, terminals, hubs, weights, result)
