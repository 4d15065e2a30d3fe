import doctest
import inspect
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fedrel
from fedrel.engine.model import probability
from fedrel.engine.model.probability import parse_probability
from fedrel.formats import scenario
from support.brute import close_to

HEAVY = {"grpc", "mpyc", "networkx", "pydantic", "oxidd", "openpyxl", "distributed", "jinja2"}
MODULES = {
    fedrel,
    probability,
    scenario,
    *(inspect.getmodule(getattr(fedrel, name)) for name in fedrel.__all__),
}
WITH_EXAMPLES = sorted(
    (module for module in MODULES if ">>>" in inspect.getsource(module)), key=str
)

PAIR = fedrel.Network([("Oslo", "Rome", 0.9)], labels={"Oslo": "hub", "Rome": "hub"})


def test_importing_fedrel_loads_no_heavy_library():
    code = f"import sys; from fedrel import *; print({HEAVY} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("module", WITH_EXAMPLES, ids=lambda module: module.__name__)
def test_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted
    assert not outcome.failed


def test_a_networkx_multigraph_keeps_its_parallel_links():
    graph = networkx.MultiGraph([(1, 2, {"availability": 0.5}), (1, 2, {"availability": 0.5})])
    assert fedrel.reliability(graph, [1, 2]).reliability.lower == 0.75


@pytest.mark.parametrize(
    "value",
    ["0.999999999999", "99.9999999999 %", Decimal("0.999999999999"), 1 - Fraction(1, 10**12)],
)
def test_exact_inputs_are_complemented_before_rounding(value):
    assert parse_probability(value).down == 1e-12


@given(st.decimals(0, 1, places=25))
def test_a_probability_survives_being_written(value):
    original = parse_probability(value)
    assert parse_probability(str(original)) == tuple(close_to(x, 3e-16) for x in original)


@pytest.mark.parametrize(
    "value", [1.5, -0.1, float("nan"), "inf", "", "0_1", True, None, "1e99999999", [1]]
)
def test_what_is_no_probability_is_refused(value):
    with pytest.raises(fedrel.InputError, match="link a - b: availability"):
        fedrel.Network([("a", "b", value)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fedrel.reliability(PAIR, ["Olso"]), "no node 'Olso'; did you mean 'Oslo'"),
        (lambda: fedrel.reliability(PAIR, ["hub"]), "labels several nodes; use an id: Oslo, Rome"),
        (lambda: fedrel.reliability(PAIR, "Oslo"), "expected a list of nodes"),
        (lambda: fedrel.reliability(PAIR, []), "at least one terminal"),
        (lambda: fedrel.reliability(PAIR, ["Oslo"], any_target=True), "at least one target"),
        (lambda: fedrel.reliability("core.csv"), "read_network reads a file"),
        (lambda: fedrel.reliability(PAIR, method="guess"), "method must be one of"),
        (lambda: fedrel.reliability(PAIR, time_limit=0), "time limit must be above 0"),
        (lambda: fedrel.reliability(PAIR, most_links=2), "belong to the method paths-cuts"),
        (lambda: fedrel.reliability(networkx.Graph([(1, 2)])), "no 'availability'"),
        (lambda: fedrel.read_network(networkx.Graph([(1, "1")]), 0.9), "id '1' is used twice"),
        (lambda: fedrel.Options(threads=0), "threads must be at least 1"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(fedrel.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("target", "verdict"),
    [
        ("99.8%", "met"),
        ("99.85%", "undecided"),
        ("99.9%", "undecided"),
        ("99.91%", "missed"),
        (0.1, "met"),
    ],
)
def test_verdicts(target, verdict):
    result = fedrel.Result(
        fedrel.Interval(0.998, 0.999), fedrel.Interval(0.001, 0.002), False, "product"
    )
    assert result.verdict(target) == verdict
