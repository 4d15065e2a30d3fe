"""Whole federations of state machines, whose messages are lost, late, repeated or out of order."""

import random
from collections import Counter
from unittest.mock import patch

import pytest

from fedrel.daemon.exchange.effects import Solve, Transact
from fedrel.protocol.errors import EvaluationError
from fedrel.sp_node.dry_run import dry_run
from support import scenarios
from support.in_process import METHOD_NAMES
from support.simulated import World, at_once, copy_of, stage_of

TRUTH = scenarios.brute_force(scenarios.triangle())
# Three domains take 1 round of shares under product and 5 under refined. The result's is one more.
STAGES = [
    (method, stage)
    for method, rounds in (("product", 1), ("refined", 5))
    for stage in ("report", *range(rounds + 1), "charge")
]


def failure(world, *arguments, **asked):
    with pytest.raises(EvaluationError) as caught:
        world.evaluate(*arguments, **asked)
    return caught.value


def from_stage_on(name, stage, instead):
    """Carries `instead` of all that this domain sends from this stage on."""
    reached = []

    def carry(sender, receiver, message):
        if sender == name and (reached or stage_of(message) == stage):
            reached.append(message)
            return instead
        return at_once(sender, receiver, message)

    return carry


@pytest.mark.parametrize("seed", range(4))
def test_random_federations_hold_the_truth_in_any_order_of_arrival(tmp_path, seed):
    rng = random.Random(seed)
    while not scenarios.is_connected(scenario := scenarios.random_federation(rng)):
        pass
    world, arrivals = World(tmp_path, scenario), Counter()

    def in_order_on_each_link(sender, receiver, message):
        arrivals[sender, receiver] = max(arrivals[sender, receiver], world.now) + rng.random()
        return [(arrivals[sender, receiver] - world.now, message)]

    world.carry, world.duration = in_order_on_each_link, lambda *_: rng.random()
    sides = [world.begin(world.job(method), 600) for method in METHOD_NAMES * 2]
    world.run()
    for side in sides:
        scenarios.assert_holds(side.result(), scenarios.brute_force(scenario))


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize("batch_bytes", [1, 1 << 18])
def test_any_fate_of_the_messages_gives_the_right_result_or_a_failure(world, method, batch_bytes):
    clean, outcomes = world.evaluate(method), Counter()
    scenarios.assert_holds(clean, TRUTH)
    right, last = clean.unreliability, clean.rounds - 3

    def unlucky(rng, rate, _sender, _receiver, message):
        fates = {
            "kept": [(0, message)],
            "dropped": [],
            "overtaken": [(rng.random(), message)],
            "late": [(rng.uniform(0, 40), message)],
            "repeated": [(0, message), (rng.choice([0, 0.5, 40]), copy_of(message))],
            "cut": [(0, None)],
        }
        return rng.choice(list(fates.values())) if rng.random() < rate else fates["kept"]

    for seed in range(50):
        rng, before = random.Random(seed), len(world.sent)
        rate = rng.choice([0.01, 0.03, 0.2])
        world.carry = lambda *sent, rng=rng, rate=rate: unlucky(rng, rate, *sent)
        world.duration = lambda *_, rng=rng: rng.choice([0, 0.01])
        with (
            patch("fedrel.daemon.exchange.share_codec.BATCH_BYTES", batch_bytes),
            patch("fedrel.sp_node.side.BATCH_BYTES", batch_bytes),
        ):
            side = world.begin(job := world.job(method), 30)
            began = world.now
            world.run()
        try:
            assert side.result().unreliability == right
            outcomes["done"] += 1
        except EvaluationError as error:
            outcomes[error.kind] += 1
        assert side.ended_at - began < 30
        # A domain is charged exactly if its share of the result has left.
        for name in world.names:
            sent = [stage_of(x) for sender, _, x in world.sent[before:] if sender == name]
            own = [
                x for x in world.entries(name, "evaluation_id, charged, outcome") if x[0] == job.id
            ]
            assert any(charged for _, charged, _ in own) == (last in sent)
            assert "open" not in {outcome for _, _, outcome in own}
    assert {"done", "timeout", "refused", "unavailable"} <= set(outcomes)


@pytest.mark.parametrize(("method", "stage"), STAGES)
def test_a_domain_that_falls_silent_is_named_at_the_deadline(world, method, stage):
    world.carry = from_stage_on("bravo", stage, [])
    side = world.begin(world.job(method), 30)
    world.run()
    error = side.machine.ending.error
    assert (error.kind, error.parties, round(side.ended_at)) == ("timeout", ("bravo",), 29)
    world.carry = at_once
    scenarios.assert_holds(world.evaluate(method), TRUTH)


@pytest.mark.parametrize(("method", "stage"), [x for x in STAGES if x[1] != "charge"])
def test_a_domain_whose_link_ends_is_named_at_once(world, method, stage):
    world.carry = from_stage_on("bravo", stage, [(0, None)])
    side = world.begin(world.job(method), 30)
    world.run()
    error = side.machine.ending.error
    assert (error.kind, error.parties, side.ended_at) == ("unavailable", ("bravo",), 0)
    assert world.entries("alpha") == [
        "done" if (method, "charge") == STAGES[STAGES.index((method, stage)) + 1] else "abandoned"
    ]


