"""The table of methods. A name or a number that is not in it is refused."""

from collections.abc import Sequence

from fedrel.engine.errors import InputError
from fedrel.protocol.embedded.method import EMBEDDED, THOROUGH_EMBEDDED
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.method import Method
from fedrel.protocol.product import Product
from fedrel.protocol.refined.method import Refined

PRODUCT = Product()
REFINED = Refined()

METHODS: tuple[Method, ...] = (PRODUCT, REFINED, EMBEDDED, THOROUGH_EMBEDDED)
DEFAULT_METHOD = PRODUCT
"""It discloses the least, and serves wherever no method is named."""
FIRST_METHODS: tuple[Method, ...] = (PRODUCT, REFINED)
"""Every release has these. They stand in for the list of a peer whose release sends none."""


def method_named(name: str) -> Method:
    for method in METHODS:
        if method.name == name:
            return method
    *others, last = (method.name for method in METHODS)
    raise InputError(f"the method must be {', '.join(others)} or {last}, not {name!r}")


def method_numbered(number: int) -> Method:
    for method in METHODS:
        if method.number == number:
            return method
    raise InputError(f"method number {number} is unknown to this version of fedrel")


def outdated_release(parties: Sequence[str], method: Method) -> EvaluationError:
    """Returns the error for parties whose release does not have the method."""
    return EvaluationError(
        f"the release of fedrel that runs at {', '.join(parties)} does not have the {method.name} "
        f"method; ask for an upgrade there, or use the {DEFAULT_METHOD.name} method",
        parties,
    )
