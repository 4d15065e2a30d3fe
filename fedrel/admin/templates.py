"""The configs that `fedrel init` writes."""

import json

from fedrel.daemon.config import Role

_DAEMON = """\
listen = {listen}
address = {address}  # where others reach you; it goes on your card
# metrics = "127.0.0.1:9443"
"""

_DOMAIN = """
[network]
file = {network}
# availability = 0.999  # for links that state none
# node_availability = 0.9999  # for nodes that state none; by default they never fail
# risks_file = "ducts.csv"  # links that fail together
terminals = []  # asked for n terminals, you place them at the first n of these nodes

[sites]  # nodes that a service provider may ask for, under public names
# amsterdam = "node-17"

# One for each link to another domain. The neighbour must list it under the same id.
# [[interconnects]]
# id = "circuit-1"
# neighbour = "their-name"
# border = "node-3"
# availability = 0.9995  # or: probes = "probes.csv", or: events = "bgp.csv"

[policy]
service_providers = []  # who may ask; nobody, until you name them
methods = ["product"]  # "refined" narrows the bounds and discloses more
min_other_domains = 2
# rosters = [["their-name", "another"]]  # by default, any whose members you have all pinned
questions = 1  # different rosters or terminals that each may ever ask about
budget = 30  # evaluations for each service provider in budget_days
budget_days = 30
"""

_SERVICE = """\
method = "product"
deadline_seconds = 30

[domains]  # the roster, and where your terminals lie
# north = {{ terminals = 2 }}
# south = {{ sites = ["rome"] }}
# middle = {{}}  # transit only
"""


def config_text(role: Role, name: str, listen: str, address: str, network: str) -> str:
    body = {"dp": _DAEMON + _DOMAIN, "sp": _DAEMON + _SERVICE, "client": ""}[role]
    values = {"role": role, "name": name, "listen": listen, "address": address, "network": network}
    # A JSON string is a valid TOML string.
    quoted = {key: json.dumps(value, ensure_ascii=False) for key, value in values.items()}
    return ("version = 1\nrole = {role}\nname = {name}\n" + body).format(**quoted)
