"""A Docker Compose file for provisioned folders: each party's container has its folder only."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

CONTAINER_PORT = 7443
CONTAINER_USER = 10_001
"""As in deploy/Dockerfile."""

_SERVICE = """\
  {host}:
    image: ${{FEDREL_IMAGE:-fedrel}}
    command: ["{role}", "serve", "--config", "/party/{role}.toml"]
    user: "{user}"
    volumes: ["./{name}:/party"]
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
    """Names that Compose and DNS both accept. The first party is the service provider."""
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
    # A container must own its key, and must not be root.
    user, group = os.geteuid(), os.getegid()
    if user == 0:
        user = group = CONTAINER_USER
        for path in root.rglob("*"):
            os.chown(path, user, group)
    services = (
        _SERVICE.format(
            host=host, name=name, role="sp" if host == "sp" else "dp", user=f"{user}:{group}"
        )
        for name, host in hosts.items()
    )
    (root / "compose.yaml").write_text("services:\n" + "".join(services), encoding="utf-8")
