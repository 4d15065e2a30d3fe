"""A domain's contribution depends on the question and on its own data, and on nothing else."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from fedrel.admin.party import Party
from fedrel.dp_node.records.audit import read_audit_log
from fedrel.harness import EvaluationError
from fedrel.harness.processes import start_together
from support import commands, scenarios
from support.brute import grid
from support.in_process import METHOD_NAMES


def bounds(result):
    return result.reliability, result.unreliability


def audit_log(federation, name):
    return list(read_audit_log(federation.daemons[name].config.with_name("audit.sqlite"), 0))


def spent(federation, name):
    return sum(bool(entry["charged"]) for entry in audit_log(federation, name))


@pytest.fixture
def too_wide(triangle, reconfigure):
    """Gives alpha a network whose bounds go on narrowing for as long as they may."""

    def widen(seconds):
        # A question that has been answered would be solved ahead, during the reload.
        commands.retire_all_questions(triangle.daemons["alpha"].config)
        folder = triangle.daemons["alpha"].config.parent
        ties = [("alpha-secret-site", "0-0", 0.9), ("alpha-secret-east", "29-29", 0.9)]
        rows = "".join(f"{a},{b},{p}\n" for a, b, p in grid(30, 0.7) + ties)
        (folder / "wide.csv").write_text((folder / "network.csv").read_text() + rows)
        reconfigure(
            "alpha", {"network": {"file": "wide.csv"}, "limits": {"solve_seconds": seconds}}
        )

    return widen


def test_the_same_question_gives_the_same_bits_under_every_method_and_after_a_restart(triangle):
    first = [bounds(triangle.evaluate(method)) for method in METHOD_NAMES]
    assert [bounds(triangle.evaluate(method)) for method in METHOD_NAMES] == first
    start_together(list(triangle.daemons.values()))
    assert [bounds(triangle.evaluate(method)) for method in METHOD_NAMES] == first


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_neither_load_nor_a_short_deadline_loosens_a_wide_domain(triangle, too_wide, method):
    too_wide(1.2)

    def ask(deadline):
        try:
            return bounds(triangle.evaluate(method, deadline=deadline))
        except EvaluationError as error:
            return error.kind

    with ThreadPoolExecutor(12) as threads:
        answers = set(threads.map(ask, [0.4, 1.2, 30] * 4))
    assert answers - {"timeout"} == {ask(30)}
    shared = [entry["shared"] for entry in audit_log(triangle, "alpha") if entry["shared"]][-1]
    assert shared["exact"] is False
    assert shared["unsplit"]["up"] > 0.9


def test_a_long_computation_finishes_in_the_background_and_is_kept(triangle, too_wide, reconfigure):
    too_wide(1.5)
    before = spent(triangle, "bravo")
    with pytest.raises(EvaluationError, match=r"^some domain is still solving") as caught:
        triangle.evaluate(deadline=0.8)
    assert (caught.value.parties, caught.value.kind) == ((), "timeout")

    def ask_briefly():
        try:
            return triangle.evaluate(deadline=0.8)
        except EvaluationError:
            return None

    commands.eventually(ask_briefly)
    answer = triangle.evaluate()
    assert answer.unreliability.lower < scenarios.brute_force(scenarios.triangle())
    assert spent(triangle, "bravo") <= before + 3

    # A restart does not change it, but new data do.
    alpha = Party.read(triangle.daemons["alpha"].config)
    triangle.daemons["alpha"].start()
    assert bounds(triangle.evaluate()) == bounds(answer)
    with alpha.path.with_name("wide.csv").open("a") as file:
        file.write("alpha-secret-site,alpha-secret-west,0.99\n")
    alpha.reload()
    assert triangle.evaluate().unreliability.upper < 0.99 * answer.unreliability.upper


def test_a_pause_uses_none_of_the_time_allowance(triangle, too_wide):
    too_wide(0.9)
    alpha = triangle.daemons["alpha"]
    before = commands.metrics(alpha)["process_cpu_seconds_total"]
    with ThreadPoolExecutor(1) as threads:
        answer = threads.submit(triangle.evaluate)
        commands.eventually(lambda: commands.metrics(alpha)["fedrel_active_evaluations"] == 1)
        time.sleep(0.1)
        alpha.freeze()
        time.sleep(1)
        alpha.thaw()
        answer.result()
    assert commands.metrics(alpha)["process_cpu_seconds_total"] - before > 0.7


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_a_repeat_is_free_until_the_domains_data_change(triangle, reconfigure, method):
    first = triangle.evaluate(method)
    reconfigure("alpha", {"policy": {"budget": spent(triangle, "alpha")}})
    with pytest.raises(EvaluationError, match="spent its budget"):
        triangle.evaluate(method)
    reconfigure("alpha", {"policy": {"free_repeats": True}})
    assert bounds(triangle.evaluate(method)) == bounds(first)
    entry = audit_log(triangle, "alpha")[-1]
    assert (entry["charged"], bool(entry["shared"]), bool(entry["repeats"])) == (None, True, True)

    for changes in (
        {"network": {"node_availability": 0.9}},
        {"network": {"node_availability": 1}}
        | scenarios.alphas_interconnects({"availability": 0.9}),
    ):
        reconfigure("alpha", changes)
        with pytest.raises(EvaluationError, match="alpha refused: sp has spent its budget"):
            triangle.evaluate(method)


def test_a_changed_backbone_is_no_repeat_under_embedded(triangle, reconfigure):
    triangle.evaluate("embedded")
    reconfigure("charlie", {"policy": {"budget": 0, "free_repeats": True}})
    reconfigure("alpha", scenarios.alphas_interconnects({"availability": 0.8}))
    with pytest.raises(EvaluationError, match="charlie refused: sp has spent its budget"):
        triangle.evaluate("embedded")
