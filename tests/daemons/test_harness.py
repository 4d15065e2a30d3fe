"""The docstrings of what `fedrel.harness` exports, and its start on a port that is taken."""

import doctest
import importlib
import inspect
import socket

import pytest

from fedrel import FedrelError, harness
from fedrel.daemon import logs

EXPORTS = [getattr(harness, name) for name in harness.__all__]
# `Scenario` and `read_scenario` belong to the file readers, and start no daemon.
WITH_DAEMONS = [item for item in EXPORTS if not item.__module__.startswith("fedrel.formats")]
TWO_DOMAINS = {
    "domains": {name: {"terminals": ["hub"], "links": []} for name in ("east", "west")},
    "interconnects": [{"a": ["east", "hub"], "b": ["west", "hub"], "availability": 0.99}],
}


@pytest.fixture(scope="module")
def forked_daemons():
    """Overrides the folder's fixture, because these tests check how the harness starts daemons."""


@pytest.mark.parametrize("export", WITH_DAEMONS, ids=lambda export: export.__name__)
def test_the_examples_run_on_their_own(export):
    runner = doctest.DocTestRunner()
    for examples in doctest.DocTestFinder().find(export, globs={}):
        runner.run(examples)
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("export", WITH_DAEMONS, ids=lambda export: export.__name__)
def test_every_public_method_has_a_docstring(export):
    members = [(name, getattr(export, name)) for name in vars(export) if name[0] != "_"]
    methods = [(name, x) for name, x in members if inspect.isfunction(x) or isinstance(x, property)]
    assert [name for name, method in methods if not method.__doc__] == []


def test_a_federation_tries_other_ports_if_one_is_taken(monkeypatch):
    module = importlib.import_module("fedrel.harness.provision")
    free_port, attempts = module._free_port, []

    def first_taken():
        attempts.append(free_port())
        return taken.getsockname()[1] if len(attempts) == 1 else attempts[-1]

    monkeypatch.setattr(module, "_free_port", first_taken)
    with socket.create_server(("127.0.0.1", 0)) as taken, harness.Federation(TWO_DOMAINS) as up:
        assert len(attempts) > 1
        assert all(daemon.is_running for daemon in up.daemons.values())


def test_another_failure_to_start_is_not_retried(tmp_path):
    starts = tmp_path / "starts"
    launcher = ["sh", "-c", f'[ "$0" = sp ] && echo >> {starts}; echo cannot listen on it']
    with pytest.raises(FedrelError, match="sp did not start: cannot listen on it"):
        harness.Federation(TWO_DOMAINS, launcher=launcher).__enter__()
    assert starts.read_text() == "\n"


def test_lines_that_are_not_log_entries_are_skipped():
    output = 'Error: "event": "serving"\n[1]\n7\n{}\n'
    output += '{"party": "sp", "event": "reloaded"}\n{"event": "serv'
    assert logs.events_in(output) == [("sp", "reloaded")]
