"""Streams that must be ended, and connections that must be closed or made anew."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from fedrel.admin.party import Party
from fedrel.harness import Client, EvaluationError
from fedrel.v1 import domain_pb2_grpc
from support import commands
from support.relay import Relay
from support.rogue import new_roster


async def until_active(daemon, count):
    def is_reached():
        return commands.metrics(daemon)["fedrel_active_evaluations"] == count

    await asyncio.to_thread(commands.eventually, is_reached, 5)


@pytest.mark.parametrize("name", ["sp", "bravo"])
async def test_unpinning_ends_every_stream_of_that_party(rogue, reconfigure, name):
    channel = rogue.channel(name, "alpha")
    watch = health_pb2_grpc.HealthStub(channel).Watch(health_pb2.HealthCheckRequest(), timeout=20)
    await watch.read()
    own = domain_pb2_grpc.DomainServiceStub(channel).Deliver(timeout=20)
    if name == "sp":
        own, _ = await rogue.invite("alpha", new_roster())
    await asyncio.to_thread(reconfigure, "alpha", None, f"pins/{name}.card")
    for call in (watch, own):
        assert await asyncio.wait_for(call.code(), 5) == grpc.StatusCode.UNAUTHENTICATED


@pytest.mark.parametrize(
    ("changes", "file", "reason"),
    [
        (None, "pins/charlie.card", "it has not pinned charlie"),
        ({"policy": {"service_providers": []}}, None, "does not let sp ask"),
    ],
)
async def test_a_reload_that_forbids_an_evaluation_ends_it(
    rogue, reconfigure, changes, file, reason
):
    call, _ = await rogue.invite("alpha", new_roster())
    await asyncio.to_thread(reconfigure, "alpha", changes, file)
    assert reason in (await asyncio.wait_for(call.read(), 5)).failure.reason


async def test_a_provider_that_unpins_a_domain_ends_the_evaluation(triangle, reconfigure):
    triangle.daemons["bravo"].freeze()
    try:
        asked = asyncio.create_task(asyncio.to_thread(triangle.evaluate, deadline=10))
        await until_active(triangle.service_provider, 1)
        reconfigure("sp", None, "pins/bravo.card")
        with pytest.raises(EvaluationError, match="sp unpinned bravo"):
            await asked
    finally:
        triangle.daemons["bravo"].thaw()


async def test_streams_without_an_invitation_count_and_are_ended(rogue, triangle, reconfigure):
    reconfigure("alpha", {"limits": {"concurrent_evaluations": 2}})
    calls = [rogue.open_stream("alpha") for _ in range(30)]
    await until_active(triangle.daemons["alpha"], 2)
    codes = await asyncio.wait_for(
        asyncio.gather(*(c.read() for c in calls), return_exceptions=True), 10
    )
    reasons = [x.details() if isinstance(x, Exception) else x.failure.reason for x in codes]
    assert sum("no invitation came within 5 s" in reason for reason in reasons) == 2
    assert sum("at its limit of 2" in reason for reason in reasons) >= 16
    assert all("invitation" in reason or "limit" in reason for reason in reasons)


def test_timeouts_leave_no_open_files(triangle, assert_healthy):
    assert_healthy()
    provider = psutil.Process(triangle.service_provider.pid)
    before = provider.num_fds()
    triangle.daemons["bravo"].freeze()
    try:
        for _ in range(12):
            with pytest.raises(EvaluationError):
                triangle.evaluate(deadline=0.15)
        commands.eventually(lambda: provider.num_fds() <= before + 2, 5)
    finally:
        triangle.daemons["bravo"].thaw()
    assert_healthy()


def test_a_connection_between_domains_that_dies_in_silence_is_replaced(
    triangle, reconfigure, tmp_path, assert_healthy
):
    relay = Relay(Party.read(triangle.daemons["bravo"].config).card().address, tmp_path / "never")
    reconfigure("alpha", {"address": relay.address}, "pins/bravo.card")
    assert_healthy()
    relay.silence()
    failures = []

    def recovers():
        try:
            return triangle.evaluate(deadline=2)
        except EvaluationError as error:
            failures.append(error)

    commands.eventually(recovers, 15)
    relay.close()
    assert failures


def test_a_client_reaches_a_provider_as_soon_as_it_is_back(triangle):
    provider = triangle.service_provider
    with Client(provider.config) as client, ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: client.evaluate(), range(4)))
        provider.kill()
        # Each failed attempt would lengthen one channel's back-off.
        until = time.monotonic() + 3
        while time.monotonic() < until:
            with suppress(EvaluationError):
                client.evaluate()
            time.sleep(0.1)
        provider.start()
        assert len(list(threads.map(lambda _: client.evaluate(), range(4)))) == 4
