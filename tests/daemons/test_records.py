"""Records that are lost, damaged, full or long, and clocks and logs that are wrong."""

import json
import os
import resource
import shutil
import sqlite3
import tracemalloc
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from fedrel.admin.history import Filters, list_evaluations
from fedrel.daemon.records.database import Database
from fedrel.harness import EvaluationError, Federation, provision
from fedrel.protocol.methods import PRODUCT
from fedrel.questions.kinds import stated_kinds
from fedrel.sp_node import history
from fedrel.sp_node.services import Service
from support import commands, rings, scenarios
from support.commands import eventually, fedrel, fedrel_json
from support.defaults import running
from support.scenarios import DOMAINS

CYCLE = rings.federation([rings.Ring(1, 2, 3, "0.999")] * 4)
ALL = {name: {"terminals": 1} for name in DOMAINS}
OTHER = {name: ["site"] for name in "abc"} | {"d": 0}


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def damage_a_page(path):
    overwrite(path, 4096, b"\xff" * 4096)


def garble_an_entry(path):
    overwrite(path, path.read_bytes().rindex(b'"method": '), b"\0\0\0\0")


def alter_a_document(path):
    with closing(sqlite3.connect(path)) as db:
        (body,) = db.execute("SELECT body FROM documents").fetchone()
    overwrite(path, path.read_bytes().index(body) + len(body) // 2, b"\1\2\3\4")


def delete_with_its_lock(path):
    for part in path.parent.glob(f"{path.name}*"):
        part.unlink()


def put_back_an_older_copy(path):
    shutil.copyfile(path.with_name("older"), path)


DAMAGE = [damage_a_page, garble_an_entry, alter_a_document]
LOSS = [delete_with_its_lock, lambda path: os.truncate(path, 0), put_back_an_older_copy]


def assert_everything_says(config, cause, tmp_path):
    assert cause in fedrel("check", "--offline", "--config", config, status=1).stdout
    assert cause in fedrel("backup", tmp_path / "copy", "--config", config, status=2).stderr
    assert not (tmp_path / "copy").exists()
    assert cause in fedrel(config.stem, "serve", "--config", config, status=2).stderr


@pytest.mark.parametrize("harm", DAMAGE + LOSS)
def test_a_domain_without_its_audit_log_neither_answers_nor_starts_until_it_is_recovered(
    tmp_path, harm
):
    with running(tmp_path, CYCLE) as world:
        config = world.config("a")
        log = config.with_name("audit.sqlite")
        assert "nothing to recover" in fedrel("dp", "recover", "--config", config, status=2).stderr
        shutil.copy(log, log.with_name("older"))
        world.evaluate()
        assert "a" in world.waiting_for(domains=OTHER)
        for name in "bcd":
            commands.approve_pending(world.config(name))
        harm(log)
        for error in (world.failure(), world.failure(domains=OTHER), *world.dry_run().errors):
            assert (error.kind, error.parties) == ("internal", ("a",))
        assert "fedrel dp recover" in fedrel("health", "--config", config, status=1).stderr
        world.daemons["a"].terminate()
        assert_everything_says(config, "fedrel dp recover", tmp_path)

        fedrel("dp", "recover", "--reason", "a bad disk", "--config", config)
        assert len(list(config.parent.glob("audit.sqlite.damaged-*Z"))) == (harm in DAMAGE)
        assert "a bad disk" in world.audit("a")["requests"][-1]["reason"]
        world.daemons["a"].start()
        assert world.waiting_for(domains=OTHER) == ["a"]
        assert "has a gap" in commands.pending(config)[0]["discloses"][0]


def test_a_backup_from_before_the_first_answer_does_not_give_that_place_away_again(tmp_path):
    with running(tmp_path, CYCLE) as world:
        fedrel("backup", tmp_path / "copy", "--config", world.config("a"))
        world.evaluate()
        world.daemons["a"].kill()
        shutil.rmtree(tmp_path / "a")
        shutil.move(tmp_path / "copy", tmp_path / "a")
        world.daemons["a"].start()
        assert "a" in world.waiting_for(domains=OTHER)


@pytest.mark.parametrize("harm", DAMAGE)
def test_a_damaged_history_is_named_by_every_command(tmp_path, harm):
    with running(tmp_path, CYCLE) as world:
        config = world.config("acme")
        world.evaluate()
        harm(config.with_name("history.sqlite"))
        assert world.failure().parties == ("acme",)
        assert len(world.audit("a")["requests"]) == 1
        assert "history is damaged" in fedrel("health", "--config", config, status=1).stderr
        world.daemons["acme"].kill()
        assert_everything_says(config, "history is damaged", tmp_path)


@contextmanager
def with_room_for(daemon, file, size):
    """Lets none of the daemon's files grow much past this one, as on a disk that is nearly full."""
    daemon.config.with_name("daemon.log").write_text("")
    limit, most = daemon.config.with_name(file).stat().st_size + size, resource.RLIM_INFINITY
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (limit, most))
    try:
        yield
    finally:
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (most, most))


