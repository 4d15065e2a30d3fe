"""What the commands tell an operator about the methods."""

import tomllib

import pytest

from fedrel.admin.templates import config_text
from support.commands import fedrel, fedrel_json
from support.in_process import METHOD_NAMES


@pytest.mark.parametrize(
    ("method", "thorough", "advice"),
    [
        ("product", False, "Try --method embedded, if every domain allows embedded."),
        ("refined", False, "Try --method embedded --thorough, if every domain allows embedded-th"),
        ("embedded", False, "Try --thorough, if every domain allows embedded-thorough."),
        ("embedded", True, "No method is narrower."),
    ],
)
def test_an_undecided_verdict_says_what_would_narrow_it(triangle, method, thorough, advice):
    target = sum(triangle.evaluate(method, thorough=thorough).reliability) / 2
    arguments = ["--method", method, "--target", target, *["--thorough"] * thorough]
    done = fedrel("evaluate", "--config", triangle.service_provider.config, *arguments, status=3)
    (line,) = (line for line in done.stdout.splitlines() if line.startswith("To decide it"))
    assert advice in line


def test_the_configured_method_reaches_the_history_the_report_and_the_audit_log(
    triangle, reconfigure, tmp_path
):
    reconfigure("sp", {"method": "embedded-thorough"})
    config, page = triangle.service_provider.config, tmp_path / "page.html"
    answer = fedrel_json("evaluate", "--config", config, "--report", page, "--target", "90%")
    assert (answer["method"], answer["thorough"], answer["rounds"]) == ("embedded", True, 4)
    assert answer["target"] == {"availability": 0.9, "verdict": "met"}
    assert "Method: embedded --thorough" in page.read_text()
    assert "embedded-thorough" in fedrel("history", "--config", config).stdout.splitlines()[-1]
    audit = fedrel("dp", "audit", "--config", triangle.daemons["alpha"].config).stdout
    assert "shares (embedded-thorough)" in audit.splitlines()[-3]


def test_check_says_which_methods_the_whole_roster_allows(triangle, reconfigure):
    reconfigure("alpha", {"policy": {"methods": ["product", "embedded"]}})
    reconfigure("bravo", {"policy": {"methods": ["product", "refined", "embedded"]}})
    reconfigure("sp", {"method": "refined"})
    printed = fedrel("check", "--config", triangle.service_provider.config, status=1).stdout
    assert "the whole roster allows these methods: product, embedded\n" in printed
    assert "your method, refined, is not allowed by alpha\n" in printed
    assert "embedded-thorough would need the consent of alpha, bravo\n" in printed


def test_a_preview_says_who_is_told_the_interconnects(triangle):
    arguments = ("dp", "preview", "--config", triangle.daemons["alpha"].config, "--method")
    assert "The service provider is told" in fedrel(*arguments, "product").stdout
    assert "and every domain of the roster are told" in fedrel(*arguments, "embedded").stdout


@pytest.mark.parametrize("role", ["dp", "sp"])
def test_a_new_config_keeps_product_and_describes_every_method(role):
    text = config_text(role, "me", "0.0.0.0:1", "host:1", "network.csv")
    config = tomllib.loads(text)
    assert (config["policy"]["methods"] if role == "dp" else [config["method"]]) == ["product"]
    assert role == "sp" or config["policy"]["free_repeats"] is True
    assert [name for name in METHOD_NAMES if f'#   "{name}": ' not in text] == []
