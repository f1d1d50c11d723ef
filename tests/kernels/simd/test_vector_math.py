import numpy as np
import pytest
from numba import float32, int8, njit

from bmst_stream.kernels.simd.elementary import exponential, logarithm, sine_and_cosine
from bmst_stream.kernels.simd.lookup import ENTRIES, FIRST, look_up
from bmst_stream.kernels.simd.vector import lanes, load, store


@njit
def _functions(x, positive, angle, out):
    like = lanes(float32, 16)
    for at in range(0, len(x), 16):
        sine, cosine = sine_and_cosine(load(like, angle, at))
        for row, value in enumerate(
            (exponential(load(like, x, at)), logarithm(load(like, positive, at)), sine, cosine)
        ):
            store(out[row], at, value)


@njit
def _look_up(table, indexes, out):
    store(out, 0, look_up(load(lanes(int8, ENTRIES), table, 0), load(lanes(int8, 256), indexes, 0)))


def test_elementary_functions_match_numpy():
    x, angle = (np.linspace(-edge, edge, 4096, dtype=np.float32) for edge in (80, np.pi / 4))
    positive, out = np.exp(x), np.empty((4, len(x)), np.float32)
    _functions(x, positive, angle, out)
    assert out[0] == pytest.approx(np.exp(x.astype(float)), rel=5e-7, abs=0)
    assert out[1] == pytest.approx(np.log(positive.astype(float)), rel=5e-7, abs=1e-7)
    assert out[2:].ravel() == pytest.approx(np.r_[np.sin(angle), np.cos(angle)], abs=5e-7)


def test_a_look_up_matches_indexing_and_reads_zero_beyond_its_table():
    entries = np.random.default_rng(1).integers(1, 128, ENTRIES, np.int8)
    indexes, out = np.arange(256).clip(FIRST).astype(np.uint8), np.empty(256, np.int8)
    _look_up(entries, indexes.view(np.int8), out)
    assert np.array_equal(out[FIRST:], np.r_[entries, np.zeros(256 - FIRST - ENTRIES)])