def test_no_evaluation_starts_that_cannot_be_stored(triangle, assert_healthy):
    provider, alpha = triangle.service_provider, ("--config", triangle.daemons["alpha"].config)
    done = 'fedrel_evaluations_total{outcome="done"}'
    before = commands.metrics(provider)[done], fedrel_json("dp", "audit", *alpha)
    with with_room_for(provider, "history.sqlite", 8192):
        with pytest.raises(EvaluationError, match="sp cannot write its history"):
            triangle.evaluate()
        assert (commands.metrics(provider)[done], fedrel_json("dp", "audit", *alpha)) == before
        assert commands.metrics(provider)["fedrel_records_usable"] == 0
        for command in ("health", "check"):
            printed = fedrel(command, "--config", provider.config, status=1)
            assert "has no room" in printed.stdout + printed.stderr
    fedrel("health", "--config", provider.config)
    assert_healthy()


def test_an_evaluation_whose_result_cannot_be_stored_is_not_done(triangle, assert_healthy):
    provider, done = triangle.service_provider, 'fedrel_evaluations_total{outcome="done"}'
    before = commands.metrics(provider)[done]
    provider.config.with_name("full-disk").touch()
    with pytest.raises(EvaluationError, match="sp cannot write its history"):
        triangle.evaluate()
    assert commands.metrics(provider)[done] == before
    assert next(iter(list_evaluations(provider.config, 1))).columns["outcome"] == "internal"
    assert_healthy()


def test_no_records_have_a_write_ahead_log(triangle):
    triangle.evaluate()
    for daemon in triangle.daemons.values():
        (path,) = daemon.config.parent.glob("*.sqlite")
        # These two bytes of the header are 2 under a write-ahead log.
        assert path.read_bytes()[18:20] == b"\1\1"


def results_of(federation, service):
    return list(
        list_evaluations(federation.service_provider.config, 0, Filters(service, outcome="done"))
    )


def test_a_result_from_a_fast_clock_does_not_stop_the_schedule(triangle, reconfigure):
    reconfigure("sp", {"services": {"fast": {"domains": ALL, "target": "90%"}}})
    triangle.evaluate(service="fast")
    future = (datetime.now(UTC) + timedelta(days=30)).isoformat()
    path = triangle.service_provider.config.with_name("history.sqlite")
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE evaluations SET time = ? WHERE service = 'fast'", (future,))
    age = 'fedrel_service_age_seconds{service="fast"}'
    assert commands.metrics(triangle.service_provider)[age] == float("inf")
    reconfigure("sp", {"services": {"fast": {"schedule": "daily"}}})
    eventually(lambda: len(results_of(triangle, "fast")) == 2)
    assert commands.metrics(triangle.service_provider)[age] < 180


def test_a_silent_domain_holds_up_only_its_own_services(triangle, reconfigure):
    two = {name: ALL[name] for name in DOMAINS[:2]}
    for name in two:
        reconfigure(name, {"policy": {"min_other_domains": 1}})
    triangle.daemons["charlie"].freeze()
    try:
        services = {
            "stuck": {"domains": ALL, "schedule": "daily"},
            "free": {"domains": two, "schedule": "1s"},
        }
        reconfigure("sp", {"deadline_seconds": 170, "services": services})
        eventually(lambda: len(results_of(triangle, "free")) >= 2)
        assert not results_of(triangle, "stuck")
    finally:
        triangle.daemons["charlie"].thaw()
    eventually(lambda: results_of(triangle, "stuck"))


@pytest.mark.parametrize("method", ["product", "embedded"])
def test_a_result_says_if_a_log_is_stale_or_unreadable(triangle, reconfigure, method):
    alpha = triangle.daemons["alpha"].config

    def log(days_ago):
        end = datetime.now(UTC) - timedelta(days=days_ago)
        rows = [(9, "up"), (5.01, "down"), (5, "up"), (0, "up")]
        text = "".join(
            f"{(end - timedelta(days=days)).isoformat()},{state}\n" for days, state in rows
        )
        alpha.with_name("bgp.csv").write_text(f"time,state\n{text}")

    def stale(shift):
        with closing(sqlite3.connect(alpha.with_name("audit.sqlite"))) as db, db:
            db.execute("UPDATE estimates SET period = period + ?", (shift,))
        result = triangle.evaluate(method)
        assert any("old figures" in note for note in result.notes) == bool(result.stale)
        return result.as_dict()["stale"]

    old = [{"domain": "alpha", "neighbour": "bravo"}]
    log(8)
    reconfigure(
        "alpha", scenarios.alphas_interconnects({"events": "bgp.csv", "estimate": "measured"})
    )
    assert stale(0) == old
    log(0)
    reconfigure("alpha", {"policy": {"renew_days": 7}})
    assert stale(-1) == []
    log(15)
    assert stale(-1) == old
    assert "its figure is old" in fedrel("check", "--offline", "--config", alpha).stdout
    log(0)
    assert stale(4) == []  # The held figure is from a clock that was four weeks fast.
    alpha.with_name("bgp.csv").write_text("half a li")
    assert stale(-1) == old


