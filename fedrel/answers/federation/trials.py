"""Answers `fedrel demo` and `fedrel simulate`, which run every party on this machine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fedrel.answers.federation.evaluation import facts_of, method_name, report_on
from fedrel.answers.federation.services import judged
from fedrel.answers.listener import Listener
from fedrel.engine.errors import InputError
from fedrel.engine.model.probability import parse_probability
from fedrel.engine.notices import counted
from fedrel.engine.outages.missing_times import lacks_a_time, without_repair_times
from fedrel.formats.files.inputs import listing_inputs
from fedrel.formats.scenario import Scenario, ScenarioLike, read_scenario
from fedrel.harness import Evaluation, Federation
from fedrel.harness.demo import DEMO_TARGET, demo_introduction, demo_scenario
from fedrel.harness.duct_demo import DUCT_INTRODUCTION, DUCT_TARGET, duct_scenario
from fedrel.protocol.methods import METHODS
from fedrel.questions.kinds import FURTHER_KINDS
from fedrel.report.document import Answer, Block, Facts, Heading, Paragraph, Table
from fedrel.sp_node.advice import narrowing_advice

_DEFAULT_SECONDS = 300.0


def read_aloud(path: Path, listener: Listener) -> Scenario:
    """Reads a scenario, and says what it holds."""
    scenario = read_scenario(path)
    links = sum(domain.network.link_count for domain in scenario.domains.values())
    listener.note(
        f"Read {path.name}: scenario, {counted(len(scenario.domains), 'domain')}, "
        f"{counted(links, 'link')}, {counted(len(scenario.interconnects), 'interconnect')}."
    )
    for name, summary in scenario.summaries.items():
        listener.has_read(f"the network of {name}", scenario.domains[name].network, summary)
        listener.has_idle_settings(summary)
    return scenario


def simulate(
    path: Path, method: str | None, terms: Mapping[str, Any], listener: Listener, **asked: Any
) -> Answer:
    """Evaluates a scenario file, as `Federation.evaluate` does with what is `asked`."""
    scenario = read_aloud(path, listener)
    if any(asked.get(kind.key) for kind in FURTHER_KINDS if kind.uses_repair_times):
        _check_repair_times(scenario, path)
    (result,) = _evaluate(scenario, [method], listener, asked)
    answer = judged(result, terms, listener)
    read = {name: summary.as_dict() for name, summary in scenario.summaries.items()}
    return replace(answer, as_dict=lambda: {**answer.as_dict(), "read": read}) if read else answer


def demo(method: str | None, terms: Mapping[str, Any], listener: Listener, **asked: Any) -> Answer:
    """Evaluates the demo. Unless something more is asked, it shows the methods side by side."""
    is_plain = not method and not any(asked.get(kind.key) for kind in FURTHER_KINDS)
    methods = (
        [item.name for item in METHODS if item.plain is item and not item.follows_routes]
        if is_plain
        else [method]
    )
    target = terms["target"] or parse_probability(DEMO_TARGET)
    results = [
        replace(x, target=target) for x in _evaluate(demo_scenario(), methods, listener, asked)
    ]
    answers = {result.method: judged(result, terms, listener) for result in results}
    last = answers[results[-1].method]

    duct = _duct_demo(listener) if is_plain and not asked.get("thorough") else {}

    def two_circuits() -> Iterator[Block]:
        yield Heading("Two circuits, one duct")
        yield Paragraph(DUCT_INTRODUCTION)
        yield _columns("Circuits", {name: facts_of(x, "") for name, x in duct.items()})
        kilometres = sum(x.km for y in duct.values() if y.diversity for x in y.diversity.overlaps)
        yield Paragraph(f"The routes share {kilometres:.0f} km. Nobody has learnt where.")

    def side_by_side() -> Iterator[Block]:
        if duct:
            yield from two_circuits()
        yield Heading("Five networks, one service")
        yield from demo_introduction()
        facts = {
            method_name(x): facts_of(x, narrowing_advice(x, listener.wording)) for x in results
        }
        remarks = facts[method_name(results[-1])].remarks
        yield _columns("Method", facts, "Protocol")
        yield Facts({}, {k: x for k, x in remarks.items() if k not in ("Method", "Protocol", "Id")})

    def introduced() -> Iterator[Block]:
        yield from (*demo_introduction(), *last.document.blocks())

    def as_dict() -> dict[str, Any]:
        shown = {"methods": {name: answer.as_dict() for name, answer in answers.items()}}
        both = zip(("independent", "checked"), duct.values(), strict=False)
        return {**last.as_dict(), **shown} | (
            {"duct": {k: x.as_dict() for k, x in both}} if duct else {}
        )

    return Answer(
        as_dict,
        replace(last.document, blocks=side_by_side if is_plain else introduced),
        last.verdict if terms["target"] else None,
        lambda: report_on(results[-1], last.document, results[:-1]),
        last.for_customer,
    )


def _columns(heading: str, facts: Mapping[str, Facts], *remarks: str) -> Table:
    """Returns several results side by side, with these of their remarks."""
    columns = {
        name: {**x.figures, **{k: x.remarks[k] for k in remarks}} for name, x in facts.items()
    }
    labels = list(columns.values())[-1]
    return Table([{heading: x, **{name: own[x] for name, own in columns.items()}} for x in labels])


@listing_inputs(False)
def _duct_demo(listener: Listener) -> dict[str, Evaluation]:
    """Evaluates two circuits before and after the private check of their diversity."""
    with TemporaryDirectory() as folder:
        federation = Federation(duct_scenario(Path(folder)))
    listener.note("Starting 3 more for two carriers, which compare their routes in private...")
    with federation:
        before, after = (federation.evaluate(diversity=x) for x in (False, True))
    found = {"taken as independent": before, "checked in private": after}
    return {name: replace(x, target=parse_probability(DUCT_TARGET)) for name, x in found.items()}


@listing_inputs(False)
def _evaluate(
    scenario: ScenarioLike, methods: Sequence[str | None], listener: Listener, asked: dict[str, Any]
) -> list[Evaluation]:
    federation = Federation(scenario)
    asked = asked | {"deadline": asked.get("deadline") or _DEFAULT_SECONDS}
    count = len(federation.scenario.domains.keys() - federation.scenario.declared) + 1
    listener.note(f"Starting {counted(count, 'daemon')}, each with its own secrets...")
    with federation:
        return [federation.evaluate(method, **asked) for method in methods]


def _check_repair_times(scenario: Scenario, path: Path) -> None:
    """Names what lacks a repair time. A domain's daemon would refuse without saying what."""
    for name, domain in scenario.domains.items():
        if missing := without_repair_times(domain.network):
            cause, place = f"there is no repair time for {missing[0]}", f"{path}: domains.{name}"
            raise InputError(cause, 'give the domain a default with "repair_hours"', place=place)
    for number, item in enumerate(scenario.interconnects):
        if lacks_a_time(item.availability, scenario.interconnect_repair_hours.get(number)):
            place = f"{path}: interconnects[{number}]"
            raise InputError("there is no repair time", 'give it "repair_hours"', place=place)
