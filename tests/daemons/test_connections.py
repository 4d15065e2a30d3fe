"""The domains dial out: in any order, again after any loss, and over slow links."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from fedrel.admin.party import Party
from fedrel.harness import Client, EvaluationError
from support import commands, scenarios
from support.commands import eventually, fedrel
from support.scenarios import DOMAINS

TRUTH = scenarios.brute_force(scenarios.triangle())


def is_connected(daemon, party):
    return commands.metrics(daemon)[f'fedrel_connected{{party="{party}"}}']


def until_active(daemon, count):
    eventually(lambda: commands.metrics(daemon)["fedrel_active_evaluations"] == count)


def provider_address(federation):
    return Party.read(federation.service_provider.config).card().address


def test_a_domain_has_one_connection_and_no_port_but_its_metrics(triangle, assert_healthy):
    assert_healthy("refined")
    for name in DOMAINS:
        daemon = triangle.daemons[name]
        metrics = int(Party.read(daemon.config).config.metrics.rpartition(":")[2])
        sockets = [
            x for x in psutil.Process(daemon.pid).net_connections() if x.laddr.port != metrics
        ]
        assert [f"127.0.0.1:{x.raddr.port}" for x in sockets] == [provider_address(triangle)]


def test_a_domain_that_is_down_is_named_and_one_that_is_starting_is_waited_for(triangle):
    bravo = triangle.daemons["bravo"]
    bravo.kill()
    eventually(lambda: not is_connected(triangle.service_provider, "bravo"))
    with pytest.raises(EvaluationError, match="bravo is down") as caught:
        triangle.evaluate(deadline=0.5)
    assert (caught.value.kind, caught.value.parties) == ("unavailable", ("bravo",))
    with ThreadPoolExecutor(1) as threads:
        asked = threads.submit(triangle.evaluate)
        until_active(triangle.service_provider, 1)
        bravo.start()
        scenarios.assert_holds(asked.result(), TRUTH)


def test_domains_may_start_before_their_provider(triangle):
    triangle.service_provider.kill()
    for name in DOMAINS:
        triangle.daemons[name].start()
    assert not is_connected(triangle.daemons["alpha"], "sp")
    assert "sp is down: nothing listens" in triangle.daemons["alpha"].log()
    triangle.service_provider.start()
    scenarios.assert_holds(triangle.evaluate(), TRUTH)


@pytest.mark.parametrize(("name", "pinned"), [("alpha", "sp"), ("sp", "alpha")])
def test_unpinning_at_either_end_ends_the_stream(triangle, reconfigure, name, pinned):
    eventually(lambda: is_connected(triangle.daemons[pinned], name))
    reconfigure(name, None, f"pins/{pinned}.card")
    eventually(lambda: not is_connected(triangle.daemons[pinned], name), 3)


@pytest.mark.parametrize(
    ("name", "pinned", "reason"),
    [("sp", "bravo", "sp unpinned bravo"), ("alpha", "charlie", "it has not pinned charlie")],
)
def test_unpinning_a_member_ends_the_evaluation(
    triangle, reconfigure, assert_healthy, name, pinned, reason
):
    assert_healthy()
    triangle.daemons["bravo"].freeze()
    try:
        with ThreadPoolExecutor(1) as threads:
            asked = threads.submit(triangle.evaluate)
            until_active(triangle.daemons["alpha"], 1)
            reconfigure(name, None, f"pins/{pinned}.card")
            with pytest.raises(EvaluationError, match=reason):
                asked.result()
    finally:
        triangle.daemons["bravo"].thaw()


def test_evaluations_past_the_limit_are_refused_and_not_queued(
    triangle, reconfigure, assert_healthy
):
    assert_healthy()
    reconfigure("alpha", {"limits": {"concurrent_evaluations": 2}})
    triangle.daemons["bravo"].freeze()
    with ThreadPoolExecutor(2) as threads:
        try:
            held = [threads.submit(triangle.evaluate) for _ in range(2)]
            until_active(triangle.daemons["alpha"], 2)
            with pytest.raises(EvaluationError, match="alpha is at its limit of 2") as caught:
                triangle.evaluate()
        finally:
            triangle.daemons["bravo"].thaw()
    assert caught.value.kind == "exhausted"
    assert held[0].result().unreliability == held[1].result().unreliability


def test_failed_attempts_to_dial_leave_no_open_files(triangle, assert_healthy):
    assert_healthy()
    alpha = psutil.Process(triangle.daemons["alpha"].pid)
    before = alpha.num_fds()
    for _ in range(5):
        triangle.service_provider.start()
        assert_healthy()
    eventually(lambda: alpha.num_fds() <= before, 5)


def test_a_client_reaches_a_provider_as_soon_as_it_is_back(triangle):
    provider = triangle.service_provider
    with Client(provider.config) as client, ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: client.evaluate(), range(4)))
        provider.kill()
        # Each failed attempt would lengthen one channel's back-off.
        for _ in range(15):
            with suppress(EvaluationError):
                client.evaluate()
            time.sleep(0.1)
        provider.start()
        assert len(list(threads.map(lambda _: client.evaluate(), range(4)))) == 4


@pytest.mark.parametrize("name", ["alpha", "sp"])
def test_no_evaluation_fails_while_a_key_is_rotated(triangle, assert_healthy, name):
    assert_healthy()
    config, is_done = triangle.daemons[name].config, []
    others = [daemon.config for other, daemon in triangle.daemons.items() if other != name]

    def keep_asking():
        while not is_done:
            scenarios.assert_holds(client.evaluate("refined"), TRUTH)

    def pin_everywhere(configs):
        for other in configs:
            fedrel("pin", config.with_name(f"{name}.card"), "--replace", "--config", other)

    old = Party.read(config).card().certificates
    fedrel("rotate", "--config", config)
    with Client(triangle.service_provider.config) as client, ThreadPoolExecutor(1) as threads:
        asking = threads.submit(keep_asking)
        try:
            pin_everywhere(others[:-1])
            refused = fedrel("rotate", "--activate", "--config", config, status=1).stderr
            assert "charlie has not pinned your next certificate" in refused
            assert "charlie has not pinned your next" in fedrel("check", "--config", config).stdout
            pin_everywhere(others[-1:])
            fedrel("rotate", "--activate", "--config", config)
            pin_everywhere(others)
        finally:
            is_done.append(True)
        asking.result()
    assert set(old).isdisjoint(Party.read(others[0]).trust().pins[name].certificates)
    assert_healthy()