@pytest.mark.parametrize(
    ("policy", "schedule", "level"),
    [
        ({"budget": 30}, "daily", "ok"),
        ({"budget": 59}, "12h", "problem"),
        ({"budget": 100, "free_repeats": True}, "hourly", "warning"),
        ({"budget": 0, "free_repeats": True}, "weekly", "problem"),
    ],
)
def test_check_compares_the_schedules_with_the_budgets(
    triangle, tmp_path, reconfigure, policy, schedule, level
):
    reconfigure("bravo", {"policy": policy})
    # The running daemon must not take up the schedule, so a copy of its folder is checked.
    folder = shutil.copytree(triangle.service_provider.config.parent, tmp_path / "sp")
    commands.edit_config(folder / "sp.toml", {"schedule": schedule})
    found = fedrel_json("check", "--config", folder / "sp.toml", status=int(level == "problem"))
    about = [x for x in found["findings"] if "schedules" in x["text"] and "bravo" in x["text"]]
    assert [finding["level"] for finding in about] == [level]


def test_what_repeats_is_stored_once_and_a_long_history_is_read_in_flat_memory(tmp_path):
    def sizes():
        return [
            next(x.config.parent.glob("*.sqlite")).stat().st_size
            for x in federation.daemons.values()
        ]

    with Federation(scenarios.many_sites(1000)) as federation:
        result = federation.evaluate(hubs=["alpha"])
        before = sizes()
        for _ in range(10):
            federation.evaluate(hubs=["alpha"])
        assert max(b - a for a, b in zip(before, sizes(), strict=True)) < 10 * 5000
        (stored,) = list_evaluations(federation.service_provider.config, 1)
        assert list(stored.result.sites.values()) == list(result.sites.values())
    config = provision(scenarios.triangle(), tmp_path / "parties")["sp"]
    service, peaks = (
        Service("wide", result.domains, PRODUCT, stated_kinds({"hubs": ["alpha"]}, {})),
        [],
    )
    Database(config.with_name("history.sqlite"), history.SCHEMA).close()
    with closing(sqlite3.connect(config.with_name("history.sqlite"))) as db, db:
        for number in range(40):
            history.begin(db, "sp", str(number), service)
            # Each result differs from the others, so none can be shared.
            sites = {f"{name}{number}": site for name, site in result.sites.items()}
            history.finish(db, str(number), "done", replace(result, sites=sites), None, 0)
    for limit in (10, 40):
        tracemalloc.start()
        assert len(list_evaluations(config, limit).trends()[0].points) == limit
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_pruning_keeps_what_budgets_approvals_and_schedules_rest_on(tmp_path):
    def standing():
        return [fedrel_json("dp", "questions", "--config", world.config("a")), world.budgets()]

    with running(tmp_path, CYCLE) as world:
        world.evaluate()
        world.failure(domains=OTHER)
        world.approve()
        world.failure("embedded")
        for number in range(3):
            world.add_link("a", f"site,east,0.{number + 1}")
            last = [world.evaluate() for _ in range(3)][-1]
        log = world.config("a").with_name("audit.sqlite")
        # All but the newest charge lie before the budget's period.
        with closing(sqlite3.connect(log)) as db, db:
            db.execute("UPDATE requests SET time = '2001' || substr(time, 5)")
            db.execute(
                "UPDATE requests SET charged = time "
                "WHERE charged < (SELECT max(charged) FROM requests)"
            )
        before, count = standing(), len(world.audit("a")["requests"])
        for name in ("a", "acme"):
            fedrel("prune", "--before", "0h", "--config", world.config(name))
        assert standing() == before
        assert len(world.audit("a")["requests"]) < count - 8
        assert world.audit("a")["requests"][-1]["outcome"] == "pruned"
        with closing(sqlite3.connect(log)) as db:
            assert db.execute("SELECT count(*) FROM contributions").fetchone() == (1,)
        kept = [x.columns["id"] for x in list_evaluations(world.config("acme")) if x.result]
        assert kept == [last.id]
        assert world.evaluate().unreliability == last.unreliability
        assert world.budgets() == before[1]
        world.evaluate(domains=OTHER)
        assert world.waiting_for("embedded") == list("abcd")
        for name in ("a", "acme"):
            world.daemons[name].start()
            fedrel("check", "--offline", "--config", world.config(name))


def test_long_lists_print_as_the_same_json(triangle):
    triangle.evaluate()
    for name, command in (
        ("sp", ["history"]),
        ("sp", ["history", "--service", "none"]),
        ("alpha", ["dp", "audit"]),
    ):
        text = fedrel(*command, "--json", "--config", triangle.daemons[name].config).stdout
        assert text == json.dumps(json.loads(text), indent=2) + "\n"
