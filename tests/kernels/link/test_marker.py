import numpy as np
import pytest

from bmst_stream.kernels.link.marker import Match, correlate

LENGTH = 320


def correlated(samples, symbols):
    match = Match(length=LENGTH, symbols=symbols, centred=2 * LENGTH)
    return match, correlate(match.address, samples.ctypes.data, samples.itemsize // 4)


def centred(component, limit):
    kept = abs(component) < limit
    has_offset = component[kept].sum() ** 2 > 9 * (component[kept] ** 2).sum()
    return np.where(kept, component - has_offset * component[kept].mean(), 0)


@pytest.mark.parametrize("kind", [np.float32, np.complex64])
@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1, 0), (1, 0.8 - 0.6j), (1e30, 1)])
@pytest.mark.parametrize("is_tail", [0, 1])
def test_matches_plain_numpy_despite_zeros_nan_and_outliers(kind, scale, offset, is_tail):
    random = np.random.default_rng(is_tail)
    symbols = random.choice([-1.0, 1.0], (2, LENGTH))
    noisy = symbols[is_tail] * np.exp(2j) + [0.5, 0.5j] @ random.normal(size=(2, LENGTH)) + offset
    samples = (scale * (noisy if kind is np.complex64 else noisy.real)).astype(kind)
    floats = samples.view(np.float32)
    floats[random.choice(len(floats), 20, replace=False)] = np.repeat([0, np.nan, np.inf, -3e38], 5)

    sizes = np.sort(np.abs(floats[abs(floats) > 0])).astype(float)
    limit = 3 * sizes[len(sizes) * 3 // 4]
    values = centred(samples.real.astype(float), limit) + 1j * centred(samples.imag.astype(float), limit)
    correlation = symbols[is_tail] @ values
    agreement = (values * np.conj(correlation) / abs(correlation)).real * symbols[is_tail]

    match, deviations = correlated(samples, symbols)
    assert (match.is_tail, match.errors) == (is_tail, np.count_nonzero(agreement < 0))
    assert complex(match.cosine, match.sine) == pytest.approx(correlation / abs(correlation))
    assert deviations == pytest.approx(abs(correlation) / np.linalg.norm(agreement))


def test_hard_bits_are_a_perfect_match_and_silence_is_none():
    symbols = np.random.default_rng(1).choice([-1.0, 1.0], (2, LENGTH))
    assert correlated(symbols[0].astype(np.float32), symbols)[1] == pytest.approx(LENGTH**0.5)
    assert [correlated(np.full(LENGTH, value, np.float32), symbols)[1] for value in (0, 1, np.nan)] == [0, 0, 0]
