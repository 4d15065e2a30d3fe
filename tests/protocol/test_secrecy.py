"""What the numbers themselves give away. tests/daemons/test_transcript.py checks the messages."""

import math
import subprocess
import sys
from fractions import Fraction

import pytest

from fedrel import Options
from fedrel.engine.errors import InputError
from fedrel.engine.exact.borders import BorderFigures
from fedrel.engine.model.probability import IMPOSSIBLE, parse_probability
from fedrel.protocol import product, sharing
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.methods import REFINED, method_named
from fedrel.protocol.multiplying import OPENED_BITS, REPEATABLE_BITS
from fedrel.protocol.question import Question
from fedrel.protocol.refined.method import MAX_ROW_BYTES
from fedrel.protocol.report import Report
from fedrel.protocol.roster import Member, Roster
from fedrel.protocol.rounding import Noise, rounded
from fedrel.protocol.start import StartParameters
from fedrel.questions.all_sites import AllSites
from support import in_process, scenarios


def roster(count):
    return Roster("sp", tuple(Member(f"d{i:03}", True) for i in range(count)))


def secret_noises(count):
    return [Noise(f"secret {number}".encode()) for number in range(count)]


def varying_bits(values):
    mask = 0
    for value in values:
        mask |= value ^ values[0]
    return mask