@pytest.mark.parametrize("delay", [0, 1.5])
def test_a_domain_may_hang_up_once_its_share_of_the_result_has_left(world, delay):
    def carry(sender, receiver, message):
        if stage_of(message) == 1:
            return [(0, message), (delay, None)] if sender == "alpha" else [(1, message)]
        return [] if (stage_of(message), receiver) == ("charge", "alpha") else [(0, message)]

    world.carry = carry
    scenarios.assert_holds(world.evaluate(), TRUTH)


def test_a_repeat_that_fails_is_recorded_as_failed_and_costs_nothing(world):
    world.reconfigure("alpha", {"policy": {"free_repeats": False}})
    world.evaluate()
    world.evaluate()
    world.carry = from_stage_on("bravo", 0, [(1, None)])
    with pytest.raises(EvaluationError):
        world.evaluate()
    first, second, third = world.entries("alpha", "outcome, charged IS NULL, sent_bytes")
    assert (first[:2], second, third[:2]) == (("done", 0), first, ("abandoned", 1))


def test_only_a_new_result_is_followed_by_a_charge(world):
    world.evaluate()
    assert world.stages_sent_by("alpha") == ["report", 0, 1, "charge"]
    world.sent.clear()
    world.evaluate()
    assert world.stages_sent_by("alpha") == ["report", 0, 1]


@pytest.mark.parametrize(("stage", "cost"), [(0, 0), (1, 1)])
def test_a_failure_costs_only_if_the_share_of_the_result_has_left(world, stage, cost):
    world.carry = from_stage_on("bravo", stage, [])
    failure(world)
    ((shared, charged),) = world.entries("alpha", "shared, charged")
    assert (bool(shared), bool(charged)) == (True, cost)


def test_a_silent_service_provider_holds_a_domain_no_longer_than_its_own_limit(world):
    world.reconfigure("alpha", {"limits": {"deadline_seconds": 5}})
    world.carry = lambda _, __, message: [] if stage_of(message) == "start" else [(0, message)]
    side = world.begin(job := world.job(), 600)
    world.run()
    assert round(world.sides["alpha", job.id].ended_at) == 5
    assert side.machine.ending.error.parties == ("alpha",)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_a_round_trip_of_4_s_at_128_kbit_is_waited_for(world, method):
    busy_until = Counter()

    def slow(sender, receiver, message):
        link = sender, receiver
        busy_until[link] = max(busy_until[link], world.now) + 8 * message.ByteSize() / 128_000
        return [(busy_until[link] - world.now + 2, message)]

    world.carry = slow
    result = world.evaluate(method, 60)
    scenarios.assert_holds(result, TRUTH)
    assert result.seconds == pytest.approx(4 * result.rounds, abs=1.5)
    job = world.job(method)
    side = world.begin(job, steps=dry_run([job], world.provider.config.limits, 27))
    world.run()
    (forecast,) = side.result().forecasts
    assert (list(forecast.obstacles), all(x.is_checked for x in forecast.domains)) == ([], True)


@pytest.mark.parametrize("disk_seconds", [0, 0.5])
def test_a_domain_that_is_still_solving_is_not_named_and_its_work_is_kept(world, disk_seconds):
    def duration(party, task):
        if party != "alpha":
            return 0
        # The disk is at its slowest just when the failure is to be recorded.
        return {Solve: 100, Transact: disk_seconds * (20 if world.now > 20 else 1)}.get(
            type(task), 0
        )

    world.duration = duration
    error = failure(world)
    assert (error.kind, error.parties) == ("timeout", ())
    assert str(error).startswith("some domain is still solving")
    assert world.entries("alpha") == ["timeout"]
    world.duration = lambda _, task: 100 * isinstance(task, Solve)
    scenarios.assert_holds(world.evaluate(), TRUTH)


def test_a_service_provider_that_is_still_solving_names_itself(world):
    world.duration = lambda party, task: 100 * (party == "sp" and isinstance(task, Solve))
    assert failure(world).parties == ("sp",)


@pytest.mark.parametrize("seed", range(8))
def test_after_a_race_all_domains_have_the_same_question(world, seed):
    rng = random.Random(seed)
    for name in world.names:
        world.reconfigure(name, {"policy": {"questions": 1}})
    rosters = [dict.fromkeys(world.names, 1) | {name: 0} for name in world.names]
    world.carry = lambda _, __, message: [
        (rng.random() * (stage_of(message) == "invitation"), message)
    ]
    sides = [world.begin(world.job(domains=roster)) for roster in rosters * 2]
    world.run()
    assert len({str(x.result().domains) for x in sides if not x.machine.ending.error}) <= 1
    world.carry = at_once
    again = [world.begin(world.job(domains=roster)) for roster in rosters]
    world.run()
    assert sum(not side.machine.ending.error for side in again) == 1


@pytest.mark.parametrize("moment", [0.5, 1.5, 2.5, 3.5, 4.5])
def test_a_reload_that_forbids_an_evaluation_ends_it_before_the_result(world, moment):
    world.carry = lambda sender, _, message: [(sender == "sp", message)]
    world.after(moment, lambda: world.reconfigure("alpha", {"policy": {"service_providers": []}}))
    assert "does not let sp ask" in str(failure(world, "refined"))
    assert 5 not in world.stages_sent_by("alpha")


def test_one_error_names_every_domain_that_must_approve_however_late_it_answers(world):
    for name in ("alpha", "charlie"):
        world.reconfigure(name, {"policy": {"questions": 0}})
    world.carry = lambda sender, _, message: [(10 * (sender == "charlie"), message)]
    error = failure(world)
    assert (error.code, error.parties) == ("needs_approval", ("alpha", "charlie"))
