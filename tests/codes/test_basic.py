import itertools

import numpy as np
import pytest

from bmst_stream import MatrixCode
from bmst_stream.codes.names import parse_basic

NAMES = ["R[3,1]", "SPC[4,3]", "R[2,1]+2*SPC[3,2]", "Hamming[7,4]", "Hamming[8,4]", "G[11010,01101]"]


def codebook(basic):
    messages = np.array(list(itertools.product((0, 1), repeat=basic.k)), np.uint8)
    return messages, basic.encode(messages)


@pytest.mark.parametrize("name", NAMES)
def test_soft_decoding_is_bitwise_map(name):
    basic = parse_basic(name)
    messages, words = codebook(basic)
    llrs = np.random.default_rng(1).normal(0, 3, (20, basic.n))
    likelihood = np.exp(llrs @ words.T)
    extrinsic, information = basic.decode(llrs)
    assert np.allclose(llrs + extrinsic, np.log((likelihood @ words) / (likelihood @ (1 - words))))
    assert np.allclose(information, np.log((likelihood @ messages) / (likelihood @ (1 - messages))))


@pytest.mark.parametrize(("name", "distance"), list(zip(NAMES, [3, 2, 2, 3, 4, 3], strict=True)))
def test_names_and_distances(name, distance):
    basic = parse_basic(name.lower())
    assert basic.name == name
    assert codebook(basic)[1][1:].sum(axis=1).min() == distance


def test_sure_inputs_give_finite_outputs():
    llrs = np.array([[900.0, -900, 900, 0], [-900, -900, -900, -900]])
    assert all(np.isfinite(part).all() for part in MatrixCode([[1, 0, 1, 0], [0, 1, 1, 0]]).decode(llrs))
