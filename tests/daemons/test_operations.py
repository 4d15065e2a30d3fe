import json
import os
import shutil
import signal
import sqlite3
from contextlib import closing

import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from fedrel.admin import records
from fedrel.admin.history import list_evaluations
from fedrel.admin.party import Party
from fedrel.daemon.transport.channels import blocking_channel
from support.brute import close_to
from support.commands import edit_config, eventually, fedrel, fedrel_json, free_address, metrics


def test_history_and_audit_log_keep_what_was_acknowledged_through_kill_9(triangle):
    provider, alpha = triangle.service_provider, triangle.daemons["alpha"]
    result = fedrel_json("evaluate", "--config", provider.config, "--method", "refined")
    provider.kill()
    alpha.kill()
    assert (
        fedrel_json("history", "--config", provider.config)["evaluations"][-1]["result"] == result
    )
    assert result["id"][:8] in fedrel("history", "--config", provider.config).stdout

    entry = fedrel_json("dp", "audit", "--config", alpha.config, "--limit", "1")["requests"][0]
    assert (entry["evaluation_id"], entry["caller"], entry["outcome"]) == (
        result["id"],
        "sp",
        "done",
    )
    assert {item["neighbour"] for item in entry["report"]["connections"]} == {"bravo", "charlie"}
    preview = fedrel_json("dp", "preview", "--config", alpha.config, "--method", "refined")
    assert entry["shared"]["unsplit"]["down"] == close_to(preview["shared"]["unsplit"]["down"])
    assert "interconnects, shares" in fedrel("dp", "audit", "--config", alpha.config).stdout
    assert "the daemon is down" in fedrel("health", "--config", alpha.config, status=1).stderr
    provider.start()
    alpha.start()


@pytest.mark.parametrize("name", ["sp", "alpha"])
def test_health_and_reflection(triangle, name):
    party = Party.read(triangle.daemons[name].config)
    assert fedrel("health", "--config", party.path).stdout == "serving\n"
    with blocking_channel(party.trust().key, party.own_daemon()) as channel:
        database = ProtoReflectionDescriptorDatabase(channel)
        own = ["EvaluationService", "DomainService"] if name == "sp" else []
        services = {f"fedrel.v1.{service}" for service in ("NodeService", *own)}
        assert {*services, "grpc.health.v1.Health"} <= set(database.get_services())
        assert {database.FindFileContainingSymbol(x).package for x in services} == {"fedrel.v1"}


def test_a_config_from_before_domains_dialled_out_still_serves_probes(triangle, assert_healthy):
    alpha, address = triangle.daemons["alpha"], free_address()
    original = alpha.config.read_text()
    edit_config(alpha.config, {"listen": address, "address": "unreachable.invalid:7443"})
    assert "send it SIGHUP" in fedrel("reload", "--config", alpha.config, status=1).stderr
    alpha.start()
    assert Party.read(alpha.config).own_daemon().address == address
    assert fedrel("health", "--config", alpha.config).stdout == "serving\n"
    assert_healthy()
    alpha.config.write_text(original)
    alpha.start()


def test_logs_are_json_with_the_evaluations_id_and_metrics_count(triangle):
    done = 'fedrel_evaluations_total{outcome="done"}'
    before = {name: metrics(daemon).get(done, 0) for name, daemon in triangle.daemons.items()}
    result = triangle.evaluate()
    for name, daemon in triangle.daemons.items():
        entries = [json.loads(line) for line in daemon.log().splitlines()]
        (entry,) = (entry for entry in entries if entry.get("evaluation") == result.id)
        assert (entry["party"], entry["outcome"]) == (name, "done")
        assert metrics(daemon)[done] == before[name] + 1
        assert "secret" not in daemon.log() + str(metrics(daemon))


