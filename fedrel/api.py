"""The names that `fedrel` exports."""

from fedrel.engine.conditions.curve import CurvePoint, bandwidth_curve
from fedrel.engine.conditions.failures import Failure, FailureList, likeliest_failures
from fedrel.engine.errors import (
    CancelledError,
    FedrelError,
    InputError,
    LimitError,
    MemoryLimitError,
    TimeLimitError,
    TooWideError,
)
from fedrel.engine.geography.ground import Overlap
from fedrel.engine.limits.options import Options
from fedrel.engine.methods import reliability
from fedrel.engine.minimal.listing import MinimalSet, minimal_cuts, minimal_paths
from fedrel.engine.model.candidate import Candidate
from fedrel.engine.model.circuit import Circuit
from fedrel.engine.model.element import Element
from fedrel.engine.model.network import Link, Network, SharedRisk
from fedrel.engine.model.probability import Probability
from fedrel.engine.model.repair_hours import RepairHours
from fedrel.engine.model.work import Work
from fedrel.engine.notices import Remedy
from fedrel.engine.outages.credits import Credits
from fedrel.engine.outages.downtime import Downtime
from fedrel.engine.rankings import client_reliability, link_importance
from fedrel.engine.results.estimated import EstimatedResult
from fedrel.engine.results.importance import ElementImportance, Importance, LinkImportance
from fedrel.engine.results.order import Order
from fedrel.engine.results.result import Interval, Result
from fedrel.formats.calendars.works import read_calendar
from fedrel.formats.candidates import read_candidates
from fedrel.formats.circuits import read_circuits
from fedrel.formats.credits.table import read_credits
from fedrel.formats.networks import read_network
from fedrel.studies.circuits import CircuitResult, Circuits, circuits
from fedrel.studies.contracts import Contract
from fedrel.studies.diversity import Diversity, diversity
from fedrel.studies.impacts.clashes import Clash, Clashes, clashes
from fedrel.studies.impacts.disasters import Disaster, Disasters, disasters
from fedrel.studies.impacts.impact import Impact, ServiceImpact, impact
from fedrel.studies.maintenance import Maintenance, Outage, maintenance
from fedrel.studies.outage_causes import OutageCause
from fedrel.studies.outages import Outages, outages
from fedrel.studies.pairs import Pairs, all_pairs
from fedrel.studies.plain_data import (
    clients_as_dict,
    curve_as_dict,
    cuts_as_dict,
    failures_as_dict,
    importance_as_dict,
    paths_as_dict,
    result_as_dict,
    sweep_as_dict,
)
from fedrel.studies.plans.planning import Gain, Plan, plan
from fedrel.studies.route_pairs import RoutePair, find_routes
from fedrel.studies.sweeps import sweep

__all__ = [
    "CancelledError",
    "Candidate",
    "Circuit",
    "CircuitResult",
    "Circuits",
    "Clash",
    "Clashes",
    "Contract",
    "Credits",
    "CurvePoint",
    "Disaster",
    "Disasters",
    "Diversity",
    "Downtime",
    "Element",
    "ElementImportance",
    "EstimatedResult",
    "Failure",
    "FailureList",
    "FedrelError",
    "Gain",
    "Impact",
    "Importance",
    "InputError",
    "Interval",
    "LimitError",
    "Link",
    "LinkImportance",
    "Maintenance",
    "MemoryLimitError",
    "MinimalSet",
    "Network",
    "Options",
    "Order",
    "Outage",
    "OutageCause",
    "Outages",
    "Overlap",
    "Pairs",
    "Plan",
    "Probability",
    "Remedy",
    "RepairHours",
    "Result",
    "RoutePair",
    "ServiceImpact",
    "SharedRisk",
    "TimeLimitError",
    "TooWideError",
    "Work",
    "all_pairs",
    "bandwidth_curve",
    "circuits",
    "clashes",
    "client_reliability",
    "clients_as_dict",
    "curve_as_dict",
    "cuts_as_dict",
    "disasters",
    "diversity",
    "failures_as_dict",
    "find_routes",
    "impact",
    "importance_as_dict",
    "likeliest_failures",
    "link_importance",
    "maintenance",
    "minimal_cuts",
    "minimal_paths",
    "outages",
    "paths_as_dict",
    "plan",
    "read_calendar",
    "read_candidates",
    "read_circuits",
    "read_credits",
    "read_network",
    "reliability",
    "result_as_dict",
    "sweep",
    "sweep_as_dict",
]
