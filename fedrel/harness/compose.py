"""Writes a Docker Compose file in which each party's container mounts only its own folder.

Each domain has a network of its own, on which only the service provider is too.
"""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

CONTAINER_PORT = 7443
CONTAINER_USER = 10_001
"""The user id that deploy/Dockerfile runs as."""

# Docker has addresses for about 30 networks, so any further domains must share these.
_MOST_NETWORKS = 20

_SERVICE = """\
  {host}:
    image: ${{FEDREL_IMAGE:-fedrel}}
    command: ["{role}", "serve", "--config", "/party/{role}.toml"]
    user: "{user}"
    volumes: ["./{name}:/party"]
    networks: [{networks}]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    healthcheck:
      test: ["CMD", "fedrel", "health", "--config", "/party/{role}.toml"]
      interval: 10s
      timeout: 20s
      retries: 6
"""


def host_names(parties: Sequence[str]) -> dict[str, str]:
    """Returns a host name for each party that Compose and DNS accept. The first is the SP."""
    hosts = {parties[0]: "sp"}
    for name in parties[1:]:
        host = stem = "dp-" + re.sub(r"[^a-z0-9]+", "-", name.lower())[:50].rstrip("-")
        repeat = 1
        while host in hosts.values():
            repeat += 1
            host = f"{stem}-{repeat}"
        hosts[name] = host
    return hosts


def write_compose_file(root: Path, hosts: Mapping[str, str]) -> None:
    """Writes `compose.yaml` beside the parties' folders. Run as root, it changes their owner."""
    # A container must own its key, and must not be root.
    user, group = os.geteuid(), os.getegid()
    if user == 0:
        user = group = CONTAINER_USER
        for path in root.rglob("*"):
            os.chown(path, user, group)
    domains = [host for host in hosts.values() if host != "sp"]
    network_of = dict(zip(domains, cycle(domains[:_MOST_NETWORKS])))
    domains = domains[:_MOST_NETWORKS]
    services = (
        _SERVICE.format(
            host=host,
            name=name,
            role="sp" if host == "sp" else "dp",
            user=f"{user}:{group}",
            networks=", ".join(domains) if host == "sp" else network_of[host],
        )
        for name, host in hosts.items()
    )
    networks = (f"  {host}: {{}}\n" for host in domains)
    text = "".join(["services:\n", *services, "networks:\n" if domains else "", *networks])
    (root / "compose.yaml").write_text(text, encoding="utf-8")
