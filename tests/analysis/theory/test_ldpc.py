import numpy as np
import pytest
import scipy.sparse
from scipy.special import expit

from bmst_stream import ParameterError
from bmst_stream.analysis import Experiment, LdpcCode, Simulator
from bmst_stream.analysis.theory.ldpc import edge_lags, wiring
from bmst_stream.kernels.analysis.ldpc import decode_frame


def parity_check_matrix(code):
    layer, edge, check = np.indices(wiring(code).shape).reshape(3, -1)
    rows = (layer + edge_lags(code)[edge]) * code.lifting + check
    columns = (2 * layer + edge // 3) * code.lifting + wiring(code).ravel()
    return scipy.sparse.csr_matrix((np.ones(len(rows), int), (rows, columns)))


def plain_window_decoder(code, matrix, syndrome, llrs, delay, iterations):
    """Flooding sum-product on LLRs that are positive for 0, edge by edge."""
    rows, columns = matrix.nonzero()
    to_bit, decided = np.zeros(len(rows)), []
    for target in range(code.length):
        live = (columns // code.n >= target) & (rows // code.lifting <= target + delay)
        for _ in range(iterations):
            soft = np.tanh(((llrs + np.bincount(columns, to_bit))[columns] - to_bit) / 2)
            product = 1.0 - 2 * syndrome
            np.multiply.at(product, rows, soft)
            to_bit[live] = 2 * np.arctanh(np.clip(product[rows] / soft, -1 + 1e-12, 1 - 1e-12))[live]
        decided.append((llrs + np.bincount(columns, to_bit))[target * code.n :][: code.n] < 0)
    return np.concatenate(decided)


@pytest.mark.parametrize("code", [LdpcCode(32, length=6), LdpcCode(301, length=4), LdpcCode(32, coupled=False)])
def test_graph_lifts_its_protograph_without_short_cycles(code):
    matrix = parity_check_matrix(code)
    blocks = matrix.toarray().reshape(-1, code.lifting, 2 * code.length, code.lifting)
    expected = np.array([[3, 3]])
    if code.coupled:
        shape = (code.length + 1, code.length)
        expected = np.kron(np.eye(*shape), [2, 1]) + np.kron(np.eye(*shape, -1), [1, 2])
    assert (blocks.sum(axis=3) == expected[:, None, :]).all()
    assert (blocks.sum(axis=1) == expected[..., None]).all()
    assert matrix.max() == 1
    assert scipy.sparse.triu(matrix @ matrix.T, 1).max() == 1


@pytest.mark.parametrize(("code", "delay"), [(LdpcCode(101, length=8), 2), (LdpcCode(700, coupled=False), 0)])
def test_kernel_agrees_with_a_plain_decoder(code, delay):
    random, matrix, shape = np.random.default_rng(2), parity_check_matrix(code), (code.length, 2, code.lifting)
    word = random.integers(0, 2, matrix.shape[1])
    syndrome, llrs = matrix @ word % 2, (1 - 2 * word + 0.9 * random.standard_normal(len(word))) * 2 / 0.81
    expected = plain_window_decoder(code, matrix, syndrome, llrs, delay, iterations=3)
    parity = (1 - 2 * syndrome).astype(np.float32).reshape(-1, code.lifting)
    ones, decided = expit(-llrs).astype(np.float32).reshape(shape), np.zeros(shape, np.uint8)
    messages, scratch = np.zeros((2, code.length, 6, code.lifting), np.float32), np.zeros((7, code.lifting), np.float32)
    decode_frame(edge_lags(code), wiring(code), parity, ones, delay, 3, 1e-30, *messages, scratch, decided)
    assert np.count_nonzero(expected != word) > 20  # the decoding is unfinished, so any difference would show
    assert np.array_equal(decided.ravel(), expected)


@pytest.mark.parametrize(("code", "ebn0_db"), [(LdpcCode(2500), 1.0), (LdpcCode(15_000, coupled=False), 1.33)])
def test_baselines_decode_where_they_should_and_fail_a_fifth_of_a_db_lower(code, ebn0_db):
    with Simulator() as simulator:
        [good] = simulator.sweep(Experiment(code), ebn0_db, bits=6e5)
        [bad] = simulator.sweep(Experiment(code), ebn0_db - 0.2, bits=2e5)
    assert good.ber < 3e-5 < 1e-3 < bad.ber
    assert good.counts.frames_lost == 0 < bad.counts.frames_lost


@pytest.mark.parametrize("arguments", [(3,), (10**6,), (100, False, 5), (100, True, 1), (100, True, 0)])
def test_impossible_codes(arguments):
    with pytest.raises(ParameterError):
        LdpcCode(*arguments)
