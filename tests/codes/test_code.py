import dataclasses
from fractions import Fraction

import numpy as np
import pytest

from bmst_stream import Code, Decoder, ParameterError
from bmst_stream.codes.interleavers import interleavers, taps


def test_the_default_preset_is_the_papers_shape():
    code = Code(basic="R[2,1]", order=1536, memory=8, length=392)
    assert code == Code.preset("DEFAULT") == Code.from_description(code.describe())
    assert (code.k, code.n, code.rate, code.interleaver, code.default_delay) == (1536, 3072, 0.49, "quasi-cyclic", 9)
    with pytest.raises(dataclasses.FrozenInstanceError):
        code.order = 1


def test_options_change_a_preset():
    code = Code.from_options(preset="rate-3/4", order=1000, memory=None)
    assert (code.basic, code.order, code.memory, code.interleaver) == ("SPC[4,3]", 1000, 4, "random")


@pytest.mark.parametrize("n", range(2, 13))
def test_every_rate_is_met_exactly(n):
    for k in range(1, n):
        code = Code.from_options(code_rate=f"{k}/{n}")
        assert Fraction(code.k, code.n) == Fraction(k, n)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"order": 0}, "order"),
        ({"order": 1.5}, "whole number"),
        ({"order": 10**30}, "limit"),
        ({"order": 1 << 20}, "limit"),
        ({"order": 1 << 18, "memory": 60}, "limit"),
        ({"memory": -1}, "memory"),
        ({"length": True}, "length"),
        ({"seed": -1}, "seed"),
        ({"superposition": float("nan")}, "superposition"),
        ({"interleaver": "spiral"}, "interleaver"),
        ({"interleaver": "quasi-cyclic", "order": 100}, "64 divides"),
        ({"basic": "R[3,2]"}, r"R\[N,1\]"),
        ({"basic": "SPC[1,0]"}, "at least 2"),
        ({"basic": "999999999*R[2,1]"}, "limit"),
        ({"basic": "turbo\x1b[2J"}, r"unknown basic code 'turbo\\x1b"),
        ({"basic": "G[11,11]"}, "not independent"),
        ({"basic": "G[11,1]"}, "one length"),
        ({"basic": np.eye(17)}, "limit"),
        ({"basic": [[0, 2]]}, "0s and 1s"),
        ({"basic": 7}, "basic must be"),
    ],
)
def test_impossible_codes_name_the_cause(arguments, cause):
    with pytest.raises(ParameterError, match=cause):
        Code(**arguments)


@pytest.mark.parametrize("rate", ["1/1", "0/3", "3/2", "0.5", "1/2/3", "1/5000"])
def test_impossible_rates(rate):
    with pytest.raises(ParameterError, match="rate"):
        Code.from_options(code_rate=rate)


@pytest.mark.parametrize(
    "description", [None, {}, {**Code().describe(), "more": 1}, {**Code().describe(), "basic": [1]}]
)
def test_foreign_descriptions_are_refused(description):
    with pytest.raises(ParameterError, match="description"):
        Code.from_description(description)


def test_a_window_beyond_the_limit_is_refused():
    with pytest.raises(ParameterError, match="limit"):
        Decoder(Code(order=1 << 17), delay=200)


@pytest.mark.parametrize("order", [1, 50, 64, 384, 1536])
def test_interleavers_are_permutations_that_the_seed_changes(order):
    code = Code("SPC[4,3]", order, 4)
    assert (np.sort(taps(code), axis=1) == np.arange(code.n)).all()
    assert (taps(code) != taps(dataclasses.replace(code, seed=1))).any()


def test_no_two_bits_of_the_default_code_share_two_checks():
    code = Code()
    bits = taps(code) % code.order
    for gap in range(1, code.memory + 1):
        pairs = (bits[gap:] * code.order + bits[:-gap]).ravel()
        assert len(np.unique(pairs)) == len(pairs)


def test_partial_superposition_uses_every_block_about_equally():
    source = interleavers(Code(superposition=0.75)).source
    assert (source >= 0).sum(axis=1).tolist() == [12] + 8 * [9]
    assert set(np.bincount(source[source >= 0])) == {7}
