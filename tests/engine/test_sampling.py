"""Checks the confidence intervals of sampling against known values, and how a run ends."""

import math
import random
import threading
from fractions import Fraction
from functools import cache
from itertools import combinations

import networkx
import pytest

import fedrel
from fedrel.engine.errors import CancelledError, InputError, MemoryLimitError
from fedrel.engine.model.problem import problem_of
from fedrel.engine.sampling import calls
from fedrel.engine.sampling.confidence import mean_interval
from fedrel.report.words.figures import kind_of
from support import brute
from support.failure_cases import assert_holds, random_case, random_terminals

# At this level an interval that misses is a fault, and not bad luck.
SURE = 1 - 1e-7
ONE_THREAD = fedrel.Options(threads=1)


def sample(network, terminals=None, **settings):
    settings = {"seed": 1, "options": ONE_THREAD} | settings
    return fedrel.reliability(network, terminals, method="sampling", **settings)


def clique(size, availability):
    return fedrel.Network((a, b, availability) for a, b in combinations(range(size), 2))


@cache
def clique_unreliability(size, down):
    """Sums over the size of one node's component, by Gilbert's recurrence."""
    return sum(
        math.comb(size - 1, k - 1) * (1 - clique_unreliability(k, down)) * down ** (k * (size - k))
        for k in range(1, size)
    )


def unequal(graph, rng, most_nines):
    links = [(a, b, 1 - 10 ** -rng.uniform(1, most_nines)) for a, b in graph.edges]
    return fedrel.Network(links)


