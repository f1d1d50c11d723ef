import numpy as np
import pytest
from scipy import signal

from bmst_stream.stages.signal import spectra

COUNT = 1 << 16  # as many as `channel` looks at


def symbols(random):
    return 2.0 * random.integers(0, 2, COUNT) - 1


def coloured_noise(random):
    return random.standard_normal(COUNT) + signal.lfilter(signal.firwin(99, 0.1), 0.9, random.standard_normal(COUNT))


@pytest.mark.parametrize("draw", [symbols, coloured_noise])
def test_chance_bumps_in_a_spectrum_are_no_symbol_rate(draw):
    random = np.random.default_rng(1)
    found = [spectra.samples_per_symbol(spectra.tamed(draw(random))) for _ in range(50)]
    assert not any(found)
