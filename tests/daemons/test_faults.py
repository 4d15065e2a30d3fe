"""A real party is killed, frozen or stopped. `test_sides.py` has every round and every method."""

import pytest

from fedrel.dp_node.records.audit import read_audit_log
from fedrel.harness import EvaluationError
from fedrel.sp_node.history import read_history
from support import commands
from support.instrumented import plant_fault

STAGES = [("product", "report"), ("refined", 3)]


def assert_fails(federation, method, culprits, kind, deadline=60):
    with pytest.raises(EvaluationError) as caught:
        federation.evaluate(method, deadline=deadline)
    assert (caught.value.parties, caught.value.kind) == (culprits, kind)
    assert all(name in str(caught.value) for name in culprits)
    return caught.value


def last_evaluation(federation):
    return next(read_history(federation.service_provider.config.with_name("history.sqlite"), 1))


@pytest.mark.parametrize(("method", "stage"), STAGES)
def test_a_domain_killed(triangle, assert_healthy, method, stage):
    bravo = triangle.daemons["bravo"]
    plant_fault(bravo, stage, "SIGKILL")
    assert_fails(triangle, method, ("bravo",), "unavailable")
    assert last_evaluation(triangle)["result"] is None
    bravo.start()
    if stage != "report":
        (entry,) = read_audit_log(bravo.config.with_name("audit.sqlite"), 1)
        assert (entry["evaluation_id"], entry["outcome"]) == (
            last_evaluation(triangle)["id"],
            "interrupted",
        )
        assert entry["charged"]
    assert_healthy(method)


@pytest.mark.parametrize(("method", "stage"), STAGES)
def test_a_domain_frozen(triangle, assert_healthy, method, stage):
    plant_fault(triangle.daemons["bravo"], stage, "SIGSTOP")
    assert_fails(triangle, method, ("bravo",), "timeout", deadline=2)
    triangle.daemons["bravo"].thaw()
    assert last_evaluation(triangle)["result"] is None
    assert_healthy(method)


@pytest.mark.parametrize(("method", "stage"), STAGES)
def test_the_service_provider_killed_or_frozen(triangle, assert_healthy, method, stage):
    provider = triangle.service_provider
    plant_fault(provider, stage, "SIGKILL")
    assert_fails(triangle, method, ("sp",), "unavailable")
    provider.start()
    assert last_evaluation(triangle)["outcome"] == "interrupted"
    assert_healthy(method)

    plant_fault(provider, stage, "SIGSTOP")
    assert_fails(triangle, method, ("sp",), "timeout", deadline=2)
    commands.eventually(
        lambda: commands.metrics(triangle.daemons["alpha"])["fedrel_active_evaluations"] == 0
    )
    provider.thaw()
    assert_healthy(method)


def test_an_unexpected_exception_leaks_its_message_nowhere(triangle, assert_healthy):
    plant_fault(triangle.daemons["bravo"], 0, "raise")
    error = assert_fails(triangle, "product", ("bravo",), "internal")
    assert "RuntimeError" in triangle.daemons["bravo"].log()
    assert "secret" not in str(error) + "".join(
        daemon.log() for daemon in triangle.daemons.values()
    )
    assert_healthy()


@pytest.mark.parametrize("name", ["bravo", "sp"])
def test_sigterm_lets_the_evaluation_finish(triangle, assert_healthy, name):
    daemon = triangle.daemons[name]
    plant_fault(daemon, 0, "SIGTERM")
    assert triangle.evaluate("refined").method == "refined"
    assert daemon._started().wait(20) == 0
    daemon.start()
    assert_healthy()
