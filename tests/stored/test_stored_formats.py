"""What users stored with any release must still open. Never edit the samples: add a folder."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

from fedrel.admin.backup import back_up
from fedrel.admin.bundles import read_bundle
from fedrel.admin.history import Filters, list_evaluations
from fedrel.admin.party import Party
from fedrel.admin.templates import config_text
from fedrel.daemon.identity.cards import read_card
from fedrel.daemon.records.database import Database
from fedrel.daemon.records.entries import newest_entries
from fedrel.daemon.records.schema import Migration
from fedrel.dp_node.network import renewal
from fedrel.dp_node.policy.admission import Asked, check_terms
from fedrel.dp_node.policy.terms import Terms
from fedrel.dp_node.records import audit, audit_log, contributions
from fedrel.dp_node.records.state import read_state
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.roster import Placement
from fedrel.questions.outages.settings import OutageQuestion
from fedrel.sp_node import history
from fedrel.sp_node.evaluation import Evaluation

FIRST = Path(__file__).with_name("version-1")
NEW_REQUEST = audit.Request("sp", "new", {})


def restored(folder, name, samples=FIRST):
    with closing(sqlite3.connect(folder / "records.sqlite")) as db:
        db.executescript((samples / name).read_text())
    return folder / "records.sqlite"


def test_configs_and_cards():
    domain, service = (Party.read(FIRST / name).config for name in ("dp.toml", "sp.toml"))
    assert (domain.interconnects[0].availability.down, domain.limits.memory_mb) == (0.0005, 2000)
    assert service.domains["south"].placement == Placement(sites=("rome",))
    card = read_card(FIRST / "south.card")
    assert (card.name, card.role, len(card.certificates)) == ("south", "dp", 1)


def test_the_history(tmp_path):
    path = restored(tmp_path, "history.sql")
    Database(path, history.SCHEMA).close()
    done, refused = history.read_history(path, 0)
    assert done["result"]["reliability"]["lower"] == pytest.approx(0.88209)
    assert (refused["outcome"], refused["domains"]["north"]["terminal_count"]) == ("refused", 2)


def answered(path):
    return [x for x in audit.read_known_questions(path) if x.state == "answered"]


async def test_the_audit_log_and_the_budget_and_the_question_that_it_holds(tmp_path):
    path = restored(tmp_path, "audit.sql")
    before, ((question, method, *_), *_) = list(audit.read_audit_log(path, 0)), answered(path)[0]
    assert (question.roster.hosts, question.placement) == (("north", "south"), Placement(1))
    assert question.summed == []
    assert method == "product"
    with closing(Database(path, audit.SCHEMA)) as database:
        policy = Party.read(FIRST / "dp.toml").config.policy
        same = Asked(question, Terms("product", ""), "", policy)
        with pytest.raises(EvaluationError, match="spent its budget"):
            await database.transact(lambda db: audit_log.accept(db, NEW_REQUEST, same, [], {}))
        other = replace(question, placement=Placement(2))
        for asked, refusal in (
            (same._replace(question=other), "differ from what"),
            (same._replace(terms=Terms("embedded", "")), "by another method"),
            (same._replace(terms=Terms("product", "", ("few",))), "give away its own figures"),
        ):
            with pytest.raises(EvaluationError, match=refusal):
                await database.transact(lambda db, x=asked: check_terms(db, NEW_REQUEST, x))
    done, refused, pending, *_ = audit.read_audit_log(path, 0)
    assert pending["request"]["id"] == other.id
    assert (done["shared"]["unsplit"]["up"], refused["shared"]) == (0.99, None)
    assert done == before[0]


async def test_the_second_audit_log_with_a_repeat_a_retirement_and_contributions(tmp_path):
    path = restored(tmp_path, "audit.sql", FIRST.with_name("audit-version-2"))
    first, repeat, retirement, last = audit.read_audit_log(path, 0)
    assert (repeat["repeats"], repeat["charged"]) == (first["number"], None)
    (known,) = answered(path)
    assert (known.time, known.consent.id) == (last["charged"], retirement["request"]["id"])
    with closing(Database(path, audit.SCHEMA)) as database:
        kept = await database.transact(lambda db: contributions._load(db, first["contribution"]))
    assert (len(kept.inputs), kept.figures["unsplit"].value["up"]) == (2, 0.99)


async def test_the_third_audit_log_with_hubs_an_approval_and_an_estimate(tmp_path):
    path = restored(tmp_path, "audit.sql", FIRST.with_name("audit-version-3"))
    with closing(Database(path, audit.SCHEMA)) as database:
        held = await database.transact(renewal._load)
    assert held["sample"].availability.upper.down == 0.001
    known = [
        (x.consent.id, x.state, x.consent.question.hubs) for x in audit.read_known_questions(path)
    ]
    assert known == [("dc0aba2e855c", "answered", ("north",)), ("4c3e3becf32f", "approved", ())]


def test_the_second_history_with_services_and_sites(tmp_path):
    path = restored(tmp_path, "history.sql", FIRST.with_name("history-version-2"))
    Database(path, history.SCHEMA).close()
    per_site, named = (Evaluation.from_dict(row["result"]) for row in history.read_history(path, 0))
    assert list(per_site.sites) == ["south/bari", "south/rome", "west/porto"]
    assert (per_site.hubs, per_site.target.down) == (("north",), 1e-4)
    assert (named.service, named.verdict(named.target)) == ("trading", "missed")


def test_the_first_history_can_be_filtered_before_and_after_its_migration(tmp_path):
    path, config = restored(tmp_path, "history.sql"), tmp_path / "sp.toml"
    config.write_text(
        'version = 1\nrole = "sp"\nname = "sp"\nlisten = "h:1"\nrecords = "records.sqlite"\n'
        "domains = { north.terminals = 1, south.terminals = 1 }"
    )
    for _ in range(2):
        found = list_evaluations(config, 0, Filters("default"))
        assert [row["reliability_lower"] for row in found.rows()] == [pytest.approx(0.88209)]
        assert len(found.trends()) == 1
        Database(path, history.SCHEMA).close()


def test_a_bundle_keeps_its_fingerprint():
    bundle = read_bundle(FIRST.with_name("bundle-version-1") / "acme.bundle")
    assert (
        bundle.fingerprint
        == "994ded25-6f850137-8b8e4787-90027152-a49d1f98-c21787c0-eccd1d20-d1f2623a"
    )


def test_a_backups_manifest_keeps_its_keys(tmp_path):
    text = config_text("sp", "acme", "host:1", "host:1", "")
    back_up(Party.create(tmp_path / "acme", "sp", "acme", text, timedelta(1)), tmp_path / "copy")
    sample, fresh = (
        json.loads((folder / "backup.json").read_text())
        for folder in (FIRST.with_name("backup-version-1"), tmp_path / "copy")
    )
    assert fresh | {"time": sample["time"]} == sample


def test_a_migration_keeps_the_rows_and_a_failed_one_changes_nothing(tmp_path):
    path, first = restored(tmp_path, "history.sql"), list(history.SCHEMA.migrations)
    adding = "ALTER TABLE evaluations ADD note TEXT"
    Database(path, history.SCHEMA).close()
    before = list(history.read_history(path, 0))
    with pytest.raises(ValueError, match="syntax error"):
        Database(
            path, history.SCHEMA._replace(migrations=[*first, Migration(f"{adding}; NONSENSE")])
        )
    assert list(history.read_history(path, 0)) == before
    Database(path, history.SCHEMA._replace(migrations=[*first, Migration(adding)])).close()
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("SELECT id, note FROM evaluations").fetchall() == [
            (row["id"], None) for row in before
        ]


def test_the_fourth_audit_log_with_exposures_and_documents_and_its_state(tmp_path):
    path = restored(tmp_path, "audit.sql", FIRST.with_name("audit-version-4"))
    state = read_state(FIRST.with_name("state-version-1") / "state.json", None)
    assert (state.secret[:8], state.entries) == ("0a85e93d", 4)
    Database(path, audit.SCHEMA, state.entries).close()
    known = [
        (x.state, x.consent.method, x.consent.exposures) for x in audit.read_known_questions(path)
    ]
    assert known == [
        ("answered", "embedded", ()),
        ("pending", "embedded-thorough", ("borders", "few", "another_method")),
    ]
    first, repeat = (entry for entry in audit.read_audit_log(path, 0) if entry["shared"])
    assert (repeat["repeats"], repeat["charged"]) == (first["number"], None)
    assert (first["shared"]["blur"], first["terms"]["isolation"]) == (0.01, ["borders"])
    assert first["shared"]["backbone"] == repeat["shared"]["backbone"]


def test_the_third_history_with_documents(tmp_path):
    path = restored(tmp_path, "history.sql", FIRST.with_name("history-version-3"))
    Database(path, history.SCHEMA).close()
    _, first, repeat, refused = history.read_history(path, 0)
    result = Evaluation.from_dict(repeat["result"])
    assert (list(result.sites), result.blurred) == (["c/site", "b/site"], True)
    assert (first["result"]["sites"], refused["result"]) == (repeat["result"]["sites"], None)


def test_the_fourth_history_with_outages_for_each_site(tmp_path):
    path = restored(tmp_path, "history.sql", FIRST.with_name("history-version-4"))
    Database(path, history.SCHEMA).close()
    _, both = history.read_history(path, 0)
    (site,) = Evaluation.from_dict(both["result"]).sites.values()
    assert (site.outages.question.period, round(site.outages.mean_outage_hours, 6)) == ("year", 8)


@pytest.mark.parametrize("asked", [{}, {"period": "year", "repair_distribution": "lognormal"}])
def test_a_third_historys_words_become_the_canonical_form(tmp_path, asked):
    path = restored(tmp_path, "history.sql", FIRST.with_name("history-version-3"))
    outages = OutageQuestion.of(**asked)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(
            "UPDATE evaluations SET hubs = NULL, outages = ? WHERE number = 1", [str(outages)]
        )
    Database(path, history.SCHEMA).close()
    with closing(sqlite3.connect(path)) as db:
        first, second, *_ = (json.loads(x) for (x,) in db.execute("SELECT kinds FROM evaluations"))
    assert (first, second) == ({"outages": outages.as_dict()}, {"hubs": ["a"]})


@pytest.mark.parametrize(
    "sample", sorted(FIRST.parent.glob("*/*.sql")), ids=lambda x: f"{x.parent.name}-{x.stem}"
)
def test_every_entry_reads_as_it_was_written(tmp_path, sample):
    path, schema = (
        restored(tmp_path, sample.name, sample.parent),
        {"audit": audit, "history": history}[sample.stem].SCHEMA,
    )
    with closing(sqlite3.connect(path)) as db:
        db.row_factory = sqlite3.Row
        written = [dict(row) for row in db.execute(f"SELECT * FROM {schema.entries}")]
    Database(path, schema).close()
    for row, entry in zip(written, newest_entries(path, schema, 0), strict=True):
        for name, value in row.items():
            if name not in schema.json_columns[schema.entries]:
                assert entry[name] == value
            elif value and "$document" not in value:
                assert entry[name].items() >= json.loads(value).items()
