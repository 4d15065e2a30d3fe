"""Logs one JSON object a line to stderr. Logs are sent elsewhere, so they must hold no secrets."""

import json
import logging
import sys
import traceback
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime

SERVING, LISTEN_FAILED, CONNECTED = "serving", "listen failed", "connected"
"""The events from which the harness learns how a daemon's start ended."""

evaluation_id: ContextVar[str | None] = ContextVar("evaluation_id", default=None)

_logger = logging.getLogger("fedrel")


class _JsonFormatter(logging.Formatter):
    def __init__(self, party: str) -> None:
        super().__init__()
        self._party = party

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "party": self._party,
            "evaluation": evaluation_id.get(),
            "event": record.getMessage(),
            **getattr(record, "details", {}),
        }
        if record.exc_info and record.exc_info[0]:
            # An exception's message could quote a node or a figure, so it is left out.
            frames = traceback.extract_tb(record.exc_info[2])
            entry["exception"] = record.exc_info[0].__name__
            entry["traceback"] = [f"{frame.filename}:{frame.lineno}" for frame in frames]
        return json.dumps({key: value for key, value in entry.items() if value is not None})


def log_as(party: str) -> None:
    """Sends all of this process's logging to stderr as JSON, under the party's name."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonFormatter(party))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    _logger.setLevel(logging.INFO)


def events_in(output: str) -> list[tuple[str, str]]:
    """Returns the party and the event of each log entry in an output, and skips all other lines."""
    events = []
    for line in output.splitlines():
        with suppress(ValueError, TypeError, KeyError):
            entry = json.loads(line)
            events.append((entry["party"], entry["event"]))
    return events


def info(event: str, **details: object) -> None:
    """Logs an event, with `details` as further keys."""
    _logger.info(event, extra={"details": details})


def warning(event: str, **details: object) -> None:
    """Logs an event that may need an operator's attention."""
    _logger.warning(event, extra={"details": details})


def exception(event: str) -> None:
    """Logs the exception being handled by its type and traceback, without its message."""
    _logger.exception(event)
