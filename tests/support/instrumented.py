"""Stands in for the `fedrel` command. It records what a daemon receives, and injects faults.

Beside the config, it appends to transcript.jsonl, and acts once on fault.json if that exists.
A file named full-disk there makes the next result fail to be stored.
"""

import json
import os
import signal
import sys
from pathlib import Path

LAUNCHER = (sys.executable, "-P", __file__)


def transcript(daemon):
    path = daemon.config.with_name("transcript.jsonl")
    entries = [json.loads(line) for line in path.read_text().splitlines()]
    path.unlink()
    return entries


def plant_fault(daemon, stage, action):
    """Makes the daemon fail at "report", or just before it sends this round's shares."""
    daemon.config.with_name("fault.json").write_text(json.dumps([stage, action]))


def _instrument(folder):
    from fedrel.daemon.exchange import wire
    from fedrel.daemon.exchange.share_codec import ShareCodec
    from fedrel.daemon.records.schema import RecordsError
    from fedrel.protocol.sharing import Field
    from fedrel.sp_node import history
    from fedrel.v1 import domain_pb2

    def record(**entry):
        with (folder / "transcript.jsonl").open("a") as file:
            file.write(json.dumps(entry) + "\n")

    def reach(stage):
        plan = folder / "fault.json"
        if not plan.exists() or json.loads(plan.read_text())[0] != stage:
            return
        action = json.loads(plan.read_text())[1]
        plan.unlink()
        if action == "cut":
            (folder / "cut").touch()
        elif action == "raise":
            raise RuntimeError(f"{folder.name}-secret-site is in this message")
        else:
            os.kill(os.getpid(), getattr(signal, action))

    def before(owner, name, hook):
        real = getattr(owner, name)

        def wrapper(*arguments):
            hook(*arguments)
            return real(*arguments)

        setattr(owner, name, wrapper)

    def fail_if_full(*_):
        if (folder / "full-disk").exists():
            (folder / "full-disk").unlink()
            raise RecordsError("database or disk is full")

    before(history, "finish", fail_if_full)

    # gRPC hands every message that arrives to its class's FromString.
    for name in ("AttendRequest", "AttendResponse"):
        before(
            getattr(domain_pb2, name),
            "FromString",
            lambda data, n=name: record(type=n, data=data.hex()),
        )
    before(
        ShareCodec,
        "decode",
        lambda _, data, number, sender, *_to: record(sender=sender, round=number, row=data.hex()),
    )
    before(
        Field,
        "split",
        lambda _, secrets, degree, parties: record(secrets=list(secrets), degree=degree),
    )
    before(ShareCodec, "encode", lambda _, number, row: reach(number))
    before(wire, "report_message", lambda _: reach("report"))
    before(wire, "report_from", lambda *_: reach("report"))


if __name__ == "__main__":
    os.environ["GRPC_VERBOSITY"] = "NONE"
    _instrument(Path(sys.argv[sys.argv.index("--config") + 1]).parent)
    from fedrel.cli import main

    main()
