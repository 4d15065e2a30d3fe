import json
import re

import pytest

from fedrel import InputError
from fedrel.formats.scenario import read_scenario
from support import scenarios
from support.pages import code_blocks


def test_the_documented_scenario(tmp_path):
    (tmp_path / "s.json").write_text(code_blocks("docs/formats.md", "json")[1])
    (tmp_path / "south.csv").write_text("source,target\nx,y\n")
    scenario = read_scenario(tmp_path / "s.json")
    assert scenario.domains["south"].network.links == (("x", "y", (0.999, 0.001)),)
    assert scenario.interconnects == ((("north", "b"), ("south", "x"), (0.9995, 0.0005)),)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"terminals"',
            '"terminal"',
            "domains.alpha.terminal: unknown key; did you mean 'terminals'?",
        ),
        (
            '["alpha-secret-site"]',
            '["nowhere"]',
            "domains.alpha: the network has no node 'nowhere'",
        ),
        ('"0.9507319"', "1.5", "domains.alpha.links[0][2]: availability 1.5 is not between"),
        (', "0.9507319"', "", "has no availability"),
        ('"b": ["bravo"', '"b": ["delta"', "interconnects[0]: there is no domain 'delta'"),
        (
            '["bravo", "bravo-secret-west"]',
            '["alpha", "alpha-secret-west"]',
            "both ends are in alpha",
        ),
        ('"bravo": {', '"alpha": {', "the key 'alpha' appears twice"),
        ('{"domains"', '{"version": 2, "domains"', "format version 2 is newer"),
        ("}]}", "}]", "line 1, column"),
    ],
)
def test_scenario_errors(tmp_path, old, new, message):
    (tmp_path / "s.json").write_text(json.dumps(scenarios.triangle()).replace(old, new, 1))
    with pytest.raises(InputError, match=re.escape(message)):
        read_scenario(tmp_path / "s.json")
