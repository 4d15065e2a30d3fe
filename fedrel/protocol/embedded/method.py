"""Defines what the embedded methods report, and the backbone that they give to every domain."""

from collections.abc import Sequence

from fedrel.protocol.backbone import Backbone
from fedrel.protocol.common_risks import CommonRisk
from fedrel.protocol.embedded.circuit import EmbeddedCircuit
from fedrel.protocol.embedded.links import MAX_LINKS, check_links, own_borders
from fedrel.protocol.method import Method
from fedrel.protocol.private_domain import PrivateDomain
from fedrel.protocol.question import Question
from fedrel.protocol.report import Report
from fedrel.protocol.start import StartParameters, invalid_parameters_error


class Embedded(Method):
    """Bounds the reliability by counting the outcomes in which at most one domain is split."""

    name = "embedded"
    number = 3
    shares_backbone = True
    has_thorough = True
    opens_further_sums = True
    counts_common_risks = True
    narrower: str | None = "embedded-thorough"
    disclosure = (
        "The service provider and every domain of the roster learn which domains are "
        "neighbours, and each interconnect's availability."
    )

    counts_two_split_domains = False
    """Whether outcomes with two split domains count too. Reports then number the border nodes."""

    def variant(self, thorough: bool) -> Method:
        """Returns `embedded-thorough` for a thorough request, and otherwise this method."""
        return THOROUGH_EMBEDDED if thorough else self

    def report(self, evaluation_id: str, domain: PrivateDomain) -> Report:
        """Reports each interconnect, with its border node's number if pairs are counted."""
        borders = own_borders(domain) if self.counts_two_split_domains else []
        connections = domain.connections(
            evaluation_id, lambda item: borders.index(item.border) if borders else 0
        )
        return Report(connections, len(borders))

    def allows_border_count(self, count: int) -> bool:
        """Allows a count above 0 only if pairs are counted."""
        return count <= (MAX_LINKS if self.counts_two_split_domains else 0)

    def choose_parameters(
        self, question: Question, backbone: Backbone, reports: Sequence[Report], thorough: bool
    ) -> StartParameters:
        """Returns parameters that give the whole backbone to every domain."""
        links, last = tuple(x.without_confidence() for x in backbone.links), len(reports)
        both = zip(backbone.risks, backbone.risk_links, strict=True)
        # The domains need every declared risk, even one that takes nothing down.
        risks = (CommonRisk(x.claims) for x, own in both if own or x.token_of(last) is not None)
        return StartParameters(links=links, is_coupled=backbone.is_coupled, risks=tuple(risks))

    def circuit(self, question: Question, parameters: StartParameters) -> EmbeddedCircuit:
        """Checks the backbone in the parameters, and returns the circuit for it."""
        links, is_coupled, risks = parameters.links, parameters.is_coupled, parameters.risks
        if parameters != StartParameters(links=links, is_coupled=is_coupled, risks=risks):
            raise invalid_parameters_error()
        backbone = Backbone(question.roster, links, question.declared, risks, is_coupled)
        self.check_coupling(question, backbone)
        check_links(backbone, self.counts_two_split_domains)
        return EmbeddedCircuit(question, backbone, self.counts_two_split_domains)


class ThoroughEmbedded(Embedded):
    """Also counts outcomes with two split domains. That needs an honest majority."""

    name = "embedded-thorough"
    number = 4
    max_domains = 64
    needs_majority = True
    opened_figures = 3
    narrower = None
    counts_common_risks = False
    counts_two_split_domains = True
    disclosure = (
        "The service provider and every domain of the roster learn each interconnect's domains "
        "and availability, and which interconnects share a border node. Half of the parties, if "
        "they collude, can read a domain's secret figures."
    )

    @property
    def plain(self) -> Method:
        """Returns `embedded`, whose name this variant's results carry."""
        return EMBEDDED

    def borders(self, domain: PrivateDomain) -> list[str]:
        """Returns the border nodes themselves, since the report numbers those and not ports."""
        return own_borders(domain)


EMBEDDED = Embedded()
THOROUGH_EMBEDDED = ThoroughEmbedded()
