"""Runs the product as its users do."""

import json
import subprocess
import sys
import time
import tomllib
import urllib.request

import tomli_w

from fedrel.harness.provision import _free_ports, _merged

FEDREL = (sys.executable, "-P", "-m", "fedrel")


def fedrel(*arguments, status=0, **settings):
    command = [*FEDREL, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, **settings
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def fedrel_json(*arguments, **settings):
    return json.loads(fedrel(*arguments, "--json", **settings).stdout)


def edit_config(path, changes):
    path.write_text(tomli_w.dumps(_merged(tomllib.loads(path.read_text()), changes)))


def free_address():
    return f"127.0.0.1:{_free_ports(1)[0]}"


def metrics(daemon):
    address = tomllib.loads(daemon.config.read_text())["metrics"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{address}/metrics", timeout=10) as response:
        lines = response.read().decode().splitlines()
    return {
        line.rsplit(" ", 1)[0]: float(line.rsplit(" ", 1)[1]) for line in lines if line[0] != "#"
    }


def eventually(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
