"""Runs `fedrel reliability` under a condition."""

import json

import pytest
from click.testing import CliRunner

import fedrel as library
from fedrel.admin import own_network
from fedrel.cli import cli
from support.commands import fedrel, fedrel_json
from support.pages import named_files

PAGE = "docs/analysis.md"
CONTRACT = ("reliability", "contract.csv", "--terminals", "Oslo,Rome")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in named_files(PAGE).items():
        (tmp_path / name).write_text(text)


def test_it_says_which_measures_it_read():
    assert "ignored 'latency (ms)', 'capacity (Gbps)'" in fedrel(*CONTRACT).stderr
    printed = fedrel(*CONTRACT, "--max-latency", "15ms").stderr
    assert "2.5 ms to 8 ms (9 from 'latency (ms)'); ignored 'capacity (Gbps)'" in printed
    printed = fedrel(*CONTRACT, "--min-bandwidth", "1G", "--capacity", "5G").stderr
    assert "--capacity was not used: every link states its own" in printed
    real = "topohub:sndlib/germany50 --availability 0.999 --terminals Kiel,Koeln --time-limit 0.5"
    printed = fedrel("reliability", *real.split(), "--max-latency", "5ms").stderr
    assert "(88 by great-circle distance at 5 us a km)" in printed
    printed = fedrel("reliability", *real.split(), "--min-bandwidth", "1G", "--capacity", "100G")
    assert "capacity 100 Gbps (88 by default)" in printed.stderr


def test_json_has_the_usual_result_with_the_failures_and_the_curve():
    found = fedrel_json(*CONTRACT, "--min-bandwidth", "50G", "--target", "99.99%", status=3)
    network = library.read_network("contract.csv")
    result = library.reliability(network, ["Oslo", "Rome"], min_bandwidth="50G").as_dict()
    assert result.items() <= found.items()
    assert found["target"]["verdict"] == "missed"
    assert found["condition"] == {"min_bandwidth_gbps": 50}
    assert (len(found["failures"]), found["failures_complete"]) == (5, True)
    assert found["failures"][0] == {
        "probability": 0.0005,
        "links": [{"index": 8, "source": "Milan", "target": "Rome"}],
        "nodes": [],
        "risks": [],
        "leaves": {"bandwidth_gbps": 40},
    }
    assert [point["bandwidth_gbps"] for point in found["curve"]] == [200, 140, 100, 50, 40]
    assert found["curve"][3] == {"bandwidth_gbps": 50} | result


def test_a_condition_that_is_never_met_says_what_is_possible():
    printed = fedrel(*CONTRACT, "--max-latency", "13ms").stdout
    assert "13.5 ms   nothing: the condition is never met" in printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-latency 30", "--max-latency '30' has no unit; write it like 30ms"),
        ("--max-hops 3 --report r.html", "a report shows plain connectivity"),
        ("--max-hops 3 --method paths-cuts", "use --method auto"),
        ("--max-latency 1s --min-bandwidth 1G", "--min-bandwidth cannot be combined"),
        ("--failures 3", "--failures needs a limit"),
    ],
)
def test_what_cannot_go_together_is_refused_before_reading(flags, message):
    printed = fedrel(*CONTRACT, *flags.split(), status=2).stderr
    assert message in printed
    assert "Read" not in printed


def test_a_domains_config_takes_a_condition_and_a_backbone_does_not(monkeypatch):
    own = own_network.OwnNetwork(library.read_network("contract.csv"), terminals=["Oslo", "Rome"])
    monkeypatch.setattr(own_network, "read_own_network", lambda *_: own)
    arguments = ["reliability", "party.toml", "--terminals", "Oslo,Rome", "--max-latency", "15ms"]
    done = CliRunner().invoke(cli, arguments)
    assert done.stdout == CliRunner().invoke(cli, [*CONTRACT[:2], *arguments[2:]]).stdout
    assert "Read for the condition: latency 2.5 ms to 8 ms" in done.stderr
    own = own._replace(evaluation="0" * 32)
    assert "a federation hides" in str(CliRunner().invoke(cli, arguments).exception)


@pytest.mark.parametrize("stage", ["likeliest_failures", "reliability"])
def test_ctrl_c_prints_bounds_on_the_condition(monkeypatch, stage):
    real = getattr(library, stage)

    def interrupted(*arguments, on_bounds=None, **settings):
        def interrupt(result):
            on_bounds(result)
            if result.gap < 1:
                raise KeyboardInterrupt

        if on_bounds is None:
            raise KeyboardInterrupt
        return real(*arguments, on_bounds=interrupt, **settings)

    arguments = [*CONTRACT, "--max-latency", "15ms", "--json"]
    truth = json.loads(CliRunner().invoke(cli, arguments).stdout)["unreliability"]["upper"]
    monkeypatch.setattr(library, stage, interrupted)
    done = CliRunner().invoke(cli, arguments)
    lower, upper = json.loads(done.stdout)["unreliability"].values()
    assert done.exit_code != 0
    assert truth / 3 < lower <= truth <= upper < 3 * truth
