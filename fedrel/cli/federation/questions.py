"""Defines the options by which `evaluate`, `simulate` and `demo` say what to ask."""

from typing import Any

import click

import fedrel
from fedrel.cli.output.terminal import LISTENER
from fedrel.cli.parsing import options
from fedrel.engine.errors import InputError
from fedrel.engine.outages.repairs import EXPONENTIAL

_OF_OUTAGES = ("period", "repair_distribution", "repair_sigma")
_FOR_ONE_NETWORK = ("--max-latency", "--max-hops", "--min-bandwidth", "--capacity", "--failures")


def _refuse(_context: click.Context, _parameter: click.Parameter, value: object) -> None:
    if value is not None:
        from fedrel.answers.network.conditions import ONE_NETWORK

        raise InputError(ONE_NETWORK, "each domain can check its own with `fedrel reliability`")


deadline = options.amount(
    "--time-limit --deadline deadline",
    "SECONDS",
    "Fail if the evaluation takes longer.",
    min_open=True,
)
CHECKS = (
    options.flag(
        "--diversity",
        "For a service on routes: first find in private how many km the routes share. Later "
        "evaluations count that too. Every domain must approve each check.",
    ),
    options.flag(
        "--maintenance",
        "For a service on routes: also find in private the hours of the next 31 days in which the "
        "domains' planned works take all the routes down.",
    ),
)
QUESTION = (
    options.target,
    options.thorough,
    options.name_list(
        "--hubs",
        "Domains of the roster. Each site elsewhere gets its own chance of reaching a site in "
        "them, and a target applies to each. It needs every domain's policy.per_site.",
    ),
    options.flag(
        "--outages",
        "Also estimate how often the service is down, for how long, and the chance that a period "
        "misses the target. It needs every domain's policy.outages.",
    ),
    *options.CONTRACT,
    options.report,
    options.for_customer,
    options.as_csv,
    options.as_json,
    *(
        click.option(x, hidden=True, expose_value=False, is_eager=True, callback=_refuse)
        for x in _FOR_ONE_NETWORK
    ),
)


def arguments(given: dict[str, Any]) -> dict[str, Any]:
    """Parts what the domains are asked from the `terms`, which never leave this command."""
    from fedrel.studies.contracts import OWN_TERMS, Terms

    terms = {name: given.pop(name) for name in OWN_TERMS}
    terms["credits"] = terms["credits"] and fedrel.read_credits(terms["credits"])
    # Wrong terms are refused before any budget is spent. The service may have a longer period.
    period: Any = given["period"] or "year"
    Terms.of(None, period, terms["risk"], terms["credits"], EXPONENTIAL, terms["excluded_hours"])
    stated = {key: value for key in _OF_OUTAGES if (value := given.pop(key)) is not None}
    return given | {"outages": stated or given["outages"], "terms": terms, "listener": LISTENER}
