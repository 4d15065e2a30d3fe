"""Holds the commented configs that `fedrel init` writes."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from fedrel.daemon.config import Role
from fedrel.protocol.blur import DEFAULT_BLUR
from fedrel.protocol.methods import DEFAULT_METHOD, METHODS
from fedrel.protocol.roster import Placement
from fedrel.questions.kinds import FURTHER_KINDS

_DAEMON = """\
{network_keys}
"""

_OWNED = """\
owner = {owner}  # `fedrel sp serve` runs this domain too
keys = "domain-keys"
"""

_DOMAIN = """
[network]
file = {network}
{reading}
# risks_file = "ducts.csv"  # links that fail together
terminals = []  # asked for n terminals, you place them at the first n of these nodes

[sites]  # nodes that a service provider may ask for, under public names
{sites}

# One for each link to another domain. The neighbour must list it under the same id.
{interconnects}

# Under "routes", traffic between two border nodes or sites is rerouted freely unless you pin it.
# [[segments]]
# paths = [["a", "b", "c"]]  # nodes or link ids; a second path protects the first

# Under "maintenance", your planned works. They may name your interconnects too.
# [calendar]
# files = ["works.csv", "notices"]  # tables, carriers' notices, or folders of those
# time_zone = "Europe/Berlin"

[policy]
service_providers = {service_providers}  # who may ask for evaluations
# The methods that you allow, and what each discloses. None names your nodes or links.
# "embedded" is the one to add if the bounds are too wide to decide a contract.
{disclosures}
methods = {methods}
{opt_ins}
# You compute with unavailabilities that are secretly up to this much higher and lower than yours.
# That hides their digits, and widens the bounds. `fedrel dp preview` shows both.
blur = {blur}
min_other_domains = {min_other_domains}
# rosters = [["their-name", "another"]]  # by default, any whose members you have all pinned
questions = {questions}  # for each service provider; any more wait for `fedrel dp approve`
ask_if_exposed = true  # so does any whose answer would give away your own figures
budget = 100  # evaluations for each service provider in budget_days
budget_days = 30
free_repeats = true  # the same question on the same data gets the same answer, and costs nothing
renew_days = 7  # how often the figures from your interconnects' logs change for the others
"""

_EXAMPLE_INTERCONNECT = """\
# [[interconnects]]
# id = "circuit-1"
# neighbour = "their-name"
# border = {node}
# availability = 0.9995  # or: probes = "probes.csv", or: events = "bgp.csv"
# repair_minutes = 240
# declared_by = "your-sp"  # if the neighbour has no daemon\
"""

_SERVICE = """\
{own_domain}\
# The method for requests that name none. Every domain must allow it, and `fedrel check` says which
# ones they all do. "embedded" gives far narrower bounds. Each method discloses the following.
{disclosures}
method = {method}
deadline_seconds = 30
{service}

[domains]  # the default service's roster, and where your terminals lie
{domains}

