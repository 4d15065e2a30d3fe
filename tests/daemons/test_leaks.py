"""A curious service provider, against real daemons with the configs that `fedrel init` writes."""

import json
import re
import shutil
import tomllib

import pytest

from fedrel.admin.creation import create_party
from fedrel.admin.party import Party
from fedrel.protocol.blur import DEFAULT_BLUR
from support import commands, rings, scenarios
from support.brute import grid
from support.commands import fedrel
from support.defaults import OWN, running
from support.in_process import METHOD_NAMES

RINGS = [
    rings.Ring(*shape, "0.999") for shape in ((1, 4, 2), (2, 3, 5), (3, 6, 1), (2, 2, 4), (1, 5, 3))
]
CYCLE = rings.federation(RINGS[:4])


def owning(scenario, name):
    """Returns the scenario in which this domain is the service provider's own."""
    domains = {OWN if key == name else key: own for key, own in scenario["domains"].items()}
    ends = json.dumps(scenario["interconnects"]).replace(f'["{name}",', f'["{OWN}",')
    return {"domains": domains, "interconnects": json.loads(ends)}


def test_rings_are_decoded_from_an_answer_without_blur_and_not_from_a_default_one(tmp_path):
    with running(tmp_path, rings.federation(RINGS[:3])) as world:
        default = world.evaluate()
        for name in world.names:
            world.reconfigure(name, {"policy": {"blur": 0}})
        plain = world.evaluate()
    assert (default.blurred, plain.blurred) == (True, False)
    assert rings.decoded(plain, 0) == sorted(RINGS[:3])
    assert rings.decoded(default, DEFAULT_BLUR) != sorted(RINGS[:3])


def test_the_blur_outlives_a_rotation_and_a_lost_log_and_the_preview_shows_it(tmp_path):
    with running(tmp_path, CYCLE) as world:
        config, first = world.config("a"), world.evaluate().unreliability
        shared = world.audit("a")["requests"][-1]["shared"]
        fedrel("rotate", "--config", config)
        for name in ("acme", "b", "c", "d"):
            fedrel("pin", config.with_name("a.card"), "--replace", "--config", world.config(name))
        fedrel("rotate", "--activate", "--config", config)
        world.daemons["a"].kill()
        config.with_name("audit.sqlite").unlink()
        fedrel("dp", "recover", "--config", config)
        world.daemons["a"].start()
        assert world.waiting_for() == ["a"]
        world.approve()
        assert world.evaluate().unreliability == first
    asked = ("dp", "preview", "--sites", "site", "--config", config)
    preview = commands.fedrel_json(*asked)
    split = preview["blur"]["split"]
    assert preview["shared"]["unsplit"] == shared["unsplit"]
    assert split["better"] < split["true"] < split["worse"] == shared["unsplit"]["down"]
    assert split["true"] == pytest.approx(RINGS[0].logarithms[0], rel=1e-4)
    assert re.search(
        r"adds to the bounds +up to about .* a year, [\d.]+% of", fedrel(*asked).stdout
    )


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_a_cycle_of_four_needs_no_approval_until_a_second_method(tmp_path, method):
    with running(tmp_path, CYCLE) as world:
        assert not world.dry_run(method).errors
        scenarios.assert_holds_whole(world.evaluate(method), CYCLE)
        other = METHOD_NAMES[METHOD_NAMES.index(method) - 1]
        assert world.waiting_for(other) == list("abcd")
        assert "by another method" in commands.pending(world.config("a"))[0]["discloses"][0]
        assert world.budgets() == [99] * 4
        world.approve()
        for asked in (other, method):
            scenarios.assert_holds_whole(world.evaluate(asked), CYCLE)
        assert world.budgets() == [98] * 4


def test_the_middle_of_a_chain_is_shown_what_it_gives_away_and_may_take_its_approval_back(tmp_path):
    chain = rings.federation(RINGS[:3], ["ab", "bc"])
    with running(tmp_path, chain) as world:
        for method in METHOD_NAMES[:3]:
            assert world.waiting_for(method) == ["b"]
        assert not any(entry["shared"] for entry in world.audit("b")["requests"])
        assert world.budgets() == [100] * 3
        config = ("--config", world.config("b"))
        (identifier,) = re.findall(r"`fedrel dp approve (\w+)`", str(world.failure()))
        shown = " ".join(fedrel("dp", "approve", identifier, *config).stdout.split())
        assert "acme can work out how often your network fails to connect them" in shown
        assert "to within about 1%" in shown
        assert world.waiting_for("embedded") == ["b"]
        for _ in range(2):
            scenarios.assert_holds_whole(world.evaluate(), chain)
        (answered,) = commands.fedrel_json("dp", "questions", *config)["questions"]
        fedrel("dp", "retire", answered["id"], *config)
        assert world.waiting_for() == ["b"]


def test_a_member_that_stops_hiding_the_others_makes_them_wait(tmp_path):
    scenario = rings.federation(RINGS[:3])
    scenario["domains"]["c"]["terminals"] = []
    with running(tmp_path, scenario) as world:
        world.evaluate()
        world.add_link("c", "east,west,1")
        assert world.waiting_for() == ["a", "b"]


def test_an_approval_of_the_worst_case_serves_once(tmp_path):
    with running(tmp_path, rings.federation(RINGS[:3]), questions=0) as world:
        assert world.waiting_for() == list("abc")
        assert "connections" not in json.dumps(world.audit("a"))
        assert "the worst case" in commands.pending(world.config("a"))[0]["discloses"][0]
        world.approve()
        world.evaluate()
        world.add_link("c", "east,west,1")
        world.add_link("c", "east,site,1")
        assert world.waiting_for() == ["a", "b"]


