import json
import re

import pytest

from fedrel import InputError
from fedrel.engine.estimates import from_history, from_probes
from fedrel.formats.observations import read_event_history, read_probe_log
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


def test_the_documented_probe_log(tmp_path):
    (tmp_path / "log.csv").write_text(code_blocks("docs/formats.md", "csv")[1])
    assert read_probe_log(tmp_path / "log.csv", 0.9) == from_probes(2, 2, 1, 0.9)


def test_the_documented_event_history(tmp_path):
    (tmp_path / "log.csv").write_text(code_blocks("docs/formats.md", "csv")[2])
    assert read_event_history(tmp_path / "log.csv", 0.9, None) == from_history(
        90 * 86_400 - 900, 900, 1, 1, 0.9
    )


def test_a_history_without_an_outage_needs_a_repair_time(tmp_path):
    (tmp_path / "log.csv").write_text("time,state\n0,up\n36000000,up\n")
    with pytest.raises(InputError, match="set repair_minutes"):
        read_event_history(tmp_path / "log.csv", 0.95, None)
    lower, upper = read_event_history(tmp_path / "log.csv", 0.95, 60)
    assert (lower.down, upper.down) == (pytest.approx(3.689e-4, rel=1e-3), 0)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("5,up\n4,down\n", "line 3: the time is earlier"),
        ("01/02/2026,up\n", "line 2: the time '01/02/2026' is neither ISO 8601"),
        ("1767225600000,up\n", "line 2: the time"),
        ("1,sideways\n", "line 2: the state 'sideways' is neither up nor down"),
        ("1,up\n", "no time up"),
    ],
)
def test_history_errors(tmp_path, rows, message):
    (tmp_path / "log.csv").write_text("time,state\n" + rows)
    with pytest.raises(InputError, match=message):
        read_event_history(tmp_path / "log.csv", 0.9, 60)
