import pytest

from fedrel.admin.party import Party
from fedrel.harness import Federation
from support import commands, forked, instrumented, scenarios

TRUTH = scenarios.brute_force(scenarios.triangle())


@pytest.fixture(scope="module", autouse=True)
def forked_daemons():
    with forked.daemons():
        yield


@pytest.fixture(scope="module")
def triangle():
    """Shared by a file's tests, each of which must leave it working."""
    names = ("sp", *scenarios.triangle()["domains"])
    settings = {name: {"metrics": commands.free_address()} for name in names}
    with Federation(
        scenarios.triangle(), settings=settings, launcher=instrumented.LAUNCHER
    ) as federation:
        yield federation


@pytest.fixture
def assert_healthy(triangle):
    """No evaluation is left open anywhere, and the next one is right."""

    def check(method="product"):
        for daemon in triangle.daemons.values():
            commands.eventually(
                lambda d=daemon: commands.metrics(d)["fedrel_active_evaluations"] == 0
            )
        scenarios.assert_holds(triangle.evaluate(method), TRUTH)

    return check


@pytest.fixture
def reconfigure(triangle):
    """Edits a TOML file of a running daemon, until the test ends."""
    originals = {}

    def edit(name, changes, file=None):
        config = triangle.daemons[name].config
        path = config.parent / file if file else config
        originals.setdefault((config, path), path.read_text())
        if changes is None:
            path.unlink()
        else:
            commands.edit_config(path, changes)
        assert Party.read(config).reload()

    yield edit
    for (_, path), text in originals.items():
        path.write_text(text)
    for config in {config for config, _ in originals}:
        assert Party.read(config).reload()