def test_importing_mpyc_leaves_the_process_as_it_was():
    code = (
        "import logging, os, sys; before = dict(os.environ); import fedrel.protocol.sharing; "
        "print(sys.argv[1:], logging.root.handlers, dict(os.environ) == before, "
        "{'mpyc.runtime', 'numpy'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code, "-M", "x", "--no-log"], text=True)
    assert output.strip() == "['-M', 'x', '--no-log'] [] True set()"


def test_every_field_is_prime():
    assert all(sharing.Field(bits).modulus.bit_length() == bits for bits in sharing._PRIME_OFFSETS)


@pytest.mark.parametrize("up", [True, False])
def test_rounding_goes_outward_by_at_most_1e_minus_12_and_fills_the_low_bits(up):
    values = [rounded(3.2e-4, 160, noise, up=up) for noise in secret_noises(100)]
    shifts = [(value / (Fraction(3.2e-4) * 2**160) - 1) * (1 if up else -1) for value in values]
    assert 4e-13 < min(shifts) < max(shifts) < 1e-12
    assert varying_bits(values) % 2**106 == 2**106 - 1


def test_a_dead_domain_looks_like_any_other_and_hides_the_rest_of_the_sum():
    circuit, healthy = product.ProductCircuit(3), parse_probability("0.99")
    sums = []
    for noise in secret_noises(60):
        factors = (healthy, healthy, IMPOSSIBLE)
        inputs = [circuit.domain_inputs(1, BorderFigures(p, p), noise) for p in factors]
        shares = in_process.run_rounds(circuit, list(map(circuit.run_domain, inputs)))
        backbone = product._BackboneFigures(healthy, healthy)
        assert circuit.open(shares, backbone).reliability == (0, 0)
        sums.append(circuit.field.recombine(shares)[0])
    assert varying_bits(sums) % 2**240 == 2**240 - 1
    assert len({value.bit_length() for value in sums}) > 20


def test_the_refined_result_is_drowned_in_noise_that_a_repeat_does_not_average_out():
    domains = in_process.private_domains(scenarios.triangle())
    backbone, parameters = in_process.backbone_and_parameters(domains, "refined")
    circuit = REFINED.circuit(in_process.question_of(domains), parameters)
    own = circuit.solve_backbone(backbone, Options())
    figures = [circuit.solve_domain(domain, Options()) for domain in domains]

    def inputs(party, noise):
        return circuit.domain_inputs(party, figures[party - 1], noise)

    def opened(first):
        parties = [first, *(inputs(party, Noise(b"known")) for party in (2, 3))]
        steps = [circuit.run_service_provider(own), *map(circuit.run_domain, parties)]
        return circuit.field.recombine(in_process.run_rounds(circuit, steps))

    # With the figures' own rounding held fixed, only the noise for the result varies.
    fixed = inputs(1, Noise(b"known"))
    by_secret = [opened([*inputs(1, noise)[:2], *fixed[2:]]) for noise in secret_noises(40)]
    repeats = [opened(fixed) for _ in range(40)]
    for samples, bits in ((by_secret, OPENED_BITS), (repeats, REPEATABLE_BITS)):
        hidden = 2 ** (circuit.scale_bits - bits)
        for values in zip(*samples, strict=True):
            assert varying_bits(values) % hidden == hidden - 1
            assert hidden / 2 < max(values) - min(values) < 4 * hidden


def embedded_figures(scenario, method):
    domains = in_process.private_domains(scenario)
    _, parameters = in_process.backbone_and_parameters(domains, method)
    circuit = method_named(method).circuit(in_process.question_of(domains), parameters)
    return circuit, [circuit.solve_domain(domain, Options()) for domain in domains]


def opened_sums(circuit, figures, first_noise):
    """Only the first domain's secret varies, as if all the others had told theirs."""
    noises = [first_noise] + [Noise(b"known")] * (len(figures) - 1)
    parties = [circuit.run_service_provider(None)]
    inputs = map(circuit.domain_inputs, range(1, len(figures) + 1), figures, noises)
    parties += map(circuit.run_domain, inputs)
    return circuit.field.recombine(in_process.run_rounds(circuit, parties))


@pytest.mark.parametrize("method", in_process.EMBEDDED_NAMES)
def test_one_domains_noise_fills_the_low_bits_of_every_embedded_sum(method):
    circuit, figures = embedded_figures(scenarios.triangle(), method)
    samples = [opened_sums(circuit, figures, noise) for noise in secret_noises(60)]
    first = figures[0]
    sizes = [first.unsplit.lower.down, *[first.at_best.in_full.lower.down] * 2]
    for values, size, bits in zip(zip(*samples, strict=True), sizes, (140, 280, 280), strict=True):
        # The noise reaches well into the mantissa of the double that the sum was made from.
        hidden = 2 ** (math.frexp(size)[1] + bits - 45)
        assert varying_bits(values) % hidden == hidden - 1
    assert opened_sums(circuit, figures, secret_noises(1)[0]) == samples[0]


@pytest.mark.parametrize("method", in_process.EMBEDDED_NAMES)
def test_a_domain_that_never_fails_also_adds_noise(method):
    scenario = scenarios.triangle()
    for link in scenario["domains"]["alpha"]["links"]:
        link[2] = 1
    circuit, figures = embedded_figures(scenario, method)
    samples = [opened_sums(circuit, figures, noise) for noise in secret_noises(60)]
    for values in zip(*samples, strict=True):
        assert varying_bits(values) % 2**28 == 2**28 - 1


@pytest.mark.parametrize("method", in_process.EMBEDDED_NAMES)
def test_a_dead_domain_drowns_every_embedded_sum(method):
    scenario = scenarios.triangle()
    for link in scenario["domains"]["alpha"]["links"]:
        link[2] = 0
    circuit, figures = embedded_figures(scenario, method)
    samples = [opened_sums(circuit, figures, noise) for noise in secret_noises(60)]
    logarithms, harms, survivals = zip(*samples, strict=True)
    assert varying_bits(logarithms) % 2**220 == 2**220 - 1
    assert varying_bits(harms) == varying_bits(survivals) == 2**384 - 1


def six_borders_each(roster):
    return REFINED.choose_parameters(
        Question(roster, ()), Backbone(roster, ()), [Report((), 6)] * len(roster.members), False
    )


def test_the_largest_roster_has_a_field_and_its_messages_fit():
    largest = roster(REFINED.max_domains)
    parameters = six_borders_each(largest)
    circuit = REFINED.circuit(Question(largest, ()), parameters)
    assert 0 < parameters.listed_borders.count(6) < REFINED.max_domains
    assert circuit.share_count(0, 0) * circuit.field.element_bytes <= MAX_ROW_BYTES
    assert six_borders_each(roster(14)).listed_borders == (6,) * 14


@pytest.mark.parametrize(("count", "message"), [(1, "three parties"), (65, "at most 64")])
def test_rosters_past_the_limits_are_refused(count, message):
    with pytest.raises(InputError, match=message):
        REFINED.check(Question(roster(count), (AllSites(),)))


@pytest.mark.parametrize("listed", [[7, 2], [1, 2], [2]])
def test_impossible_border_counts_are_refused(listed):
    with pytest.raises(EvaluationError, match="does not fit"):
        REFINED.circuit(Question(roster(2), ()), StartParameters(tuple(listed)))
