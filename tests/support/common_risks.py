"""Adds common risks to scenarios, and solves those by trying every state of the risks."""

import math
from copy import deepcopy
from itertools import product


def add_common_risks(rng, scenario, choices, secrets=0.15):
    """Gives one to three risks some links, nodes and interconnects each."""
    scenario["common_risks"] = {}
    for risk in (f"risk-{k}" for k in range(rng.randint(1, 3))):
        scenario["common_risks"][risk] = {"availability": rng.choice(choices)}
        is_inside = rng.random() < 0.5
        for item in scenario["interconnects"]:
            if not is_inside and rng.random() < 0.3:
                item.setdefault("risks", []).append(risk)
        domains = list(scenario["domains"].values())
        for domain in rng.sample(domains, rng.randint(1, len(domains))):
            count = len(domain["links"])
            table = (
                {"links": rng.sample(range(count), rng.randint(1, min(2, count)))} if count else {}
            )
            if not count or (not is_inside and rng.random() < 0.5):
                table["nodes"] = [rng.choice(domain["nodes"])]
            domain.setdefault("common_risks", {})[risk] = table
        tables = [x for x in domains if risk in x.get("common_risks", {})]
        if is_inside and not any(
            x.get("declared") or "nodes" in x["common_risks"][risk] for x in tables
        ):
            for domain in (x for x in tables if rng.random() < 3 * secrets):
                domain["common_risks"][risk]["secret"] = True
    return scenario


def given(scenario, down):
    """Returns the scenario without common risks, in which all that these take down has failed."""
    plain = deepcopy(scenario)
    del plain["common_risks"]
    for domain in plain["domains"].values():
        domain["links"] = list(map(list, domain["links"]))
        for table in (x for risk, x in domain.pop("common_risks", {}).items() if risk in down):
            for link in table.get("links", ()):
                domain["links"][link][2] = 0
            domain.setdefault("failing_nodes", {}).update(dict.fromkeys(table.get("nodes", ()), 0))
    for item in plain["interconnects"]:
        item["availability"] *= down.isdisjoint(item.pop("risks", ()))
    return plain


def states(scenario, never=()):
    """Yields each state's probability and scenario, if the risks in `never` never fail."""
    ups = {x: 1 if x in never else y["availability"] for x, y in scenario["common_risks"].items()}
    for works in product([True, False], repeat=len(ups)):
        both = list(zip(ups.items(), works, strict=True))
        if chance := math.prod(up if own else 1 - up for (_, up), own in both):
            yield chance, given(scenario, {risk for (risk, _), own in both if not own})


def mean(scenario, solve, never=()):
    """Averages `solve` over the states. It may give a number, or one for each site."""
    found = [(chance, solve(plain)) for chance, plain in states(scenario, never)]
    if isinstance(found[0][1], dict):
        return {key: math.fsum(x * own[key] for x, own in found) for key in found[0][1]}
    return math.fsum(chance * value for chance, value in found)