def test_a_new_network_is_reloaded_and_a_bad_one_leaves_the_old_serving(triangle, assert_healthy):
    alpha = triangle.daemons["alpha"]
    path, pid = alpha.config.with_name("network.csv"), alpha.pid
    original, before = path.read_text(), triangle.evaluate()

    path.write_text(original + "alpha-secret-site,alpha-secret-east,often\n")
    error = fedrel("reload", "--config", alpha.config, status=2).stderr
    assert "network.csv, line 6: availability 'often' is not a number" in error
    assert "often" not in alpha.log()
    assert triangle.evaluate().unreliability.upper == close_to(before.unreliability.upper, 1e-11)

    path.write_text(original + "alpha-secret-site,alpha-secret-west,0.99\n")
    reloads = alpha.log().count('"reloaded"')
    os.kill(pid, signal.SIGHUP)
    eventually(lambda: alpha.log().count('"reloaded"') > reloads)
    assert triangle.evaluate().unreliability.upper < 0.99 * before.unreliability.upper
    path.write_text(original)
    fedrel("reload", "--config", alpha.config)
    assert alpha.pid == pid
    assert_healthy()


def test_two_daemons_share_neither_a_port_nor_their_records(triangle, tmp_path):
    config = triangle.daemons["alpha"].config
    assert "another daemon is using" in fedrel("dp", "serve", "--config", config, status=1).stderr
    folder, records = triangle.service_provider.config.parent, shutil.ignore_patterns("history*")
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=records) / "sp.toml"
    assert "cannot listen on" in fedrel("sp", "serve", "--config", copy, status=1).stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"policy": {"budgte": 3}}, "policy.budgte: unknown key; did you mean 'budget'?"),
        ({"version": 2}, "format version 2 is newer"),
        ({"role": "sp"}, "is for a service provider, not a domain provider"),
        ({"listen": "unix:/tmp/x"}, "listen: 'unix:/tmp/x' is not an address"),
        ({"name": "bravo"}, "the key is for 'alpha'"),
        (
            {"network": {"terminals": ["nowhere"]}},
            "network.terminals: the network has no node 'nowhere'",
        ),
        (
            {"interconnects": [{"id": "1", "neighbour": "x", "border": "y"}]},
            "interconnects[0]: give exactly one",
        ),
        ({"records": "network.csv"}, "records: network.csv is one of the domain's data files"),
        ({"records": "newer.sqlite"}, "schema version 99, which is newer"),
    ],
)
def test_a_bad_config_stops_the_start_with_its_cause(triangle, tmp_path, changes, message):
    folder = shutil.copytree(triangle.daemons["alpha"].config.parent, tmp_path / "copy")
    with closing(sqlite3.connect(folder / "newer.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    edit_config(folder / "dp.toml", changes)
    assert message in fedrel("dp", "serve", "--config", folder / "dp.toml", status=2).stderr


@pytest.mark.parametrize("name", ["sp", "alpha"])
def test_every_series_exists_from_the_start(triangle, name):
    triangle.daemons[name].start()
    series = metrics(triangle.daemons[name])
    outcomes = ("done", "refused", "exhausted", "unavailable", "timeout", "internal", "abandoned")
    assert {series[f'fedrel_evaluations_total{{outcome="{outcome}"}}'] for outcome in outcomes} == {
        0
    }
    assert series['fedrel_reloads_total{outcome="failed"}'] == 0


def test_the_records_can_be_read_from_python(triangle):
    result, alpha = triangle.evaluate("embedded", thorough=True), triangle.daemons["alpha"].config
    (evaluation,) = list_evaluations(triangle.service_provider.config, limit=1)
    assert evaluation.result.unreliability == result.unreliability
    assert (evaluation.outcome, evaluation.placements) == ("done", result.domains)
    (request,) = records.list_requests(alpha, limit=1).entries()
    assert request.columns["evaluation_id"] == result.id
    assert request.disclosed == "interconnects, shares (embedded-thorough)"
    newest = records.list_questions(alpha).as_dict()["questions"][-1]
    assert (
        records.retire_question(alpha, newest["id"]).consent.question.roster.service_provider
        == "sp"
    )
    assert newest not in records.list_questions(alpha).as_dict()["questions"]


def test_the_readers_notes_reach_check_and_not_the_log(triangle, reconfigure):
    alpha = triangle.daemons["alpha"]
    nodes = "node,availability,mttr\nalpha-secret-inner,0.99,a secret time\n"
    alpha.config.with_name("nodes.csv").write_text(nodes)
    reconfigure("alpha", {"network": {"nodes_file": "nodes.csv"}})
    alpha.start()
    assert "a secret time" in fedrel("check", "--offline", "--config", alpha.config).stderr
    assert alpha.log().count("the readers have notes") == 2
    assert "secret" not in alpha.log()
