import os

import pytest

from fedrel.harness import Federation
from support import scenarios
from support.brute import close_to
from support.shared import DATA, expected, needs_data

REFERENCES = dict(expected("scenarios/expected.json"))
FEDERATIONS = dict(expected("federations/expected.json"))


def skip_unless_asked_for(name, always):
    if name != always and not os.environ.get("FEDREL_TEST_REFERENCES"):
        pytest.skip("slow; set FEDREL_TEST_REFERENCES=1")


@needs_data
@pytest.mark.parametrize("name", [name for name in REFERENCES if int(name.split("-")[1]) <= 14])
def test_product_and_refined_through_real_daemons(name):
    skip_unless_asked_for(name, "zoo-6-0.99.json")
    reference = REFERENCES[name]
    with Federation(DATA / "scenarios" / name) as federation:
        product, refined = (
            federation.evaluate(method, deadline=120) for method in ("product", "refined")
        )
        if name == "zoo-14-0.99.json":
            thorough = federation.evaluate("refined", deadline=120, thorough=True).unreliability
            assert thorough.lower <= reference["exact"] <= thorough.upper
            assert (
                10 * (thorough.upper - thorough.lower)
                < refined.unreliability.upper - thorough.lower
            )
    assert product.unreliability == tuple(close_to(end, 1e-9) for end in reference["product"])
    assert refined.unreliability.lower <= reference["exact"] <= refined.unreliability.upper
    slack = 1e-6 * reference["exact"]
    assert refined.unreliability.lower >= reference["refined"][0] - slack
    assert refined.unreliability.upper <= reference["refined"][1] + slack


@needs_data
@pytest.mark.parametrize("name", FEDERATIONS)
def test_the_embedded_method_through_real_daemons(name):
    skip_unless_asked_for(name, "hub-8-0.99999.json")
    with Federation(DATA / "federations" / name) as federation:
        results = [federation.evaluate("embedded", thorough=flag) for flag in (False, True)]
    scenarios.assert_matches_reference(*results, FEDERATIONS[name])
