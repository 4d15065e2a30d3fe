"""Runs real daemons on loopback, for demos and for your own tests. See docs/operating.md."""

from fedrel.formats.scenario import Scenario, read_scenario
from fedrel.harness.federation import Federation
from fedrel.harness.processes import DaemonProcess
from fedrel.harness.provision import provision
from fedrel.protocol.diversity.finding import RouteFinding, RouteOverlap
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.maintenance.finding import MaintenanceFinding
from fedrel.questions.outages.estimate import OutageEstimate
from fedrel.sp_node.client import Client
from fedrel.sp_node.evaluation import Evaluation
from fedrel.sp_node.forecast import Forecast
from fedrel.sp_node.risk_costs import RiskCost

__all__ = [
    "Client",
    "DaemonProcess",
    "Evaluation",
    "EvaluationError",
    "Federation",
    "Forecast",
    "MaintenanceFinding",
    "OutageEstimate",
    "RiskCost",
    "RouteFinding",
    "RouteOverlap",
    "Scenario",
    "provision",
    "read_scenario",
]
