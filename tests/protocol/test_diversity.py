import math
import random
from dataclasses import replace
from itertools import product

import pytest

import fedrel
from fedrel.harness import EvaluationError
from fedrel.protocol.diversity.blinding import Power, hashed, matches
from fedrel.protocol.diversity.cells import STEP_KM, band_cells, set_sizes, step_cells
from fedrel.protocol.diversity.finding import RouteOverlap, overlap_factors
from fedrel.protocol.methods import DIVERSITY
from fedrel.sp_node.requests import check_of
from support.lines import HAZARD_A_KM, circuits_along, length, on_globe, pair_of_routes, wander
from support.simulated import World

ORIGINS = [(8, 50), (179.9, -17), (-70, 0), (20, 69), (10.5, 64.7)]


def cells_in_common(paths, origin):
    first, second = (on_globe(path, origin) for path in paths)
    return STEP_KM * len(step_cells([(first, (True, True))]) & band_cells([second]))


@pytest.mark.parametrize("seed", range(60))
def test_cells_give_the_shared_length_to_a_tenth_or_a_kilometre(seed):
    rng = random.Random(seed)
    origin, shared = rng.choice(ORIGINS), rng.choice([1, 3, 10, 60])
    near = pair_of_routes(rng, shared, rng.choice([0, 0.05, 0.1]), lead=5)
    assert cells_in_common(near, origin) == pytest.approx(shared, rel=0.1, abs=1)
    assert cells_in_common(pair_of_routes(rng, shared, rng.choice([0.4, 1]), lead=5), origin) == 0
    assert len(band_cells([on_globe(near[0], origin)])) <= set_sizes(math.ceil(length(near[0])))[1]


def test_routes_that_only_leave_one_site_share_nothing():
    assert cells_in_common([[0j, 10 + 0j, 20 + 1j], [0j, 5 + 8j, 9 + 20j]], ORIGINS[0]) == 0


def test_only_the_number_of_matches_shows_and_a_note_only_with_one():
    def compared(first, second):
        a, b = Power(), Power()
        return matches(
            a.tags(b.blinded(hashed(second, 20)), 5), b.tags(a.blinded(hashed(first, 9)), 48)
        )

    assert (compared(range(6), range(3, 15)), compared(range(3), range(3, 15))) == ((3, 53), (0, 0))
    assert set(Power().blinded(points := hashed([1, 2], 2))).isdisjoint(Power().blinded(points))
    with pytest.raises(RuntimeError):
        Power().tags([1], 0)  # This is the neutral element.


@pytest.mark.parametrize("seed", range(60))
def test_the_factors_hold_however_the_trenches_are_shared(seed):
    """Each route is one carrier's line. Trenches take any two, three or four of them."""
    rng = random.Random(seed)
    routes, rate = rng.randint(2, 4), rng.choice([1e-3, 1e-5])
    trenches = [
        (set(rng.sample(range(routes), rng.randint(2, routes))), rng.uniform(2, 100))
        for _ in range(rng.randint(1, 3))
    ]
    own = [rng.uniform(0, 300) for _ in range(routes)]
    parts = trenches + [({route}, km) for route, km in enumerate(own)]
    truth = sum(
        math.prod(-math.expm1(-km * rate) if x else math.exp(-km * rate) for (_, km), x in both)
        for state in product([True, False], repeat=len(parts))
        for both in [list(zip(parts, state, strict=True))]
        if len(set().union(*(taken for (taken, _), is_cut in both if is_cut))) == routes
    )
    overlaps = [
        RouteOverlap((a, b), (str(a), str(b)), km * rng.uniform(0.92, 1.08), (rate, rate))
        for a in range(routes)
        for b in range(a)
        if (km := sum(km for taken, km in trenches if {a, b} <= taken))
    ]
    alone = [math.exp(-rate * sum(km for x, km in parts if route in x)) for route in range(routes)]
    most, least = (
        1
        + sum(
            (-1) ** bits.bit_count()
            * factor
            * math.prod(x for i, x in enumerate(alone) if bits >> i & 1)
            for bits, factor in enumerate(factors, 1)
        )
        for factors in overlap_factors(overlaps, routes)
    )
    assert least - 1e-14 <= truth <= most + 1e-14


