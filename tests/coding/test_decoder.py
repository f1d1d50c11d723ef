import numpy as np
import pytest

from bmst_stream import Code, Decoder, FallbackWarning, ParameterError
from tests.support.oracle import OracleDecoder
from tests.support.signals import bare_llrs, random_bits

BOTH = pytest.mark.parametrize("algorithm", ["fast", "exact"])


def decode(code, llrs, delay=None, algorithm="fast"):
    decoder = Decoder(code, delay, algorithm)
    return np.append(decoder.process(llrs), decoder.flush())


@pytest.mark.parametrize(
    ("code", "delay", "ebn0_db"),
    [
        (Code("R[2,1]", 150, 2, 24), 4, 2.0),
        (Code("R[3,1]", 128, 3, 16), 2, 2.5),
        (Code("SPC[4,3]", 77, 1, 24), 3, 3.0),
        (Code("R[2,1]+SPC[3,2]", 64, 3, 16, superposition=0.6), 5, 2.8),
        (Code("Hamming[7,4]", 60, 1, 16), 3, 1.8),
        (Code("SPC[3,2]", 90, 0, 9), 0, 2.0),
    ],
)
def test_exact_makes_the_oracles_decisions_and_its_errors(code, delay, ebn0_db):
    bits = random_bits(code.length * code.k)
    llrs = bare_llrs(code, bits, ebn0_db)
    oracle, decoder = OracleDecoder(code, llrs), Decoder(code, delay, "exact")
    expected = oracle.decode(delay)
    assert 0 < (expected != bits).mean() < 0.1
    assert np.array_equal(decoder.process(llrs), expected)
    assert decoder.iterations == pytest.approx(oracle.iterations, rel=0.05)


@pytest.mark.parametrize(
    ("code", "delay", "ebn0_db"),
    [
        (Code("R[2,1]", 1024, 2, 100), 5, 1.6),
        (Code("R[3,1]", 640, 2, 150), 4, 1.3),
        (Code("SPC[4,3]", 448, 2, 100), 5, 2.3),
        (Code("R[2,1]+SPC[3,2]", 512, 2, 60, superposition=0.8), 5, 2.0),
    ],
)
def test_fast_errs_as_seldom_as_the_oracle_and_0_2_db_would_show(code, delay, ebn0_db):
    bits = random_bits(code.length * code.k)
    expected = np.count_nonzero(OracleDecoder(code, bare_llrs(code, bits, ebn0_db)).decode(delay) != bits)
    errors, worse = (
        np.count_nonzero(decode(code, bare_llrs(code, bits, ebn0_db - loss), delay) != bits) for loss in (0, 0.2)
    )
    assert errors <= 1.07 * expected < worse


def test_fast_holds_the_default_code_near_its_waterfall_and_0_2_db_would_show():
    code = Code()
    bits = random_bits(6 * code.length * code.k)
    ber, worse = ((decode(code, bare_llrs(code, bits, ebn0_db)) != bits).mean() for ebn0_db in (0.8, 0.6))
    assert ber < 2e-5 < worse


def test_exact_meets_the_papers_point_and_0_2_db_would_show():
    """Its BER there is 1e-5, in a floor too shallow to show 0.2 dB in a short run; the waterfall does."""
    code = Code(order=4000, length=60, interleaver="random")
    bits, tail_cost = random_bits(code.length * code.k), 10 * np.log10(0.49 / code.rate)
    at_paper, good, worse = (
        (decode(code, bare_llrs(code, bits, ebn0_db + tail_cost), 8, "exact") != bits).mean()
        for ebn0_db in (1.087, 0.65, 0.45)
    )
    assert at_paper < 4e-5
    assert good < 2e-4 < worse


