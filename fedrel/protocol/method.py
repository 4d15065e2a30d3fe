"""Defines the interface that each method implements. `methods.py` lists the methods."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from fedrel.engine.errors import InputError
from fedrel.engine.exact.borders import BorderFigures
from fedrel.engine.limits.options import Options
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.circuit import Circuit
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.report import Report
from fedrel.protocol.roster import MAX_DOMAINS, Roster
from fedrel.protocol.start import StartParameters


class Method(ABC):
    """Combines the parties' figures into bounds. A domain opts in to each method by name."""

    name: str
    """How configs, flags and the digest name it."""
    number: int
    """Its value in the enum `fedrel.v1.Method`."""
    max_domains = MAX_DOMAINS
    disclosure: str
    """What a domain gives away by opting in, in sentences for an operator."""
    shares_backbone = False
    """Whether every domain, and not only the service provider, is told the interconnects."""
    has_thorough = False
    """Whether asking for a thorough evaluation narrows the bounds."""
    opens_further_sums = False
    """Whether it can answer the kinds of question that ask for more than the two bounds."""
    needs_majority = False
    """Whether half of the parties, if they collude, can read the others' secrets."""
    weighs_splits = True
    """Whether what a domain adds to the result depends on the backbone round it."""
    has_backbone_inputs = False
    """Whether the service provider shares figures of its own, which weigh the domains' inputs."""
    follows_routes = False
    """Whether traffic keeps to given routes, and so each domain is told its segments."""
    counts_common_risks = False
    """Whether its bounds hold for domains that depend on the same risks."""
    is_a_check = False
    """Whether it only compares routes, and gives no bounds. A request asks for it by name."""
    reads_calendar = False
    """Whether each domain reads its planned works anew for it."""
    opened_figures = 2
    """How many independent numbers one result gives the service provider."""
    narrower: str | None = None
    """The name of the method to try when this one's bounds are too wide."""

    @property
    def plain(self) -> "Method":
        """Returns the method whose name results carry: itself, unless it is a thorough variant."""
        return self

    def variant(self, thorough: bool) -> "Method":
        """Returns the method to run for a request that is or is not `thorough`.

        A thorough variant that discloses more is a separate method, with its own opt-in.
        """
        return self

    def check(self, question: Question) -> None:
        """Raises InputError unless the question is valid, and this method can answer it."""
        if (count := len(question.roster.members)) > self.max_domains:
            raise InputError(
                f"the roster has {count} domains, and the {self.name} method takes at most "
                f"{self.max_domains}"
            )
        if question.summed and not self.opens_further_sums:
            asked = " and ".join(kind.key for kind in question.summed)
            raise InputError(f"{asked} need the embedded method, and not {self.name}")
        if question.placement and bool(question.placement.segments) != self.follows_routes:
            raise InputError(f"the segments do not fit the {self.name} method")
        if self.shares_backbone and question.declared_domains and not question.declared.owners:
            raise InputError(f"the {self.name} method needs the declared figures")
        for kind in question.kinds:
            kind.check(question)

    def check_coupling(self, question: Question, backbone: Backbone) -> None:
        """Raises EvaluationError if there are common risks, and some figure would ignore them."""
        unable = [kind.key for kind in question.summed if not kind.counts_common_risks]
        if backbone.is_coupled and (unable or not self.counts_common_risks):
            what, remedy = (unable[0], "leave those out") if unable else (self.name, "use embedded")
            raise EvaluationError(
                f"the domains have common risks, which {what} cannot count; {remedy}",
                [question.roster.service_provider],
                code="common_risks",
            )

    def majority_error(self, roster: Roster, own_domains: Sequence[str]) -> EvaluationError | None:
        """Returns an error if the service provider and its own domains could read any secrets."""
        if self.needs_majority and 1 + len(own_domains) > (len(roster.parties) - 1) // 2:
            remedy = "declare its own domain" if self.follows_routes else "use embedded or product"
            return EvaluationError(
                f"{self.name} needs an honest majority, and {roster.service_provider} runs "
                f"{1 + len(own_domains)} of the {len(roster.parties)} parties; {remedy}",
                code="roster_not_allowed",
            )
        return None

    def __repr__(self) -> str:
        return f"<method {self.name}>"

    @abstractmethod
    def report(self, evaluation_id: str, domain: PrivateDomain) -> Report:
        """Returns what the domain tells the service provider about its interconnects."""

    @abstractmethod
    def allows_border_count(self, count: int) -> bool:
        """Returns whether a report may list this many border nodes."""

    @abstractmethod
    def choose_parameters(
        self, question: Question, backbone: Backbone, reports: Sequence[Report], thorough: bool
    ) -> StartParameters:
        """Returns what the service provider tells every domain once all have reported."""

    @abstractmethod
    def circuit(self, question: Question, parameters: StartParameters) -> Circuit[Any, Any]:
        """Sets up the rounds. Raises EvaluationError if the parameters do not fit it."""

    def without_states(self, parameters: StartParameters) -> frozenset[int]:
        """Returns the domains whose splits alone make up the width, if the method has such."""
        return frozenset()

    def borders(self, domain: PrivateDomain) -> list[str]:
        """Returns the domain's border nodes, in the order in which its report numbers them."""
        return domain.ports

    def preview(self, domain: PrivateDomain, options: Options) -> BorderFigures:
        """Returns those of a domain's figures that it can work out before an evaluation."""
        return domain.border_figures(options)
