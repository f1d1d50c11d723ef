import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from bmst_stream import Code, Encoder, ParameterError, analysis
from bmst_stream.analysis import LdpcCode
from bmst_stream.analysis.theory.information import information_logit
from bmst_stream.codes.interleavers import taps
from bmst_stream.codes.names import parse_basic


class OwnCode:
    """A user's code that only wraps a known one."""

    def __init__(self, name, twist=None):
        inner = parse_basic(name)
        self.n, self.k, self.decode = inner.n, inner.k, inner.decode
        self.encode = twist or inner.encode


def genie_decoded_ber(code, ebn0_db, frames):
    """Decodes every word of a layer from all its copies, as read off the interleavers."""
    basic, random = code.basic_code, np.random.default_rng(5)
    sources = taps(code)
    copies = np.bincount(sources[sources >= 0], minlength=code.n).reshape(basic.n, code.order).T
    variances = np.tile(copies, (frames, 1)) * 8 * code.rate * 10 ** (ebn0_db / 10)
    bits = random.integers(0, 2, (len(variances), basic.k), np.uint8)
    llrs = (basic.encode(bits) - 0.5) * variances + random.standard_normal(variances.shape) * np.sqrt(variances)
    return np.mean((basic.decode(llrs)[1] > 0) != bits)


@pytest.mark.parametrize("variance", [0.01, 1.0, 30.0, 300.0])
def test_j_agrees_with_its_defining_integral_far_into_the_tail(variance):
    def integrand(llr):
        return math.exp(-((llr - variance / 2) ** 2) / (2 * variance)) * np.logaddexp(0, -llr) / math.log(2)

    edge = 12 * math.sqrt(variance)
    unknown = quad(integrand, -edge, edge, epsabs=0, points=[0])[0] / math.sqrt(2 * math.pi * variance)
    assert information_logit(variance) == pytest.approx(math.log((1 - unknown) / unknown), abs=1e-6)


@pytest.mark.parametrize(("rate", "limit"), [(1 / 2, 0.187), (1 / 4, -0.794), (3 / 4, 1.626), (1e-6, -1.592)])
def test_shannon_limit(rate, limit):
    assert analysis.shannon_limit_db(rate) == pytest.approx(limit, abs=1e-3)


def test_repetition_gains_nothing_over_plain_bpsk():
    assert analysis.basic_ber("R[5,1]", 6.0) == pytest.approx(ndtr(-math.sqrt(2 * 10**0.6)))


@pytest.mark.parametrize("basic", ["R[2,1]", "SPC[4,3]", "Hamming[7,4]"])
def test_bound_is_the_basic_curve_shifted_by_memory_and_rate_loss(basic):
    shift = 10 * math.log10(5) - 10 * math.log10(1 + 4 / 20)
    bound = analysis.genie_bound(Code(basic, memory=4, length=20), 1.0)
    assert bound == pytest.approx(analysis.basic_ber(basic, 1.0 + shift), rel=1e-3)


@pytest.mark.parametrize("superposition", [1, 0.4])
@pytest.mark.parametrize("basic", ["R[3,1]", "SPC[7,6]", "R[2,1]+2*SPC[3,2]", "Hamming[8,4]", "G[11100,01111]"])
def test_bound_matches_a_simulated_genie(basic, superposition):
    code = Code(basic, order=500, memory=2, length=10, superposition=superposition)
    assert analysis.genie_bound(code, -1.0) == pytest.approx(genie_decoded_ber(code, -1.0, 200), rel=0.06)


@pytest.mark.parametrize("ebn0_db", [0, 8, 14])
def test_sampling_and_density_evolution_agree_at_any_depth(ebn0_db):
    exact = analysis.basic_ber("SPC[4,3]", ebn0_db)
    assert analysis.basic_ber("G[1001,0101,0011]", ebn0_db) == pytest.approx(exact, rel=0.08, abs=0)
    assert analysis.basic_ber(OwnCode("SPC[4,3]"), ebn0_db) == pytest.approx(exact, rel=0.08, abs=0)


@pytest.mark.parametrize("basic", ["R[2,1]", "SPC[64,63]", "Hamming[7,4]"])
@pytest.mark.parametrize("target", [0.1, 1e-5, 1e-30])
def test_bound_in_db_is_the_inverse(basic, target):
    code = Code(basic, order=64)
    assert analysis.genie_bound(code, analysis.genie_bound_db(code, target)) == pytest.approx(target, rel=0.01, abs=0)


def test_codes_beyond_the_analysis_are_refused():
    def nonlinear(bits):
        return np.column_stack([bits, bits[:, 0] & bits[:, 1]])

    with pytest.raises(ParameterError, match="linear codes only"):
        analysis.basic_ber(OwnCode("SPC[3,2]", nonlinear), 3)
    with pytest.raises(ParameterError, match="at most 16"):
        analysis.basic_ber(OwnCode("SPC[20,19]"), 3)


@pytest.mark.parametrize(
    ("code", "delay", "iterations", "operations"),
    [(LdpcCode(2500), 5, 9.65, 347.4), (Code(order=1000), 14, 2.03, 1136.8), (Code(order=1500), 9, 3.2, 1152.0)],
)
def test_formulas_give_table_two(code, delay, iterations, operations):
    assert analysis.latency_bits(code, delay) == 30_000
    assert analysis.operations_per_bit(code, iterations, delay) == pytest.approx(operations)


@pytest.mark.parametrize(
    "code",
    [
        Code("R[2,1]", 64, 3, 6),
        Code("SPC[4,3]", 7, 2, 1),
        Code("R[2,1]+SPC[3,2]", 10, 0, 4),
        Code("Hamming[7,4]", 9, 4, 5, superposition=0.5),
    ],
    ids=lambda code: code.basic,
)
def test_generator_matrix_encodes_as_the_encoder_does(code):
    matrix = analysis.generator_matrix(code)
    for bits in np.random.default_rng(1).integers(0, 2, (5, code.length * code.k), np.uint8):
        assert np.array_equal(bits @ matrix % 2, Encoder(code).process(bits))


def test_an_enormous_generator_matrix_is_refused():
    with pytest.raises(ParameterError, match="limit"):
        analysis.generator_matrix(Code(length=1_000_000))