@pytest.mark.parametrize("any_target", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_intervals_hold_what_brute_force_gives(directed, any_target):
    rng, sampled = random.Random(f"{directed} {any_target}"), 0
    for seed in range(60):
        case = random_case(rng, directed)
        terminals = random_terminals(rng, case, any_target)
        result = sample(
            case.network, terminals, any_target=any_target, seed=seed, confidence=SURE, samples=1
        )
        assert_holds(result, case.unreliability(terminals, any_target))
        assert result.exact == (result.confidence is None)
        if not result.exact:
            sampled += 1
            assert result.unreliability.lower < result.unreliability.upper
            assert result.reliability.lower < result.reliability.upper
    assert sampled >= 10


@pytest.mark.parametrize("estimator", ["failed paths", "merge process"])
def test_each_estimator_holds_exact_values_with_unequal_links(estimator):
    rng, least, narrow = random.Random(estimator), 1.0, 0
    for seed in range(20):
        network = unequal(networkx.random_regular_graph(rng.choice([3, 4]), 12, seed), rng, 7)
        terminals = rng.sample(network.nodes, rng.choice([2, 4, 12]))
        truth, found = fedrel.reliability(network, terminals).unreliability.upper, []

        def is_enough(samples, found=found):
            found.append(samples)
            return samples.size > 10_000

        calls.draw(problem_of(network, terminals), seed, ONE_THREAD, is_enough, estimator)
        name, base, ceiling, *sums = found[-1]
        lower, upper = (base + ceiling * end for end in mean_interval(*sums, SURE))
        assert name == estimator
        assert lower * (1 - 1e-9) <= truth <= upper
        least, narrow = min(least, truth), narrow + (upper < 1.5 * lower)
    assert least < 1e-12
    assert narrow >= 8


def test_the_reference_values_are_reached_within_two_percent():
    dodecahedron = fedrel.read_network(networkx.dodecahedral_graph(), "0.999")
    for network, terminals, truth in (
        (clique(30, 0.5), None, clique_unreliability(30, Fraction(1, 2))),
        (dodecahedron, ["0", "15"], 2.0060180892154333e-9),
    ):
        result = sample(network, terminals, gap=0.02, time_limit=120)
        assert_holds(result, truth)
        assert result.gap <= 0.02
        assert not result.note


def test_a_cut_that_no_terminal_touches_is_found():
    """Two cliques hang together by three links, whose cut is far likelier than any other."""
    links = [
        (f"{side}{a}", f"{side}{b}", 0.99) for side in "xy" for a, b in combinations(range(9), 2)
    ]
    network = fedrel.Network([*links, *((f"x{i}", f"y{i}", "0.9999") for i in range(3))])
    for terminals in (None, ["x8", "y8"]):
        result = sample(network, terminals, gap=0.1, confidence=SURE, time_limit=120)
        assert result.unreliability.lower < 1e-12 < result.unreliability.upper < 1.2e-12


def test_a_large_network_holds_its_exact_value():
    ladder = fedrel.read_network(networkx.ladder_graph(1500), 0.999)
    result = sample(ladder, gap=0.3, confidence=SURE, time_limit=120)
    assert_holds(result, fedrel.reliability(ladder).unreliability.upper)
    assert result.gap <= 0.3


@pytest.mark.parametrize(
    ("usual", "rare", "chance"), [(0, 1, 0.3), (0, 1, 0.002), (1e-3, 1, 1e-3), (1, 0, 0.01)]
)
def test_an_interval_holds_at_every_size_even_if_large_samples_are_unseen(usual, rare, chance):
    """A run counts as a miss if any of its intervals misses, as a rule for stopping could pick."""
    rng, mean, misses = random.Random(1), usual + chance * (rare - usual), 0
    for _ in range(30):
        size, rares, intervals = 0, 0, []
        for more in (10, 30, 100, 300, 1000):
            size, rares = size + more, rares + sum(rng.random() < chance for _ in range(more))
            sums = (rares * rare**power + (size - rares) * usual**power for power in (1, 2))
            intervals.append(mean_interval(size, *sums, 0.9))
        misses += not all(lower <= mean <= upper for lower, upper in intervals)
    assert misses <= 3


@pytest.mark.parametrize("failures", [0, 1, 7, 60, 200])
def test_an_interval_is_no_narrower_than_the_exact_binomial_one(failures):
    def chance_of(counts, p):
        return sum(math.comb(200, k) * p**k * (1 - p) ** (200 - k) for k in counts)

    lower, upper = mean_interval(200, failures, failures, 0.95)
    assert lower == 0 or chance_of(range(failures, 201), lower) <= 0.025
    assert upper == 1 or chance_of(range(failures + 1), upper) <= 0.025
    assert 0 < upper - lower < 0.3


@pytest.mark.parametrize("network", [clique(12, 0.6), fedrel.Network(brute.grid(6, 0.99))])
def test_a_seed_repeats_a_run_on_any_number_of_threads(network):
    first = sample(network, gap=0.1, seed=None)
    assert sample(network, gap=0.1, seed=first.seed, options=fedrel.Options(threads=3)) == first
    assert sample(network, samples=first.samples, seed=first.seed) == first
    assert sample(network, gap=0.1, seed=first.seed + 1).unreliability != first.unreliability


def test_a_target_ends_the_run_and_every_interval_is_labelled():
    seen = []
    result = sample(clique(8, 0.9), target="99.99%", confidence=0.999, on_bounds=seen.append)
    assert (result.verdict("99.99%"), result.gap > 1e-3) == ("met", True)
    assert seen[-1] == result
    assert {kind_of(x) for x in seen} == {"99.9% confidence interval"}
    assert "99.9% confidence interval" in repr(result)


def test_a_reliability_near_zero_says_that_few_samples_carry_it():
    network = fedrel.Network(brute.grid(5, 0.05))
    result = sample(network, samples=1000)
    assert 0 == result.reliability.lower < fedrel.reliability(network).reliability.lower
    assert 1e-6 < result.reliability.upper < 0.01
    assert result.note.startswith("Too few samples")


def test_an_unreliability_below_the_least_float_has_an_interval():
    result = sample(clique(30, "0.999999999999999"), samples=1)
    assert 0 == result.unreliability.lower < result.unreliability.upper < 1e-290


def test_the_limits_stop_a_run():
    network, ticks, done = clique(12, 0.6), iter(range(10**6)), []
    counting = fedrel.Options(clock=lambda: next(ticks), progress=done.append)
    assert sample(network, gap=0, time_limit=30, options=counting).samples > 0
    assert 0 < done[0] < done[-1] <= 1

    unknown = sample(network, time_limit=1e-9)
    assert (unknown.unreliability, unknown.samples, unknown.estimate) == ((0, 1), 0, None)
    assert unknown.note.startswith("Nothing is known yet")

    cancel = threading.Event()
    with pytest.raises(CancelledError):
        sample(network, on_bounds=lambda _: cancel.set(), options=fedrel.Options(cancel=cancel))
    with pytest.raises(MemoryLimitError, match="sampling this network"):
        sample(network, options=fedrel.Options(memory_limit=2000))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("seed", [-1, 1 << 64, 1.5, "1", True]),
        ("confidence", [0, 0.2, 1, 95, math.nan, "0.9"]),
        ("samples", [0, 2.5]),
    ],
)
def test_bad_settings_are_refused(name, values):
    for value in values:
        with pytest.raises(InputError, match=f"{name}.* must be"):
            sample(clique(3, 0.9), **{name: value})
    with pytest.raises(InputError, match="only for the method sampling"):
        fedrel.reliability(clique(3, 0.9), **{name: 0})


def test_a_certain_result_has_no_confidence():
    whole = fedrel.Interval(0.1, 0.9)
    bounds, exact = fedrel.Result(whole, whole, False, "sandwich"), fedrel.Result.exactly(1, 0)
    assert (bounds.confidence, exact.confidence) == (None, None)
    assert (kind_of(bounds), kind_of(exact)) == ("certain bounds", "exact")
    assert list(bounds.as_dict()) == ["reliability", "unreliability", "exact", "method"]
