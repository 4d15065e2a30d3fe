"""Names links, paths and cuts for people."""

from typing import TYPE_CHECKING

from fedrel.engine.model.network import Network

if TYPE_CHECKING:
    from fedrel.engine.minimal.listing import MinimalSet


def ends_text(network: Network, source: str, target: str) -> str:
    """Returns "Oslo - Rome", or "Oslo -> Rome" in a directed network."""
    return f"{network.title(source)} {'->' if network.directed else '-'} {network.title(target)}"


def cut_text(network: Network, cut: "MinimalSet") -> str:
    """Returns the name of each link, node and shared risk that fails in a cut."""
    names = [network.link_title(link) for link in cut.links]
    names += [f"node {network.title(node)}" for node in cut.nodes]
    return "; ".join(names + [f"risk {name}" for name in cut.risks])


def path_text(network: Network, path: "MinimalSet") -> str:
    """Returns the nodes along a path, with each link's id or, among parallel links, its index."""
    steps = [network.title(path.nodes[0])]
    for link, node in zip(path.links, path.nodes[1:], strict=True):
        name, title = network.link_id(link), network.link_title(link)
        name += f"#{link}" if title.endswith(f" #{link}") else ""
        steps += [f"-{name}->" if name else "->", network.title(node)]
    return " ".join(steps)
