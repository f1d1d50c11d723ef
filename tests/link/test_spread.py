"""A signal that is spread in time rides through dropouts and fades."""

import numpy as np
import pytest

from bmst_stream import Channel, Code, ParameterError, Receiver, Transmitter
from bmst_stream.link.layout import Layout
from bmst_stream.link.llrs import Llrs
from tests.support.signals import TINY, assert_honest, coded, joined, noise, random_bytes, receive, signal

LAYOUT, MOBILE = Layout(Code()), Code.preset("mobile")
DATA = random_bytes(2 * LAYOUT.frame_bytes)


@pytest.mark.parametrize("left", [0, 0.77, 1.26, 20], ids=["zeros", "noise", "noise at the same level", "loud noise"])
def test_dropouts_anywhere_even_on_markers_and_two_together(left):
    symbols = signal(Code(), DATA, 2.5, spread=32)
    for start in (0, 500_000, 508_192, LAYOUT.frame_symbols - 4000, 2 * LAYOUT.frame_symbols - 26_000):
        symbols[start : start + 8192] = left * noise(8192, start)
    layers, stats = receive(Code(), symbols, spread=32)
    assert (joined(layers), stats.problems()) == (DATA, [])
    assert stats.ebn0_db == pytest.approx(2.5, abs=0.2)


def test_blind_estimation_of_fades_costs_under_0_6_db():
    bits, channel = coded(Code(), DATA, spread=128), Channel(3.7, LAYOUT.rate, 1, fading_block=1024)
    gains = Channel(100, 1, 1, fading_block=1024).process(np.ones_like(bits))
    known = receive(Code(), Llrs(2 * gains * channel.process(bits) / channel.sigma**2), spread=128)[1]
    blind = Channel(4.3, LAYOUT.rate, 1, fading_block=1024).process(bits)
    layers, stats = receive(Code(), np.r_[noise(300), blind], spread=128)
    assert joined(layers) == DATA
    assert stats.delay_layers_mean < known.delay_layers_mean


def test_on_plain_noise_it_costs_under_0_07_db_and_its_own_length():
    spread = receive(Code(), signal(Code(), DATA, 1.17, spread=32), spread=32)[1]
    plain = receive(Code(), signal(Code(), DATA, 1.1))[1]
    assert spread.layers_lost == 0
    assert plain.delay_layers_mean - 0.5 < spread.delay_layers_mean - 32 < plain.delay_layers_mean


@pytest.mark.parametrize("spread", [1, 7, 100])
@pytest.mark.parametrize("lead", [0, 1, 333])
def test_no_rate_is_lost_and_an_early_end_brings_all_out(spread, lead):
    transmitter, receiver = Transmitter(TINY, spread=spread), Receiver(TINY, spread=spread)
    receiver.process(noise(lead))
    for size in (1, transmitter.layout.frame_bytes, 1000):
        data, plain = random_bytes(size, size), Transmitter(TINY)
        bits = transmitter.process(data)
        assert (len(bits), transmitter.holding) == (len(plain.process(data)), True)
        rest = transmitter.end_frame()
        assert (len(rest), transmitter.holding) == (len(plain.end_frame()) + spread * TINY.n, False)
        assert joined(receiver.process(1 - 2.0 * np.append(bits, rest))) == data
    assert len(transmitter.end_frame()) == 0


def test_a_longer_dropout_is_rescued_and_a_slip_harms_only_its_frames():
    layout = Layout(TINY)
    data = random_bytes(5 * layout.frame_bytes)
    symbols = signal(TINY, data, 7, spread=2)
    symbols[5000:6100] = 0
    assert receive(TINY, symbols, spread=2)[1].layers_lost
    assert joined(receive(TINY, symbols, spread=2, rescue=True)[0]) == data
    layers, stats = receive(TINY, np.delete(symbols, np.s_[20_000:20_007]), spread=2)
    assert_honest(layers, stats, data)
    assert stats.lost_ranges[-1][1] == 2 * layout.frame_bytes


def test_true_llrs_with_a_known_gap_lose_nothing():
    llrs = 2 / 0.6 * signal(Code(), DATA[:20_000], 2.5, spread=32)
    layers, stats = receive(Code(), Llrs(np.delete(llrs, np.s_[99_000:107_000]), [(99_000, 8000)]), spread=32)
    assert (joined(layers), stats.problems()) == (DATA[:20_000], [])


def test_another_spread_finds_no_frame():
    for sent, expected in ((4, 0), (0, 4), (4, 5)):
        assert receive(TINY, coded(TINY, DATA[:2000], spread=sent), spread=expected)[1].frames == 0


def test_mobile_rides_through_8192_symbols_at_3_db():
    data = random_bytes(8 * Layout(MOBILE).frame_bytes)
    symbols = signal(MOBILE, data, 3)
    for start in range(0, len(symbols) - 8192, 100_003):
        symbols[start : start + 8192] = 0.75 * noise(8192, start)
    assert joined(receive(MOBILE, symbols)[0]) == data


@pytest.mark.parametrize("resumes", [1, 30_000, 150_000, 211_000])
@pytest.mark.parametrize("late_start", [False, True])
def test_mobile_flows_again_within_300_000_bits(resumes, late_start):
    frame = Layout(MOBILE).frame_symbols
    symbols, receiver = signal(MOBILE, DATA[:60_000], 1.6), Receiver(MOBILE)
    if not late_start:
        receiver.process(np.r_[symbols[:100_000], noise(frame + resumes - 100_000)])
    assert any(layer.verified for layer in receiver.process(symbols[frame + resumes :][:300_000]))


def test_impossible_spreads_are_refused():
    for code, spread, cause in (
        (Code(), -1, "from 0"),
        (Code(), 1025, "1024"),
        (Code(), 1.5, "whole"),
        (Code(order=333), 4, "multiple of 64"),
        (Code(order=1 << 16), 1000, "limit"),
    ):
        with pytest.raises(ParameterError, match=cause):
            Transmitter(code, spread=spread)