# A further service has the same keys.
# [services.retail]
# target = "99.9%"
# domains = {{ north = {{ sites = ["oslo"] }}, south = {{ sites = ["rome"] }}, middle = {{}} }}
"""

_EXAMPLE_DOMAINS = """\
# north = { terminals = 2 }
# south = { sites = ["rome"] }
# middle = {}  # transit only\
"""

_METRICS = {"metrics": ('"127.0.0.1:9443"', "for Prometheus")}
_ADDRESS_KEYS = {
    "sp": {
        "listen": ('"0.0.0.0:7443"', "where your daemon binds"),
        "address": ('"sp.example:7443"', "where the domains dial you; it goes on your card"),
        **_METRICS,
    },
    "dp": {
        "listen": ('"127.0.0.1:7443"', "only for your own gRPC health probes, since you dial out"),
        "address": ('"dp.example:7443"', "only goes on your card; nobody dials it"),
        **_METRICS,
    },
    "client": {},
}
_READING = {
    "availability": ("0.999", "for links that state none"),
    "node_availability": ("0.9999", "for nodes that state none; by default they never fail"),
    "cut_rate": ("1", "cuts a year for 1,000 km, to go by the links' lengths"),
    "repair_hours": ("12", "where no repair time is stated"),
}
_SERVICE_KEYS = {
    "hubs": ('["north"]', "each other site gets a figure: whether it reaches a site of these"),
    "target": ('"99.95%"', "what the service, or each site, has been promised"),
    "schedule": ('"daily"', "the daemon evaluates it by itself"),
}


@dataclass(frozen=True)
class Answers:
    """Holds what a new config starts with. Whatever is left out gets an example in a comment."""

    metrics: str | None = None
    # These describe a domain.
    reading: Mapping[str, object] = field(default_factory=dict)
    """Keys of `[network]`, such as `availability`."""
    sites: Mapping[str, str] = field(default_factory=dict)
    interconnects: Sequence[Mapping[str, str]] = ()
    declared: Sequence[str] = ()
    """The neighbours that the one service provider may declare."""
    min_other_domains: int | None = None
    service_providers: Sequence[str] = ()
    methods: Sequence[str] = ()
    opt_ins: Sequence[str] = ()
    """The keys of `[policy]` that allow further kinds of question."""
    example_node: str = "node-17"
    owner: str | None = None
    # These describe a service provider's default service.
    domains: Mapping[str, Placement] = field(default_factory=dict)
    method: str | None = None
    service: Mapping[str, object] = field(default_factory=dict)
    """Its `hubs`, `target` and `schedule`."""
    own_domain: str | None = None


def config_text(
    role: Role, name: str, listen: str, address: str, network: str, answers: Answers | None = None
) -> str:
    """Returns the text of a new config. Values that the role does not use are ignored."""
    given = answers or Answers()
    owned, fewest = (_OWNED, 1) if given.owner else ("", 2)
    body = {"dp": _DAEMON + owned + _DOMAIN, "sp": _DAEMON + _SERVICE, "client": ""}[role]
    values = {
        "role": role,
        "name": name,
        "network": network,
        "owner": given.owner,
        "method": given.method or DEFAULT_METHOD.name,
        "service_providers": given.service_providers,
        "methods": given.methods or [DEFAULT_METHOD.name],
        # A service provider's own domain has nothing to hide from it.
        "blur": 0 if given.owner else DEFAULT_BLUR,
        "min_other_domains": fewest if given.min_other_domains is None else given.min_other_domains,
        "questions": 1000 if given.owner else 1,
    }
    node = _toml(given.example_node)
    addresses = {"listen": listen or None, "address": address or None, "metrics": given.metrics}
    own_domain = f"own_domain = {_toml(given.own_domain)}  # your own network\n"
    lines = {
        "network_keys": _keys(_ADDRESS_KEYS[role], addresses),
        "reading": _keys(_READING, given.reading),
        "sites": _table(given.sites.items()) or f"# amsterdam = {node}",
        "interconnects": "\n\n".join(
            f"[[interconnects]]\n{_table(x.items())}" for x in given.interconnects
        )
        or _EXAMPLE_INTERCONNECT.format(node=node),
        "disclosures": _comments((f'"{x.name}": {x.disclosure}' for x in METHODS), "  "),
        "opt_ins": "\n".join(
            _comments([f"Allows {kind.title}, under embedded or routes. {kind.disclosure}"])
            + f"\n{kind.opt_in} = {_toml(kind.opt_in in given.opt_ins)}"
            for kind in FURTHER_KINDS
        ),
        "own_domain": own_domain if given.own_domain else "",
        "service": _keys(_SERVICE_KEYS, given.service),
        "domains": "\n".join(map(_domain_line, given.domains.items())) or _EXAMPLE_DOMAINS,
    }
    header = "version = 1\nrole = {role}\nname = {name}\n"
    return (header + body).format(**{key: _toml(value) for key, value in values.items()}, **lines)


def _toml(value: object) -> str:
    # Strings, numbers, booleans and lists are written alike in JSON and TOML.
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return _toml(name) if "." in name else name


def _table(items: Iterable[tuple[str, object]]) -> str:
    return "\n".join(f"{_key(name)} = {_toml(value)}" for name, value in items)


def _domain_line(item: tuple[str, Placement]) -> str:
    name, (count, sites) = item[0], (item[1].terminal_count, item[1].sites)
    where = f" sites = {_toml(sites)} " if sites else f" terminals = {count} " if count else ""
    return f"{_key(name)} = {{{where}}}"


def _keys(examples: Mapping[str, tuple[str, str]], given: Mapping[str, object]) -> str:
    """Returns a line for each key: with its value if it has one, and otherwise as a comment."""
    return "\n".join(
        f"# {key} = {example}  # {text}"
        if given.get(key) is None
        else f"{key} = {_toml(given[key])}  # {text}"
        for key, (example, text) in examples.items()
    )


def _comments(texts: Iterable[str], indent: str = "") -> str:
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=f"# {indent}", subsequent_indent=f"# {indent * 2}")
        for text in texts
    )
