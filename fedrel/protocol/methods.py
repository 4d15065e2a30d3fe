"""Lists the protocol's methods, and finds them by name or by number."""

from fedrel.engine.errors import InputError
from fedrel.engine.notices import Remedy
from fedrel.protocol.diversity.method import DiversityCheck
from fedrel.protocol.embedded.method import EMBEDDED, THOROUGH_EMBEDDED
from fedrel.protocol.maintenance.method import MaintenanceCheck
from fedrel.protocol.method import Method
from fedrel.protocol.product import Product
from fedrel.protocol.refined.method import Refined
from fedrel.protocol.routes.method import OnRoutes

PRODUCT = Product()
REFINED = Refined()
ROUTES = OnRoutes()
DIVERSITY = DiversityCheck()
MAINTENANCE = MaintenanceCheck()

CHECKS: tuple[Method, ...] = (DIVERSITY, MAINTENANCE)
METHODS: tuple[Method, ...] = (PRODUCT, REFINED, EMBEDDED, THOROUGH_EMBEDDED, ROUTES, *CHECKS)
DEFAULT_METHOD = PRODUCT
"""The method that discloses the least. It is used wherever no method is named."""


def method_named(name: str) -> Method:
    """Returns the method that configs call by this name. Raises InputError if there is none."""
    for method in METHODS:
        if method.name == name:
            return method
    *others, last = (method.name for method in METHODS)
    raise InputError(f"the method must be {', '.join(others)} or {last}, not {name!r}")


def method_numbered(number: int) -> Method:
    """Returns the method that has this number on the wire. Raises InputError if there is none."""
    for method in METHODS:
        if method.number == number:
            return method
    raise InputError(f"method number {number} is unknown to this version of fedrel")


def is_a_check(name: str) -> bool:
    """Returns whether a record's method is a check, and so gave no bounds."""
    return any(check.name == name for check in CHECKS)


def evaluating(method: Method) -> Method:
    """Returns the method. Raises InputError if it is a check, which gives no bounds."""
    if method.is_a_check:
        raise InputError(
            f"{method.name} is no method of its own", Remedy("ask with {}", method.name, True)
        )
    return method


def detailed_method(preferred: Method) -> Method:
    """Returns the preferred method if it opens further sums, and otherwise `embedded`."""
    return preferred if preferred.opens_further_sums else EMBEDDED
