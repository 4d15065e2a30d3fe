"""Runs the operators' guides as they are written, with real daemons on other ports."""

import os
import pty
import re
import subprocess
from collections import Counter
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

from fedrel.admin.party import Party
from fedrel.admin.peer_checks import why_unhealthy
from support import commands, scenarios
from support.pages import assert_shows, named_files, transcript
from support.shared import ROOT

PAGE = "docs/operating.md"


def steps(page, start, end):
    """Yields each command in that part of the page, and each addition to a config."""
    text = (ROOT / page).read_text()
    text = text[text.index(start) : text.index(end)]
    ports = {address: commands.free_address() for address in re.findall(r"127\.0\.0\.1:\d+", text)}
    text = re.sub(r"127\.0\.0\.1:\d+", lambda match: ports[match[0]], text)
    blocks = r"(?:`(\S+)`:\n\n)?^```(console|toml)\n(.*?)^```"
    for config, language, block in re.findall(blocks, text, re.MULTILINE | re.DOTALL):
        yield from [(config, block)] if language == "toml" else transcript(block)


@contextmanager
def followed(folder, page, start, end):
    """Yields each command with what it printed, while the daemons still run."""
    for name, text in named_files(page).items():
        (folder / name).write_text(text)
    with ExitStack() as cleanup:
        keyboard, terminal = pty.openpty()
        for descriptor in (keyboard, terminal):
            cleanup.callback(os.close, descriptor)
        starting, printed = [], []
        for step, shown in steps(page, start, end):
            if isinstance(step, str):
                with (folder / step).open("a") as config:
                    config.write(shown)
                continue
            assert step[0] == "fedrel"
            if step[-1] == "&":
                cleanup.enter_context(commands.running([*commands.FEDREL, *step[1:-1]]))
                starting.append(Party.read(folder / step[-2]))
                printed.append((step, ""))
                continue
            while starting:
                commands.eventually(lambda party=starting.pop(): not why_unhealthy(party), 60)  # noqa: B008
            if "pin" in step or "approve" in step:
                os.write(keyboard, b"y\n")
            done = subprocess.run(
                [*commands.FEDREL, *step[1:]], stdin=terminal, capture_output=True, text=True
            )
            expected = 1 if "--dry-run" in step else 3 if "missed" in done.stdout else 0
            assert done.returncode == expected, done.stdout + done.stderr
            assert_shows(shown, done.stdout, is_blurred=True)
            printed.append((step, done.stdout))
        yield printed


def test_a_protected_circuit_across_three_carriers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with followed(tmp_path, "docs/routes.md", "## A protected", "## Routes"):
        result = commands.fedrel_json(
            "evaluate", "--config", tmp_path / "acme/sp.toml", "--service", "lyon-graz"
        )
    working = 0.9995**4 * 0.9999 * (1 - (1 - 0.9995**2) * (1 - 0.999**2))
    truth = (1 - working) * (1 - 0.999**2 * 0.9995)
    assert result["unreliability"]["lower"] < truth < result["unreliability"]["upper"]


def test_from_nothing_to_a_monitored_per_site_service(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with followed(tmp_path, PAGE, "## 1. ", "## What to ask") as done:
        printed = [text for _, text in done]
        first = next(number for number, text in enumerate(printed) if "at each site" in text)
        counts = Counter(
            step[3] if step[1] == "init" else step[step.index("--config") + 1].split("/")[0]
            for step, _ in done[: first + 1]
        )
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