def checked(world):
    """Returns the check's finding, and the evaluation that counts it."""
    job = world.own_job()
    side = world.begin(check_of(job, DIVERSITY, world.provider))
    world.run()
    side = world.begin(replace(job, finding=(finding := side.result().diversity)))
    world.run()
    return finding, side.result()


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_hold_the_figure_of_both_maps_together(tmp_path, seed):
    rng = random.Random(seed)
    paths = pair_of_routes(rng, 12, rng.choice([0, 0.1]), lead=4)
    scenario = circuits_along(tmp_path, paths, blur=0.01 * (seed % 2))
    finding, result = checked(World(tmp_path / "parties", scenario))
    (overlap,) = finding.overlaps
    assert (overlap.domains, overlap.km) == (("c0", "c1"), pytest.approx(12, abs=1))
    assert result.unreliability.lower < 12 * HAZARD_A_KM < result.unreliability.upper
    assert (result.gap < 0.5, finding.unchecked) == (True, ())


def test_what_is_not_drawn_is_unchecked_and_what_lies_inside_one_domain_is_found(tmp_path):
    paths = pair_of_routes(random.Random(0), 6, 0.02, lead=3)
    scenario = circuits_along(tmp_path, [*paths, [0j, 50 + 0j]], carriers=["c0", "c0", "c1"])
    scenario["common_risks"] = {"hotel": {"availability": 0.999}, "shed": {"availability": 0.99}}
    scenario["domains"]["c0"]["common_risks"] = {"hotel": {"links": [1]}, "shed": {"links": [0]}}
    scenario["interconnects"][-1]["risks"] = ["hotel"]
    finding, _ = checked(World(tmp_path / "parties", scenario))
    assert finding.overlaps == (RouteOverlap((0, 1), ("c0", "c0"), pytest.approx(6, abs=1)),)
    assert (finding.unchecked, finding.risks) == (("c1",), {"hotel": (1, 2)})


def test_a_domain_that_can_reroute_raises_only_the_upper_bound(tmp_path):
    paths = pair_of_routes(random.Random(1), 8, 0, lead=3)
    detour = wander(random.Random(1), 100 + 0j, 4, 1, 1)
    scenario = circuits_along(tmp_path, [*paths, detour], carriers=["c0", "c1", "c1"])
    scenario["routes"].pop()
    del scenario["domains"]["c1"]["segments"], scenario["interconnects"][-2:]
    _, result = checked(World(tmp_path / "parties", scenario))
    assert (
        result.unreliability.lower < 8 * HAZARD_A_KM * 4 * HAZARD_A_KM < result.unreliability.upper
    )


def test_every_set_has_the_stated_size_and_a_longer_route_is_refused_at_once(tmp_path):
    paths = [wander(random.Random(0), 0j, km, way, 1) for km, way in ((3, 1), (9, 1j))]
    world = World(tmp_path / "a", circuits_along(tmp_path, paths), {"sp": {"diversity_km": 10}})
    assert checked(world)[0].overlaps == ()
    first = [x.shares for by, _, x in world.sent if by != "sp" and x.HasField("shares")][:2]
    assert sorted(len(x.parcels[1].data) // 32 - 2 for x in first) == list(set_sizes(10))
    world = World(tmp_path / "b", circuits_along(tmp_path, paths), {"sp": {"diversity_km": 5}})
    with pytest.raises(EvaluationError, match=r"c1.*more than 5 km of drawn lines"):
        checked(world)
    assert world.stages_sent_by("c1") == ["report", "failure"]
    with pytest.raises(fedrel.InputError, match="diversity_km"):
        World(tmp_path / "c", circuits_along(tmp_path, paths), {"sp": {"diversity_km": 5001}})
