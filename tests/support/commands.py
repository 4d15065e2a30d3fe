"""Runs fedrel's commands as real processes, and inspects the daemons that they start."""

import json
import subprocess
import sys
import time
import tomllib
import urllib.request
from contextlib import contextmanager

import psutil
import tomli_w

from fedrel.admin import records
from fedrel.harness.provision import _free_port, _merged
from support import forked

FEDREL = (sys.executable, "-P", "-m", "fedrel")


def fedrel(*arguments, status=0, is_cold=False, **settings):
    """Runs a command to its end, and checks its exit status and that it printed no traceback.

    The command starts in a new interpreter if `is_cold`, or if there are `settings` for `Popen`.
    """
    command = [*FEDREL, *map(str, arguments)]
    if is_cold or settings:
        done = subprocess.run(
            command, capture_output=True, text=True, stdin=subprocess.DEVNULL, **settings
        )
    else:
        done = forked.run(command)
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def fedrel_json(*arguments, **settings):
    return json.loads(fedrel(*arguments, "--json", **settings).stdout)


@contextmanager
def running(command, **settings):
    """Yields a started process, and kills it on leaving, where a bare Popen would wait for it."""
    with subprocess.Popen(command, **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def is_gone(pid):
    """Tells whether a process has ended, even if its parent has not collected its status yet."""
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def edit_config(path, changes):
    path.write_text(tomli_w.dumps(_merged(tomllib.loads(path.read_text()), changes)))


def free_address():
    return f"127.0.0.1:{_free_port()}"


def metrics(daemon):
    """Returns a daemon's Prometheus samples, keyed by their name and labels."""
    address = tomllib.loads(daemon.config.read_text())["metrics"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{address}/metrics", timeout=10) as response:
        lines = response.read().decode().splitlines()
    return {
        line.rsplit(" ", 1)[0]: float(line.rsplit(" ", 1)[1]) for line in lines if line[0] != "#"
    }


def eventually(condition, seconds=20):
    """Waits until `condition()` is true, and fails the test if that takes too long."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def retire_all_questions(config):
    for review in records.list_questions(config).reviews:
        records.retire_question(config, review.known.consent.id)


def pending(config):
    return records.list_questions(config).as_dict()["pending"]


def approve_pending(config):
    for review in records.list_questions(config).reviews:
        if review.known.state == "pending":
            records.approve_question(config, review.known.consent)
