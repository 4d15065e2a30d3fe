"""Numbers the protocol, so that parties of different releases refuse each other."""

from fedrel.protocol.errors import EvaluationError

PROTOCOL = 4
"""Raise this whenever a message, a digest or a method's arithmetic changes."""


def mismatch_error(own: str, other: str, stated: int) -> EvaluationError | None:
    """Returns the error that names who must upgrade, or None if `stated` is this protocol."""
    if stated == PROTOCOL:
        return None
    # A message without the field reads as 0, and comes from the first protocol.
    stated = max(stated, 1)
    outdated = other if stated < PROTOCOL else own
    return EvaluationError(
        f"{outdated} must upgrade fedrel: the protocol is number {stated} at {other}, "
        f"and number {PROTOCOL} at {own}",
        [outdated],
        code="outdated_release",
    )
