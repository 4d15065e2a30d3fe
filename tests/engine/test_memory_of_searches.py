"""Checks that the searches written in Python take memory in proportion to the network."""

import tracemalloc

import fedrel
from support import brute
from support.networks import ladder


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_paths_and_cuts_keep_a_small_limit_with_many_terminals():
    grid, options = fedrel.Network(brute.grid(60)), fedrel.Options(memory_limit=5 * 10**6)
    fedrel.reliability(fedrel.Network(brute.grid(2)), method="paths-cuts")
    peak = peak_bytes(lambda: fedrel.reliability(grid, method="paths-cuts", options=options))
    assert peak < 2 * options.memory_limit


def test_a_long_route_is_not_copied_at_each_step():
    network = fedrel.Network(ladder(1500))
    assert peak_bytes(lambda: fedrel.find_routes(network, ["a0", "b1499"], time_limit=2)) < 12e6
