"""What the numbers themselves give away. tests/daemons/test_transcript.py checks the messages."""

import subprocess
import sys
from fractions import Fraction

import pytest

from fedrel.engine.borders import BorderFigures
from fedrel.engine.errors import InputError
from fedrel.engine.probability import IMPOSSIBLE, parse_probability
from fedrel.protocol import product, sharing
from fedrel.protocol.backbone import Backbone
from fedrel.protocol.errors import EvaluationError
from fedrel.protocol.layout import Layout
from fedrel.protocol.methods import REFINED
from fedrel.protocol.refined import circuit as refined
from fedrel.protocol.refined.method import MAX_ROW_BYTES
from fedrel.protocol.report import Report
from fedrel.protocol.roster import Member, Roster
from fedrel.protocol.rounding import rounded
from support import in_process, scenarios


def roster(count, method=REFINED):
    return Roster("0" * 32, "sp", method, tuple(Member(f"d{i:03}", True) for i in range(count)))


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
    values = [rounded(3.2e-4, 160, up=up) for _ in range(100)]
    shifts = [(value / (Fraction(3.2e-4) * 2**160) - 1) * (1 if up else -1) for value in values]
    assert 4e-13 < min(shifts) < max(shifts) < 1e-12
    assert varying_bits(values) % 2**106 == 2**106 - 1


def test_a_dead_domain_looks_like_any_other_and_hides_the_rest_of_the_sum():
    circuit, healthy = product.ProductCircuit(3), parse_probability("0.99")
    sums = []
    for _ in range(60):
        parties = [
            circuit.run_domain(1, BorderFigures(p, p)) for p in (healthy, healthy, IMPOSSIBLE)
        ]
        shares = in_process.run_rounds(circuit, parties)
        assert circuit.open(shares, None).reliability == (0, 0)
        sums.append(circuit.field.recombine(shares)[0])
    assert varying_bits(sums) % 2**240 == 2**240 - 1
    assert len({value.bit_length() for value in sums}) > 20


def test_the_refined_result_is_drowned_in_noise_below_its_opened_bits(monkeypatch):
    opened = []

    def spy(circuit, shares, figures, real=refined.RefinedCircuit.open):
        opened.append((circuit, circuit.field.recombine(shares)))
        return real(circuit, shares, figures)

    # With the inputs' own dither off, only the joint noise is left to vary.
    monkeypatch.setattr(
        "fedrel.protocol.rounding.secrets", type("Fixed", (), {"randbelow": lambda _: 0})
    )
    monkeypatch.setattr(refined.RefinedCircuit, "open", spy)
    for _ in range(50):
        in_process.evaluate(scenarios.triangle(), "refined")
    hidden = 2 ** (opened[0][0].scale_bits - refined.OPENED_BITS)
    for bound in range(2):
        values = [pair[bound] for _, pair in opened]
        assert varying_bits(values) % hidden == hidden - 1
        assert hidden / 2 < max(values) - min(values) < 4 * hidden


def six_borders_each(roster):
    return REFINED.choose_layout(Backbone(roster, ()), [Report((), 6)] * len(roster.members), False)


def test_the_largest_roster_has_a_field_and_its_messages_fit():
    largest = roster(REFINED.max_domains)
    layout = six_borders_each(largest)
    circuit = REFINED.circuit(largest, layout)
    assert 0 < layout.listed_borders.count(6) < REFINED.max_domains
    assert circuit.share_count(0, 0) * circuit.field.element_bytes <= MAX_ROW_BYTES
    assert six_borders_each(roster(14)).listed_borders == (6,) * 14


@pytest.mark.parametrize(("count", "message"), [(1, "three parties"), (65, "at most 64")])
def test_rosters_past_the_limits_are_refused(count, message):
    with pytest.raises(InputError, match=message):
        roster(count)


@pytest.mark.parametrize("listed", [[7, 2], [1, 2], [2]])
def test_impossible_border_counts_are_refused(listed):
    with pytest.raises(EvaluationError, match="does not fit"):
        REFINED.circuit(roster(2), Layout(tuple(listed)))
