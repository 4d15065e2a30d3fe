"""The table of methods. A name or a number that is not in it is refused."""

from fedrel.engine.errors import InputError
from fedrel.protocol.method import Method
from fedrel.protocol.product import Product
from fedrel.protocol.refined.method import Refined

PRODUCT = Product()
REFINED = Refined()

METHODS: tuple[Method, ...] = (PRODUCT, REFINED)
DEFAULT_METHOD = PRODUCT
"""It discloses the least, and serves wherever no method is named."""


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
