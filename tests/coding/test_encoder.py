import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmst_stream import Code, Encoder, ParameterError
from tests.support.oracle import encode_frame
from tests.support.signals import random_bits

codes = st.builds(
    Code,
    basic=st.sampled_from(["R[2,1]", "R[5,1]", "SPC[4,3]", "R[2,1]+SPC[3,2]", "Hamming[7,4]"]),
    order=st.sampled_from([1, 7, 64, 100, 128, 512, 1024]),
    memory=st.integers(0, 9),
    length=st.integers(1, 20),
    interleaver=st.sampled_from([None, "random"]),
    seed=st.integers(0, 2**64 - 1),
    superposition=st.sampled_from([1.0, 0.6]),
)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(codes, st.floats(0.01, 2.6))
def test_it_is_algorithm_1(code, frames):
    bits = random_bits(int(frames * code.length * code.k) + 1)
    layers = np.append(bits, np.zeros(-len(bits) % code.k, np.uint8)).reshape(-1, code.k)
    expected = [encode_frame(code, layers[at : at + code.length]) for at in range(0, len(layers), code.length)]
    encoder = Encoder(code)
    assert np.array_equal(np.append(encoder.process(bits), encoder.flush()), np.concatenate(expected).ravel())


@pytest.mark.parametrize("wrong", [[0, 1, 2], [0.5], np.array([255], np.uint8), [-1], b"01", "01", 1, [[0], [0, 1]]])
def test_what_is_not_bits_is_refused_and_nothing_is_lost(wrong):
    code, bits = Code(order=64), random_bits(64)
    encoder = Encoder(code)
    encoder.process(bits[:30])
    with pytest.raises(ParameterError, match="bits must be"):
        encoder.process(wrong)
    assert np.array_equal(encoder.process(bits[30:]), Encoder(code).process(bits))
