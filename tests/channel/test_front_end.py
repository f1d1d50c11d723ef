import numpy as np
import pytest

from bmst_stream import Channel
from bmst_stream.channel.front_end import FrontEnd, FrontEndFaults

BITS = np.random.default_rng(1).integers(0, 2, 400_000, np.uint8)


def unipolar(kind):
    channel = Channel(1.5, rate=0.5, seed=1)
    noisy = channel.process(BITS)
    return noisy, FrontEnd(FrontEndFaults(unipolar=kind), sigma=channel.sigma).process(noisy)


def test_hard_unipolar_samples_are_the_signs_as_floats():
    noisy, given = unipolar("hard")
    assert given.dtype == np.float32 and np.array_equal(given, noisy > 0)


@pytest.mark.parametrize("chance", [0.1, 0.3, 0.8])
def test_probabilities_are_true(chance):
    given = unipolar("soft")[1]
    assert BITS[abs(given - chance) < 0.02].mean() == pytest.approx(chance, abs=0.015)
