"""A command and its report share their backward passes."""

import json
import random

import pytest
from click.testing import CliRunner

import fedrel
from fedrel.answers.network.report import map_blocks
from fedrel.cli import cli
from fedrel.engine.exact import core
from fedrel.engine.limits.budget import Budget
from fedrel.engine.rankings import Rankings
from support import brute, failure_cases
from support.reports import evaluation_page

EXACT = Budget(fedrel.Options())


@pytest.fixture
def solves(monkeypatch):
    """Collects, for each finished solve, which of the backward pass's results it has."""
    seen, make = [], core._solution

    def counting(*arguments, **fields):
        solution = make(*arguments, **fields)
        kinds = ["links"] * bool(solution.importance) + ["clients"] * bool(solution.clients)
        seen.append("+".join(kinds) or "forward")
        return solution

    monkeypatch.setattr(core, "_solution", counting)
    return seen


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("importance --terminals Seattle,Atlanta", ["links+clients"]),
        ("clients --servers Seattle,Atlanta", ["links+clients"]),
        ("reliability --terminals Seattle,Atlanta", ["forward", "links+clients"]),
        # In these, the links and the clients are ranked for different terminals.
        ("importance", ["links", "clients"]),
        ("importance --terminals Seattle,Atlanta,Chicago --any", ["links", "clients"]),
        ("clients --servers Seattle", ["links+clients", "links"]),
    ],
)
def test_no_backward_pass_is_repeated(solves, tmp_path, command, expected):
    arguments = [*command.split(), "topohub:topozoo/Abilene", "--json"]
    arguments += ["--cut-rate", "2", "--repair-hours", "12"]
    done = CliRunner().invoke(cli, [*arguments, "--report", str(tmp_path / "r.html")])
    assert (done.exit_code, solves) == (0, expected)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Downtime caused" in page
    assert "Worst-served clients" in page
    assert json.loads(done.stdout) == json.loads(CliRunner().invoke(cli, arguments).stdout)


def test_the_clients_of_a_backbone_are_not_solved_for(solves):
    evaluation_page(None)
    assert solves == ["links"]


def test_rankings_agree_with_the_functions_for_one_ranking():
    rng = random.Random(0)
    for _ in range(200):
        case, any_target = failure_cases.random_case(rng, most_links=8), rng.random() < 0.3
        network, terminals = case.network, failure_cases.random_terminals(rng, case, any_target)
        rankings = Rankings(network, terminals, any_target, wants_both=True)
        if not any_target:
            clients = fedrel.client_reliability(network, terminals)
            assert rankings.client_reliability(EXACT) == clients
        failure_cases.assert_holds(
            rankings.link_importance(EXACT).result, case.unreliability(terminals, any_target)
        )
        alone = fedrel.link_importance(network, terminals, any_target=any_target)
        assert {x.index: x.birnbaum for x in rankings.link_importance(EXACT).links} == (
            pytest.approx({x.index: x.birnbaum for x in alone.links}, abs=1e-14)
        )


def test_links_are_exact_even_if_the_clients_are_out_of_reach():
    network = fedrel.Network([("a", "0-0", 0.9), *brute.grid(30)])
    rankings = Rankings(network, ["a", "0-0"], wants_both=True)
    (figure,) = map_blocks(rankings, Budget(fedrel.Options(), True, 0.2))
    _, clients, links = figure.beside
    assert (links.rows[0]["Birnbaum"].text, links.footer) == ("1", [])
    assert (len(clients.rows), "Certainly" in clients.headings) == (899, True)


def test_a_page_says_so_if_even_the_bounds_lack_memory():
    budget = Budget.of(1, fedrel.Options(memory_limit=1000))
    rankings = Rankings(fedrel.Network(brute.grid(12)), ["0-0", "0-1"], wants_both=True)
    links, clients, *_ = map_blocks(rankings, budget.part(0.1))
    assert links.text.startswith("Links are not ranked: ")
    assert clients.text.startswith("Clients are not ranked: ")
