import pytest

from support import scenarios
from support.simulated import World


@pytest.fixture(scope="module")
def _triangle(tmp_path_factory):
    return World(tmp_path_factory.mktemp("parties"), scenarios.triangle())


@pytest.fixture
def world(_triangle):
    """The triangle's state machines, with empty records."""
    _triangle.reset()
    return _triangle
