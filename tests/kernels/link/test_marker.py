import numpy as np
import pytest

from bmst_stream.kernels.link.marker import Match, weigh

LENGTH = 320


def weighed(samples, symbols):
    match = Match(length=LENGTH, symbols=symbols, agreement=LENGTH)
    return match, weigh(match.address, samples.ctypes.data, samples.itemsize // 4)


@pytest.mark.parametrize("kind", [np.float32, np.complex64])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("is_tail", [0, 1])
def test_matches_plain_numpy_despite_zeros_nan_and_outliers(kind, scale, is_tail):
    random = np.random.default_rng(is_tail)
    symbols = random.choice([-1.0, 1.0], (2, LENGTH))
    noisy = symbols[is_tail] * np.exp(2j) + [0.5, 0.5j] @ random.normal(size=(2, LENGTH))
    samples = (scale * (noisy if kind is np.complex64 else noisy.real)).astype(kind)
    floats = samples.view(np.float32)
    floats[random.choice(len(floats), 20, replace=False)] = np.repeat([0, np.nan, np.inf, -3e38], 5)

    tamed = np.where(np.isnan(floats), 0, floats).astype(float)
    sizes = np.sort(np.abs(tamed[tamed != 0]))
    limit = 4 * sizes[len(sizes) * 3 // 4]
    tamed = tamed.clip(-limit, limit).view(complex if kind is np.complex64 else float)
    correlation = symbols[is_tail] @ tamed
    agreement = (tamed * np.conj(correlation) / abs(correlation)).real * symbols[is_tail]

    match, deviations = weighed(samples, symbols)
    assert (match.is_tail, match.clipped) == (is_tail, False)
    assert complex(match.cosine, match.sine) == pytest.approx(correlation / abs(correlation))
    assert match.agreement / scale == pytest.approx(agreement / scale)
    assert deviations == pytest.approx(abs(correlation) / np.linalg.norm(agreement))


def test_hard_bits_count_as_clipped_and_silence_as_nothing():
    symbols = np.random.default_rng(1).choice([-1.0, 1.0], (2, LENGTH))
    match, deviations = weighed(symbols[0].astype(np.float32), symbols)
    assert match.clipped and deviations == pytest.approx(LENGTH**0.5)
    assert [weighed(np.full(LENGTH, value, np.float32), symbols)[1] for value in (0, np.nan)] == [0, 0]