def test_a_longer_window_never_decodes_worse():
    """Beliefs saturate more in a long window. If that lost anything, whole frames would fail here."""
    code = Code(order=3072, length=200)
    bits = random_bits(6 * code.length * code.k)
    llrs = bare_llrs(code, bits, 0.8)
    errors = [np.count_nonzero(decode(code, llrs, delay) != bits) for delay in (7, 9, 15, 30)]
    assert errors[0] > errors[1] >= errors[2] >= errors[3] - 2
    assert errors[1] < 3e-5 * len(bits)


@BOTH
@pytest.mark.parametrize("delay", [0, 2, 3, 5])
def test_one_layer_in_gives_the_layer_d_before_it(algorithm, delay):
    code = Code(order=128, memory=3, length=10)
    bits = random_bits(2 * code.length * code.k)
    decoder, layers = Decoder(code, delay, algorithm), bits.reshape(2, code.length, code.k)
    for frame, llrs in zip(layers, bare_llrs(code, bits, 12).reshape(2, -1, code.n), strict=True):
        for time, layer in enumerate(llrs):
            end = code.length if time == len(llrs) - 1 else max(time - delay + 1, 0)
            assert np.array_equal(decoder.process(layer), frame[max(time - delay, 0) : end].ravel())


@BOTH
def test_nan_is_an_erasure_and_huge_values_are_sure(algorithm):
    code = Code(order=256, memory=4, length=20)
    bits = random_bits(15 * code.k)
    llrs = bare_llrs(code, bits, 7).astype(np.float64)
    truth = np.sign(bare_llrs(code, bits, 100), dtype=float)
    llrs[::7], llrs[1::7], llrs[2::7] = np.nan, truth[1::7] * np.inf, truth[2::7] * 1e300
    assert np.array_equal(decode(code, llrs, algorithm=algorithm), bits)


@BOTH
def test_a_cut_stream_is_decoded_as_far_as_it_goes_with_a_warning(algorithm):
    code = Code(order=128, memory=2, length=20)
    bits = random_bits(code.length * code.k)
    with pytest.warns(UserWarning, match="cut short"):
        decoded = decode(code, bare_llrs(code, bits, 10)[: 8 * code.n + 5], algorithm=algorithm)
    assert len(decoded) == 9 * code.k
    assert np.array_equal(decoded[: 8 * code.k], bits[: 8 * code.k])


@pytest.mark.parametrize("code", [Code(order=100), Code(order=64, interleaver="random"), Code("Hamming[8,4]", 64)])
def test_a_code_that_fast_cannot_take_runs_on_exact_and_says_so(code):
    with pytest.warns(FallbackWarning, match="exact decoder"):
        assert Decoder(code).algorithm == "exact"


class Threefold:
    """R[3,1], written as a user would."""

    n, k = 3, 1

    def encode(self, bits):
        return bits.repeat(3, axis=1)

    def decode(self, llrs):
        total = llrs.sum(axis=1, keepdims=True)
        return total - llrs, total


def test_a_users_code_decodes_as_the_built_in_one():
    own, built_in = (Code(basic, 100, 2, 20) for basic in (Threefold(), "R[3,1]"))
    bits = random_bits(own.length * own.k)
    decoded = decode(own, bare_llrs(own, bits, 1.5), 4, "exact")
    assert (decoded != bits).any()
    assert np.array_equal(decoded, decode(built_in, bare_llrs(built_in, bits, 1.5), 4, "exact"))


def test_a_users_code_that_breaks_the_protocol_is_told_so():
    class Broken(Threefold):
        def decode(self, llrs):
            return llrs, llrs

    with pytest.raises(ParameterError, match="decode must return"):
        Decoder(Code(Broken(), 10, 1, 5), 0, "exact").process(np.ones(30))


@pytest.mark.parametrize(
    ("arguments", "cause"), [((Code(), -1), "delay"), ((Code(), 9, "quick"), "fast or exact"), (("default",), "a Code")]
)
def test_impossible_decoders(arguments, cause):
    with pytest.raises(ParameterError, match=cause):
        Decoder(*arguments)
