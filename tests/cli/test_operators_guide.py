"""Runs the operator's guide as it is written, with real daemons. Only its ports are replaced."""

import os
import pty
import re
import subprocess
from collections import Counter
from contextlib import ExitStack
from types import SimpleNamespace

from fedrel.admin.party import Party
from fedrel.admin.peer_checks import why_unhealthy
from support import commands, scenarios
from support.pages import assert_shows, named_files, transcript
from support.shared import ROOT

PAGE = "docs/operating.md"


def steps():
    """Yields each command of the numbered steps, and each addition to a config."""
    text = (ROOT / PAGE).read_text()
    text = text[text.index("## 1. ") : text.index("## What to ask")]
    ports = {address: commands.free_address() for address in re.findall(r"127\.0\.0\.1:\d+", text)}
    text = re.sub(r"127\.0\.0\.1:\d+", lambda match: ports[match[0]], text)
    for language, block in re.findall(
        r"^```(console|toml)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        if language == "toml":
            yield None, block
        else:
            yield from transcript(block)


def test_from_nothing_to_a_monitored_per_site_service(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in named_files(PAGE).items():
        (tmp_path / name).write_text(text)
    printed, counts = [], Counter()
    with ExitStack() as cleanup:
        keyboard, terminal = pty.openpty()
        for descriptor in (keyboard, terminal):
            cleanup.callback(os.close, descriptor)
        starting = []
        for step, shown in steps():
            if step is None:
                with (tmp_path / "acme/sp.toml").open("a") as config:
                    config.write(shown)
                continue
            assert step[0] == "fedrel"
            if not any("at each site" in text for text in printed):
                counts[
                    step[3] if step[1] == "init" else step[step.index("--config") + 1].split("/")[0]
                ] += 1
            if step[-1] == "&":
                cleanup.enter_context(commands.running([*commands.FEDREL, *step[1:-1]]))
                starting.append(Party.read(tmp_path / step[-2]))
                continue
            while starting:
                commands.eventually(lambda party=starting.pop(): not why_unhealthy(party), 60)  # noqa: B008
            if "pin" in step or "approve" in step:
                os.write(keyboard, b"y\n")
            done = subprocess.run(
                [*commands.FEDREL, *step[1:]], stdin=terminal, capture_output=True, text=True
            )
            # The guide shows one dry run that is refused, and one target that is missed.
            expected = 1 if "--dry-run" in step else 3 if step[1] == "evaluate" else 0
            assert done.returncode == expected, done.stdout + done.stderr
            assert_shows(shown, done.stdout, is_blurred=True)
            printed.append(done.stdout)
        series = commands.metrics(SimpleNamespace(config=tmp_path / "acme/sp.toml"))
    assert counts == dict.fromkeys(["north", "south", "west", "acme"], 4)
    assert len(set(re.findall(r"^fingerprint (\S+)", "".join(printed), re.MULTILINE))) == 1
    assert series['fedrel_service_schedule_seconds{service="default"}'] == 86_400
    assert series['fedrel_site_verdict{service="default",site="south/bari",verdict="missed"}'] == 1
    assert series['fedrel_site_verdict{service="default",site="south/rome",verdict="met"}'] == 1
    for site, exact in scenarios.solved_sites(scenario(), ["north"]).items():
        name = f'fedrel_site_unreliability{{{{bound="{{}}",service="default",site="{site}"}}}}'
        assert series[name.format("lower")] <= exact <= series[name.format("upper")]


def scenario():
    """Returns the federation that the guide's files and flags describe."""
    sites = {"north": ["dc"], "south": ["rome", "bari"], "west": ["porto"]}
    ends = [
        (("north", "oslo"), ("south", "milan")),
        (("north", "bergen"), ("west", "lisbon")),
        (("south", "turin"), ("west", "porto")),
    ]
    return {
        "domains": {
            name: {"network": f"{name}.csv", "terminals": own} for name, own in sites.items()
        },
        "interconnects": [{"a": a, "b": b, "availability": "99.95%"} for a, b in ends],
    }
