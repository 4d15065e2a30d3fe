"""Checks the private check of maintenance against brute force, and what its parties can see."""

import random
import time
from dataclasses import replace

import pytest

from fedrel import InputError
from fedrel.harness import EvaluationError
from fedrel.protocol.maintenance.circuit import MaintenanceCircuit
from fedrel.protocol.maintenance.slots import HOURS, SLOTS
from fedrel.protocol.methods import MAINTENANCE
from fedrel.protocol.routes.kind import Routes
from fedrel.sp_node.requests import check_of, job_for_service
from support import circuits
from support.in_process import run_rounds
from support.simulated import World

NOW = int(time.time() // 3600)


def hours_found(world):
    service = check_of(world.own_job(), MAINTENANCE, world.provider).service
    side = world.begin(job_for_service(replace(service, first_hour=NOW), world.provider))
    world.run()
    windows = side.result().maintenance.windows
    ends = ([int(x.timestamp() // 3600) - NOW for x in window] for window in windows)
    return [hour for first, last in ends for hour in range(first, last)]


def random_works(rng, scenario):
    choices = []
    for name, own in scenario["domains"].items():
        things = [
            *own["nodes"],
            *own.get("risks", ()),
            *((name, i) for i, _ in enumerate(own["links"])),
        ]
        things += (x["id"] for x in scenario["interconnects"] if name in (x["a"][0], x["b"][0]))
        choices += [] if own["declared"] else [(name, thing) for thing in things]
    times = (sorted(rng.sample(range(-8, 60), 2)) for _ in range(2 * len(scenario["routes"])))
    return [(*rng.choice(choices), NOW + a / 4, NOW + b / 4) for a, b in times]


@pytest.mark.parametrize("seed", range(16))
def test_the_hours_match_brute_force(tmp_path, seed):
    rng = random.Random(seed)
    scenario = circuits.random_circuit(rng, declared=0.3)
    scenario["domains"]["east"]["declared"] = False
    for own in scenario["domains"].values():
        own["failing_nodes"] = dict.fromkeys(own["failing_nodes"], 0.9)
        own["links"] = [[a, b, 0.9] for a, b, _ in own["links"]]
        for risk in own.get("risks", {}).values():
            risk["availability"] = 0.9
    works = random_works(rng, scenario)

    def is_down(moment):
        down = {what for _, what, start, end in works if start <= NOW + moment < end}
        return circuits.are_all_routes_down(scenario, down)

    truth = [hour for hour in range(16) if any(is_down(hour + k / 4) for k in range(4))]
    world = World(tmp_path / "world", circuits.with_works(scenario, tmp_path, works))
    assert hours_found(world) == truth


def test_works_are_rounded_outward_and_only_those_at_once_count(tmp_path):
    north, south = ("north", "north-secret-a"), ("south", "south-to-west")
    times = [(1, 2.5), (2.5, 3), (5, 5.3), (5.4, 6), (HOURS - 1, 9999), (-50, -1)]
    works = [(*(south if k % 2 else north), NOW + a, NOW + b) for k, (a, b) in enumerate(times)]
    works += [(*south, NOW + 700, NOW + 900), (*north, NOW - 9, NOW - 2)]
    world = World(tmp_path / "world", circuits.with_works(circuits.protected(), tmp_path, works))
    assert hours_found(world) == [5, HOURS - 1]


def test_a_route_that_no_calendar_covers_is_refused(tmp_path):
    scenario = circuits.protected()
    for name in ("east", "south", "west"):
        scenario["domains"][name]["declared"] = True
    world = World(tmp_path, scenario)
    with pytest.raises(InputError, match="route 2 passes only declared domains"):
        hours_found(world)


def test_a_missing_or_broken_calendar_is_never_taken_as_clear(tmp_path):
    works = [("north", "north-secret-z", NOW, NOW + 1)]
    world = World(tmp_path / "world", circuits.with_works(circuits.protected(), tmp_path, works))
    with pytest.raises(EvaluationError, match="its calendar cannot be read") as caught:
        hours_found(world)
    assert (caught.value.code, "secret" in str(caught.value)) == ("no_calendar", False)
    world.reset()
    setup = world.setups["north"]
    without = replace(setup, config=setup.config.model_copy(update={"calendar": None}))
    world.domains["north"] = world.domains["north"]._replace(setup=without)
    with pytest.raises(EvaluationError, match=r"north refused: its config has no \[calendar\]"):
        hours_found(world)


def test_the_opened_numbers_show_only_which_hours_are_down():
    circuit = MaintenanceCircuit(4, Routes(2, "", first_hour=1))

    def opened(*calendars):
        parties = [circuit.run_service_provider(None), *map(circuit.run_domain, calendars)]
        shares = run_rounds(circuit, parties)
        # At any lower degree, the last products would show more than their values.
        assert all(map(int.__ne__, *map(circuit.field.recombine, (shares, shares[:-1]))))
        return circuit.field.recombine(shares)

    always = (1 << SLOTS) - 1
    assert not any(opened([always, 0], [always, 0], [0, 0]))
    first, again = (opened([always, 0], [0, always], [0, 0]) for _ in range(2))
    assert len({*first, *again}) == 2 * HOURS
    assert min(first) > 2**200
