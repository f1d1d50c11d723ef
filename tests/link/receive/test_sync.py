"""The receiver needs no side information."""

from dataclasses import replace

import numpy as np
import pytest

from bmst_stream import Channel, Code, Receiver
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.sync import holds_marker
from tests.support.signals import SHORT_FRAMES, assert_honest, coded, joined, noise, random_bytes, receive, signal

CODE, LAYOUT = SHORT_FRAMES, Layout(SHORT_FRAMES)
FRAME, SYMBOLS = LAYOUT.frame_bytes, LAYOUT.frame_symbols
DATA = random_bytes(3 * FRAME + 500)
EBN0_DB = 2.3  # with frames this short, the noise that the default preset meets at 1.6 dB


def with_some(symbols, step, value):
    symbols[::step] = value * np.sign(signal(CODE, DATA, 100))[::step]
    return symbols


def circular(symbols):
    return symbols + 0.87j * noise(len(symbols))


DISTORTIONS = {
    "lead-in and lead-out": lambda y: np.r_[noise(12_345), y, noise(5000)],
    "loud lead-in": lambda y: np.r_[1000 * noise(999), -y],
    "silent lead-in": lambda y: np.r_[np.zeros(777), y],
    **{f"scaled by {scale}": lambda y, scale=scale: y * scale for scale in (1e-30, 0.01, -1, 100, 1e30)},
    **{
        f"phase {phase}": lambda y, phase=phase: circular(y) * np.exp(1j * phase) for phase in (0, 0.785, 1.571, 2.5, 4)
    },
    "real noise at 45 degrees": lambda y: np.r_[noise(50_001), y] * (1 + 1j),
    "drifting phase": lambda y: circular(y) * np.exp(2j * np.arange(len(y)) / SYMBOLS),
    "coarse int8": lambda y: np.rint(8 * y).astype(np.int8),
    "clipped int8": lambda y: np.rint(64 * y).clip(-128, 127).astype(np.int8),
    "drifting gain": lambda y: y * 30 ** np.sin(np.arange(len(y)) / 50_000),
    "stepping gain": lambda y: y * 10.0 ** (np.arange(len(y)) // 41_000 % 2),
    "some NaN": lambda y: with_some(y, 25, np.nan),
    "some zeros": lambda y: with_some(y, 25, 0),
    "some infinite": lambda y: with_some(y, 40, np.inf),
    "many huge": lambda y: with_some(y, 2, 1e12),
    "noise between frames": lambda y: np.r_[y[:SYMBOLS], noise(20_001), -3 * y[SYMBOLS:]],
}


@pytest.mark.parametrize("name", DISTORTIONS)
def test_the_file_comes_back(name):
    layers, stats = receive(CODE, DISTORTIONS[name](signal(CODE, DATA, EBN0_DB)))
    assert joined(layers) == DATA
    assert not stats.problems()


@pytest.mark.parametrize("ebn0_db", [3.9, 100])
@pytest.mark.parametrize("form", [bool, np.uint8, lambda bits: 0.2 * bits - 0.1])
def test_hard_bits(ebn0_db, form):
    bits = signal(CODE, DATA, ebn0_db) > 0
    layers, stats = receive(CODE, bits.astype(form) if isinstance(form, type) else form(bits))
    assert joined(layers) == DATA
    assert stats.ebn0_db == pytest.approx(ebn0_db, abs=1) if ebn0_db < 100 else stats.ebn0_db > 20


def test_it_follows_the_noise_as_it_drifts():
    clean = 2.0 * coded(CODE, DATA) - 1
    sigma = np.interp(np.arange(len(clean)), [0, len(clean) / 2, len(clean)], [0.1, 0.88, 0.3])
    assert joined(receive(CODE, clean + sigma * noise(len(clean)))[0]) == DATA


def test_fading_far_above_the_threshold_loses_nothing():
    symbols = Channel(12, LAYOUT.rate, seed=1, fading_block=700).process(coded(CODE, DATA))
    assert joined(receive(CODE, symbols)[0]) == DATA


def test_blind_estimation_costs_under_0_05_db():
    """The mean delay is a smooth measure of how hard decoding is."""
    data, rate = random_bytes(8 * Layout(Code()).frame_bytes), Layout(Code()).rate
    blind = receive(Code(), signal(Code(), data, 1.05))[1]
    known = receive(Code(), signal(Code(), data, 1.0), sigma=Channel(1.0, rate).sigma)[1]
    assert blind.layers_lost == 0
    assert blind.delay_layers_mean < known.delay_layers_mean


FAULTS = {
    "one deleted": lambda y, at: np.delete(y, at),
    "a layer deleted": lambda y, at: np.r_[y[:at], y[at + CODE.n :]],
    "inserted": lambda y, at: np.r_[y[:at], noise(777), y[at:]],
    "a layer repeated": lambda y, at: np.r_[y[:at], y[at - CODE.n :]],
    "inverted": lambda y, at: np.r_[y[:at], -y[at:]],
    "noise": lambda y, at: np.r_[y[:at], 2 * noise(5000), y[at + 5000 :]],
    "a long stretch of noise": lambda y, at: np.r_[y[:at], noise(3 * SYMBOLS), y[at:]],
}


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("rescue", [False, True])
def test_a_fault_harms_only_its_own_frame(name, rescue):
    symbols, harmed = signal(CODE, DATA, EBN0_DB), 0
    for place in (3100, 10_000, 60_000, 110_000, 121_000, 123_200, 130_000, SYMBOLS - 5001):
        layers, stats = receive(CODE, FAULTS[name](symbols, SYMBOLS + place), rescue=rescue)
        assert_honest(layers, stats, DATA)
        assert (len(joined(layers)), stats.streams) == (len(DATA), 1)
        assert all(start >= FRAME and end <= 2 * FRAME for start, end in stats.lost_ranges)
        harmed += bool(stats.lost_ranges)
    assert rescue or harmed >= 4


def test_a_late_start_decodes_from_the_first_whole_frame():
    layers, stats = receive(CODE, signal(CODE, DATA, EBN0_DB)[SYMBOLS + 999 :])
    assert joined(layers) == bytes(2 * FRAME) + DATA[2 * FRAME :]
    assert stats.lost_ranges == [[0, 2 * FRAME]]


@pytest.mark.parametrize("missing", [SYMBOLS // 4, SYMBOLS + 1])
def test_symbols_known_to_be_missing(missing):
    symbols, receiver, at = signal(CODE, DATA, EBN0_DB), Receiver(CODE), 60_000
    layers = receiver.process(symbols[:at]) + receiver.skip(missing) + receiver.process(symbols[at + missing :])
    assert_honest(layers + receiver.flush(), receiver.stats, DATA)
    assert receiver.stats.lost_ranges[-1][1] == FRAME * (1 + missing // SYMBOLS)
    assert layers[-1].position == 3 * SYMBOLS + LAYOUT.marker_length + 2 * CODE.n


FOREIGN = {
    "noise": lambda: noise(5_000_000),
    "complex noise": lambda: noise(4_000_000).view(np.complex64),
    "silence": lambda: np.zeros(500_000),
    "a constant": lambda: np.ones(500_000),
    "NaN": lambda: np.full(100_000, np.nan),
    "a tone": lambda: np.sin(0.3 * np.arange(500_000)),
    "any bit patterns": lambda: np.frombuffer(random_bytes(4_000_000), np.float32),
    "another code": lambda: signal(replace(CODE, seed=1), DATA, 10),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FOREIGN)
def test_nothing_comes_from_what_is_not_ours(name):
    layers, stats = receive(CODE, FOREIGN[name](), rescue=True)
    assert (layers, stats.problems()) == ([], ["no frame was found"])


@pytest.mark.parametrize(("code", "ebn0_db"), [(Code(), 0.5), (Code("R[8,1]", 256), -0.5)])
def test_markers_are_found_below_where_the_code_works(code, ebn0_db):
    layout = Layout(code)
    channel, bits = Channel(ebn0_db, layout.rate, seed=1), np.r_[noise(100) > 0, layout.markers[0]].astype(np.uint8)
    assert all(holds_marker(code, channel.process(bits)) for _ in range(500))
