"""What the commands for operators do, called from Python."""

import socket
from dataclasses import replace
from datetime import timedelta

import pytest

from fedrel import FedrelError, InputError
from fedrel.admin import records
from fedrel.admin.checks import check_party
from fedrel.admin.creation import create_party
from fedrel.admin.findings import check_answer
from fedrel.admin.history import list_evaluations
from fedrel.admin.party import Party
from fedrel.admin.pinning import pin_cards
from fedrel.admin.rotation import NextKeyRefusedError, complete_rotation
from fedrel.dp_node.network.domain import read_domain
from fedrel.dp_node.network.preview import preview_contribution
from fedrel.harness import provision
from support import scenarios
from support.commands import fedrel_json, free_address


@pytest.fixture
def new_party(tmp_path_factory):
    def create(name, role="dp", **settings):
        address = None if role == "client" else free_address()
        return create_party(role, name, tmp_path_factory.mktemp(name), address=address, **settings)

    return create


@pytest.mark.parametrize(
    ("address", "listen"),
    [
        ("fedrel.example:7443", "0.0.0.0:7443"),
        ("[2001:db8::1]:7443", "[::]:7443"),
        ("127.0.0.1:7443", "127.0.0.1:7443"),
        ("[::1]:7443", "[::1]:7443"),
    ],
)
def test_a_new_daemon_listens_everywhere_unless_it_is_local(tmp_path, address, listen):
    assert create_party("sp", "acme", tmp_path, address=address).config.listen == listen


@pytest.mark.parametrize(("role", "address"), [("sp", None), ("client", "host:1")])
def test_a_service_provider_needs_an_address_and_a_client_has_none(tmp_path, role, address):
    with pytest.raises(InputError, match="`address`"):
        create_party(role, "acme", tmp_path, address=address)
    assert not list(tmp_path.iterdir())


def test_pinning_skips_the_own_card_and_takes_fingerprints_in_any_spelling(new_party):
    west, east = new_party("west"), new_party("east").card()
    with pytest.raises(InputError, match="this party's own card"):
        pin_cards(west, [west.card()])
    spelt = east.certificates[0].fingerprint.upper().replace("-", " ")
    shown = []
    assert pin_cards(west, [west.card(), east], fingerprints=[spelt], show=shown.append) == [east]
    assert shown == list(west.trust().pins.values()) == [east]


def test_one_refused_card_leaves_all_unpinned(new_party):
    west, east, north = new_party("west"), new_party("east").card(), new_party("north").card()
    known = [east.certificates[0].fingerprint]
    for card, settings, message in [
        (north, {"fingerprints": known}, "north has none of the given fingerprints"),
        (new_party("east").card(), {}, "the same name"),
        (new_party("west").card(), {}, "own name, west, but not its key"),
        (new_party("old", lifetime=timedelta(-1)).card(), {}, "old has expired"),
        (north, {"confirm": lambda: False}, "nothing was pinned"),
    ]:
        with pytest.raises(FedrelError, match=message):
            pin_cards(west, [east, card], **settings)
        assert not west.trust().pins


def test_a_changed_card_needs_replace(new_party):
    west, east = new_party("west"), new_party("east").card()
    pin_cards(west, [east])
    moved = replace(east, address="elsewhere:1")
    with pytest.raises(InputError, match="accept this one with `replace=True`"):
        pin_cards(west, [moved])
    pin_cards(west, [moved], replace=True, fingerprints=["only new certificates are compared"])
    assert west.trust().pins == {"east": moved}


def test_a_rotation_waits_for_a_peer_that_is_down_unless_it_is_forced(new_party):
    west = new_party("west")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        east = replace(
            new_party("east", "sp").card(), address=f"127.0.0.1:{unused.getsockname()[1]}"
        )
        pin_cards(west, [east, new_party("ops", "client").card()])
        west.create_next_key(timedelta(1))
        current, upcoming = west.trust().key, west.next_key()
        with pytest.raises(NextKeyRefusedError) as caught:
            complete_rotation(west)
    assert caught.value.refusals == {"east": f"is down: nothing listens at {east.address}"}
    assert "--" not in str(caught.value)
    assert west.trust().key == current
    assert complete_rotation(west, force=True) == ["ops"]
    assert west.trust().key == upcoming


def test_a_check_and_a_preview_give_what_the_commands_print(tmp_path):
    config = provision(scenarios.triangle(), tmp_path)["alpha"]
    party = Party.read(config)
    assert all(x.level != "problem" for x in check_party(party, reach_peers=False))
    preview = preview_contribution(read_domain(config), config.parent)
    assert preview.as_dict() == fedrel_json("dp", "preview", "--config", config)
    party.unpin("bravo")
    result = check_answer(check_party(party, reach_peers=False))
    assert result.verdict == "failed"
    assert result.as_dict() == fedrel_json("check", "--offline", "--config", config, status=1)


@pytest.mark.parametrize("has_empty_file", [False, True])
def test_there_are_no_records_before_a_daemon_has_started(new_party, has_empty_file):
    domain, provider = new_party("west").path, new_party("acme", "sp").path
    if has_empty_file:
        domain.with_name("audit.sqlite").touch()
        provider.with_name("history.sqlite").touch()
    assert not list(list_evaluations(provider))
    assert [list(x) for x in records.list_requests(domain).lists().values()] == [[], []]
    assert records.list_questions(domain).as_dict() == {
        "questions": [],
        "approved": [],
        "pending": [],
    }
    with pytest.raises(InputError, match="no question 'abc'"):
        records.retire_question(domain, "abc")
