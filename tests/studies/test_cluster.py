import random

import distributed
import pytest

import fedrel
from fedrel.studies import cluster as product
from support import brute, commands
from support.cluster import cluster

RNG = random.Random(0)
NETWORK = fedrel.Network(
    [(a, b, RNG.uniform(0.9, 0.999)) for a, b, _ in brute.grid(7)], node_availability={"3-3": 0.99}
)


@pytest.fixture(scope="module")
def two_workers():
    with cluster(2) as running:
        yield running


def test_results_are_the_same_to_the_last_bit(two_workers):
    offers = [fedrel.Candidate(*RNG.sample(NETWORK.nodes, 2), 0.99) for _ in range(4)]
    for study in (
        lambda **where: fedrel.sweep(NETWORK, scales=[0.5, 1, 2, 3, 4], **where),
        lambda **where: fedrel.plan(NETWORK, offers, ["0-0", "6-6"], budget=2, **where),
        lambda **where: fedrel.maintenance(NETWORK, links=[0, 1], nodes=["1-1"], **where),
    ):
        assert (
            study(scheduler=two_workers[0]) == study() == study(options=fedrel.Options(threads=1))
        )


def test_the_command_line_and_errors_from_workers(two_workers):
    arguments = ("pairs", "topohub:topozoo/Abilene", "--availability", "0.99")
    assert commands.fedrel_json(*arguments, "--scheduler", two_workers[0]) == commands.fedrel_json(
        *arguments
    )
    with pytest.raises(fedrel.TooWideError):
        fedrel.sweep(fedrel.Network(brute.grid(30)), scales=[1], scheduler=two_workers[0])


def test_tasks_keep_within_their_workers_memory_limit(two_workers):
    def limit_memory(dask_worker, limit):
        dask_worker.memory_manager.memory_terminate_fraction = False
        dask_worker.memory_manager.memory_pause_fraction = False
        dask_worker.memory_manager.memory_limit = limit

    with distributed.Client(two_workers[0], set_as_default=False) as client:
        client.run(limit_memory, limit=200_000)
        with pytest.raises(fedrel.LimitError, match=r"memory limit of 0\.1 MB"):
            fedrel.sweep(fedrel.Network(brute.grid(11)), scales=[1], scheduler=two_workers[0])
        client.run(limit_memory, limit=1 << 32)


def test_a_worker_is_killed_midway_and_then_the_last(two_workers, monkeypatch):
    address, workers = two_workers

    def kill(worker):
        def midway(done):
            if 0 < done < 1:
                worker.kill()

        return fedrel.Options(progress=midway)

    assert list(fedrel.all_pairs(NETWORK, scheduler=address, options=kill(workers[0]))) == list(
        fedrel.all_pairs(NETWORK)
    )
    assert workers[0].wait(5) == -9
    monkeypatch.setattr(product, "SECONDS_WITHOUT_WORKERS", 1)
    with pytest.raises(fedrel.FedrelError, match="has had no worker"):
        fedrel.all_pairs(NETWORK, scheduler=address, options=kill(workers[1]))


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(product, "CONNECT_SECONDS", 0.3)
    with pytest.raises(fedrel.FedrelError, match="no scheduler answers"):
        fedrel.all_pairs(NETWORK, scheduler=f"tcp://{commands.free_address()}")
    with pytest.raises(fedrel.InputError, match="not a scheduler's address"):
        fedrel.all_pairs(NETWORK, scheduler="nonsense://127.0.0.1:1")