def test_each_site_behind_the_providers_own_hub_waits_for_approval(tmp_path):
    star = owning(rings.federation(RINGS[:4], ["db", "dc", "da"]), "d")
    with running(tmp_path, star) as world:
        assert world.waiting_for(hubs=[OWN]) == list("abc")
        assert "your network alone" in commands.pending(world.config("a"))[0]["discloses"][0]
        world.approve()
        sites = world.evaluate(hubs=[OWN]).sites
    for name, truth in scenarios.solved_sites(star, [OWN]).items():
        assert sites[name].unreliability.lower < truth < sites[name].unreliability.upper


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_nothing_that_the_provider_changes_is_answered_or_charged_without_approval(
    tmp_path, method
):
    with running(tmp_path, owning(rings.federation(RINGS), "e")) as world:
        first, everyone = world.evaluate(method).unreliability, list("abcd")
        before = {name: tomllib.loads(world.config(name).read_text()) for name in (OWN, "a")}

        def restate(name, availability):
            items = [dict(item) for item in before[name]["interconnects"]]
            for item in items:
                if {name, item["neighbour"]} == {OWN, "a"}:
                    item["availability"] = availability
            world.reconfigure(name, {"interconnects": items})

        # Its own end of an interconnect, and then the neighbour's, as when it degrades the link.
        for name in [OWN] if method == "product" else [OWN, "a"]:
            restate(name, 0.9994)
            assert world.waiting_for(method) == everyone
            restate(name, rings.INTERCONNECT)
            assert world.evaluate(method).unreliability == first
        world.add_link(OWN, "east,west,0.5")
        assert world.waiting_for(method) == everyone
        assert world.budgets() == [99] * 4
        assert len(commands.pending(world.config("a"))) == 1
        world.approve()
        assert world.evaluate(method).unreliability != first
        assert world.budgets() == [98] * 4
        world.add_link(OWN, "east,west,0.6")
        assert world.waiting_for(method) == everyone


def test_a_short_deadline_does_not_show_whose_network_changed(tmp_path):
    """A wide network takes all of its 3 s, but the reload has used those before it serves."""
    with running(tmp_path, CYCLE) as world:
        first = world.evaluate("embedded")
        commands.edit_config(world.config("c"), {"limits": {"solve_seconds": 3}})
        ties = [("site", "0-0", 0.9), ("east", "29-29", 0.9)]
        world.add_link("c", "\n".join(",".join(map(str, link)) for link in grid(30, 0.7) + ties))
        solved = commands.psutil.Process(world.daemons["c"].pid)
        before = sum(solved.cpu_times()[:2])
        assert world.evaluate("embedded").unreliability != first.unreliability
        assert sum(solved.cpu_times()[:2]) - before < 0.4


@pytest.mark.parametrize("method", ["product", "refined", "embedded"])
def test_budgets_and_their_refusals_do_not_show_whose_network_changed(tmp_path, method):
    with running(tmp_path, CYCLE) as world:
        world.reconfigure("b", {"policy": {"budget": 2}})
        world.evaluate(method)
        world.add_link("c", "site,east,0.5")
        second = world.evaluate(method)
        assert world.budgets() == [98, 0, 98, 98]
        seen = set()
        for name in world.names:
            original = (network := tmp_path / f"{name}.csv").read_text()
            world.add_link(name, "site,west,0.5")
            error, forecast = world.failure(method), world.dry_run(method)
            seen.add(json.dumps([error.as_dict(), forecast.as_dict() | {"budget_left": None}]))
            network.write_text(original)
            Party.read(world.config(name)).reload()
            assert world.evaluate(method).unreliability == second.unreliability
            assert len({world.dry_run(method).budget_left[x] for x in "acd"}) == 1
        assert len(seen) == 1
        assert (error.code, error.parties, forecast.errors) == ("budget_spent", ("b",), ())
        assert error.retry_at
        assert world.budgets() == [98, 0, 98, 98]


def test_no_answer_shows_whether_a_domain_has_pinned_an_outsider(tmp_path):
    with running(tmp_path, CYCLE) as world:
        outsider = create_party("dp", "x", tmp_path / "x", address=commands.free_address())
        fedrel("pin", outsider.path.with_name("x.card"), "--config", world.config("acme"))
        roster = {name: ["site"] for name in "abcd"} | {"x": 0}
        world.reconfigure(
            "acme",
            {
                "services": {
                    "probe": {
                        "domains": {"a": {"sites": ["site"]}, "b": {"sites": ["site"]}, "x": {}}
                    }
                }
            },
        )

        def view(is_checked):
            forecast = world.dry_run(domains=roster, deadline=2).as_dict()
            checked = (
                is_checked and fedrel("check", "--config", world.config("acme"), status=1).stdout
            )
            return forecast, world.failure(domains=roster, deadline=0.3).code, checked

        pin = world.config("a").with_name("pins") / "x.card"
        for is_answered in (False, True):
            without = view(is_answered)
            shutil.copy(outsider.path.with_name("x.card"), pin)
            Party.read(world.config("a")).reload()
            assert view(is_answered) == without
            fedrel("unpin", "x", "--config", world.config("a"))
            world.evaluate()


def test_a_member_that_is_not_pinned_gets_no_share_and_only_the_operator_is_told_who(tmp_path):
    with running(tmp_path, CYCLE) as world:
        fedrel("unpin", "c", "--config", world.config("a"))
        for error in (world.failure(), *world.dry_run().errors):
            assert (error.code, error.parties) == ("roster_not_allowed", ("a",))
            assert "not pinned every member" in str(error)
        assert not any(entry["shared"] for entry in world.audit("a")["requests"])
        assert "not pinned c," in fedrel("check", "--offline", "--config", world.config("a")).stdout
