"""Network reliability: exact for one network, and bounded in private across several.

>>> import fedrel
>>> network = fedrel.Network([("Oslo", "Rome", 0.99), ("Oslo", "Rome", 0.99)])
>>> f"{fedrel.reliability(network, ['Oslo', 'Rome']).unreliability.upper:.1e}"
'1.0e-04'

`fedrel.harness` runs federations of daemons. Importing `fedrel` loads neither gRPC nor MPyC.
"""

from fedrel.engine.core import Options
from fedrel.engine.errors import (
    CancelledError,
    FedrelError,
    InputError,
    LimitError,
    MemoryLimitError,
    TimeLimitError,
    TooWideError,
)
from fedrel.engine.exact import client_reliability, link_importance
from fedrel.engine.methods import reliability
from fedrel.engine.minimal.listing import MinimalSet, minimal_cuts, minimal_paths
from fedrel.engine.network import Link, Network, SharedRisk
from fedrel.engine.probability import Probability
from fedrel.engine.result import Importance, Interval, LinkImportance, Result
from fedrel.formats.networks import read_network

__version__ = "0.1.0"

__all__ = [
    "CancelledError",
    "FedrelError",
    "Importance",
    "InputError",
    "Interval",
    "LimitError",
    "Link",
    "LinkImportance",
    "MemoryLimitError",
    "MinimalSet",
    "Network",
    "Options",
    "Probability",
    "Result",
    "SharedRisk",
    "TimeLimitError",
    "TooWideError",
    "client_reliability",
    "link_importance",
    "minimal_cuts",
    "minimal_paths",
    "read_network",
    "reliability",
]
