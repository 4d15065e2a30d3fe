"""Real daemons behind a link that is slow, or that dies in silence. These tests mostly wait."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from fedrel.admin.party import Party
from fedrel.harness import Federation
from support import commands, scenarios
from support.relay import Relay

TRUTH = scenarios.brute_force(scenarios.triangle())


def behind(federation, **link):
    """Restarts bravo, which then dials through a relay."""
    relay = Relay(Party.read(federation.service_provider.config).card().address, **link)
    bravo = federation.daemons["bravo"]
    commands.edit_config(bravo.config.with_name("pins") / "sp.card", {"address": relay.address})
    bravo.start()
    return closing(relay)


def at_a_round_trip_of_4_s(federation):
    with behind(federation, round_trip=4), ThreadPoolExecutor(1) as threads:
        checked = threads.submit(
            commands.fedrel, "check", "--config", federation.daemons["bravo"].config
        )
        scenarios.assert_holds(federation.evaluate("embedded"), TRUTH)
        assert "alpha lists the same interconnects" in checked.result().stdout


def at_128_kbit(federation):
    """The shares fill the link for longer than a silent one is given."""
    with behind(federation, bits_a_second=128_000):
        result = federation.evaluate(hubs=["alpha"], deadline=120)
    assert len(result.sites) == 2000
    assert result.seconds > 25


def after_silence(federation):
    with behind(federation) as relay:
        federation.evaluate()
        log = federation.daemons["bravo"].log
        before = log().count('"connected"')
        relay.silence()
        commands.eventually(lambda: log().count('"connected"') > before, 60)
        scenarios.assert_holds(federation.evaluate(), TRUTH)


def test_slow_links_are_waited_for_and_a_dead_one_is_replaced():
    def run(case, scenario):
        with Federation(scenario) as federation:
            case(federation)

    cases = (at_a_round_trip_of_4_s, at_128_kbit, after_silence)
    with ThreadPoolExecutor(3) as threads:
        list(
            threads.map(
                run, cases, [scenarios.triangle(), scenarios.many_sites(2000), scenarios.triangle()]
            )
        )
