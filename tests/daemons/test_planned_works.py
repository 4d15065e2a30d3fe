"""Runs the check of maintenance with real daemons."""

import json
import time

import pytest

from fedrel.admin.party import Party
from fedrel.harness import EvaluationError, Federation
from support import circuits, commands, instrumented
from support.commands import fedrel, fedrel_json

HOUR = int(time.time() // 3600) + 100
WORKS = [
    ("north", "north-secret-a", HOUR, HOUR + 4),
    ("south", ("south", 1), HOUR + 1.5, HOUR + 9),
    ("south", ("south", 0), HOUR + 2.5, HOUR + 9),
]


def test_it_needs_an_opt_in_and_one_approval_and_reads_the_calendar_each_time(tmp_path):
    policy = {"methods": ["routes"], "ask_if_exposed": True, "free_repeats": True}
    scenario = circuits.with_works(circuits.protected(), tmp_path, WORKS)
    with Federation(scenario, settings={"south": {"policy": policy}}) as federation:
        provider, south = (federation.daemons[name].config for name in ("sp", "south"))
        with pytest.raises(EvaluationError, match="not opted in to the maintenance method"):
            federation.evaluate(maintenance=True)
        commands.edit_config(south, {"policy": {"methods": ["routes", "maintenance"]}})
        assert Party.read(south).reload()
        with pytest.raises(EvaluationError, match="first check of maintenance") as caught:
            federation.evaluate(maintenance=True)
        assert (caught.value.code, caught.value.parties) == ("needs_approval", ("south",))
        assert "lies about its calendar" in commands.pending(south)[0]["discloses"][1]
        commands.approve_pending(south)
        found = federation.evaluate(maintenance=True).maintenance
        assert [[x.timestamp() / 3600 - HOUR for x in own] for own in found.windows] == [[2, 4]]
        text = fedrel("evaluate", "--config", provider, "--maintenance").stdout
        assert "works take all routes down in 2 hours" in text
        assert "read the calendar: 2 works" in fedrel("check", "--config", south).stdout
        (south.parent / "calendar-1-south.csv").write_text("link,start,end\n")
        found = fedrel_json("evaluate", "--config", provider, "--maintenance")
        assert (found["maintenance"]["hours"], found["method"]) == (0, "routes")
        assert "checked" in fedrel("history", "--config", provider).stdout
        fedrel("backup", "--config", south, tmp_path / "copy")
        assert (tmp_path / "copy" / "calendar-1-south.csv").exists()


def test_the_messages_do_not_depend_on_the_calendars(tmp_path):
    scenario = circuits.with_works(circuits.protected(), tmp_path, WORKS)
    with Federation(scenario, launcher=instrumented.LAUNCHER) as federation:
        federation.evaluate(maintenance=True)
        entries = [x for own in federation.daemons.values() for x in instrumented.transcript(own)]
        audits = [
            fedrel_json("dp", "audit", "--config", own.config)["requests"]
            for own in list(federation.daemons.values())[1:]
        ]
    seen = b"".join(bytes.fromhex(x.get("data") or x.get("row") or "") for x in entries)
    assert len(seen) > 1_000_000
    assert (b"secret" in seen, bytes(32) in seen) == (False, False)
    # The domains have from no work to two, and their names and ids alone differ in length.
    sizes = [entry["sent_bytes"] for own in audits for entry in own if "MAINT" in json.dumps(entry)]
    assert (len(sizes), max(sizes) - min(sizes) < 100) == (4, True)
