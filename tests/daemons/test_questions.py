"""The limit on different questions: what counts as one, and retiring."""

import pytest

from fedrel.harness import EvaluationError
from support import commands
from support.scenarios import DOMAINS

ALL = dict.fromkeys(DOMAINS, 1)


@pytest.fixture
def one_question(triangle, reconfigure):
    """Leaves every domain with room for one question, and none answered."""
    for name in DOMAINS:
        commands.eventually(
            lambda n=name: commands.metrics(triangle.daemons[n])["fedrel_active_evaluations"] == 0
        )
        commands.retire_all_questions(triangle.daemons[name].config)
        reconfigure(name, {"policy": {"questions": 1}})


@pytest.mark.parametrize("node", ["alpha-secret-site", "alpha-secret-inner"])
def test_a_refusal_does_not_show_whether_a_site_is_the_first_terminal(
    triangle, reconfigure, one_question, node
):
    reconfigure("alpha", {"sites": {"oslo": node}})
    triangle.evaluate()
    with pytest.raises(EvaluationError, match="alpha refused: the roster, the terminals or the"):
        triangle.evaluate(domains=ALL | {"alpha": ["oslo"]})


def test_a_domain_lists_its_questions_and_retires_one_on_the_record(
    triangle, reconfigure, one_question
):
    for name in ("bravo", "charlie"):
        reconfigure(name, {"policy": {"questions": 2}})
    config, other = ("--config", triangle.daemons["alpha"].config), ALL | {"charlie": 0}
    triangle.evaluate()
    with pytest.raises(EvaluationError, match=r"alpha refused: .* `fedrel dp approve "):
        triangle.evaluate(domains=other)
    (question,) = commands.fedrel_json("dp", "questions", *config)["questions"]
    assert (question["caller"], question["placement"]["terminal_count"]) == ("sp", 1)
    assert "no question 'abc'" in commands.fedrel("dp", "retire", "abc", *config, status=2).stderr
    commands.fedrel("dp", "retire", question["id"], "--reason", "a new contract", *config)
    audit = commands.fedrel("dp", "audit", *config).stdout
    assert f"retired: question {question['id']}: a new contract" in audit

    triangle.evaluate(domains=other)
    assert "charlie (transit)" in commands.fedrel("dp", "questions", *config).stdout
    with pytest.raises(EvaluationError, match="alpha refused: the roster, the terminals or the"):
        triangle.evaluate()
