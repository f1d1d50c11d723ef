"""Whatever happens to the samples, a verified layer is right, and a clean end means that all of them are."""

from dataclasses import replace

import numpy as np
import pytest

from bmst_stream import Channel, Receiver, Transmitter
from bmst_stream.link.layout import Layout
from tests.support.signals import (
    TINY,
    assert_honest,
    damaged,
    joined,
    random_bits,
    random_bytes,
    receive,
    sent_in_pieces,
    signal,
)


def assert_verified_is_right(layers, data):
    assert all(layer.data == data[layer.offset :][: len(layer.data)] for layer in layers if layer.verified)


@pytest.mark.parametrize("memory", [0, 1, 4])
@pytest.mark.parametrize("rescue", [False, True])
@pytest.mark.parametrize("options", [{}, {"continuous": True}, {"spread": 6}], ids=str)
def test_any_mix_of_faults(memory, rescue, options, rounds=25):
    code = replace(TINY, memory=memory)
    transmitter, receiver = Transmitter(code, **options), Receiver(code, rescue=rescue, spread=options.get("spread"))
    clean_ends = 0
    for seed in range(rounds):
        random = np.random.default_rng([seed, memory, rescue])
        data = random.bytes(random.integers(1, 3000))
        symbols = Channel(11 - memory, code.rate, seed).process(sent_in_pieces(transmitter, data, random))
        for _ in range(seed % 5):
            symbols = damaged(symbols, random, code.n)
        receiver.reset()
        layers = receiver.process(symbols) + receiver.flush()
        assert_verified_is_right(layers, data)
        if not receiver.stats.problems():
            clean_ends += 1
            for stream in range(receiver.stats.streams):
                assert joined(layer for layer in layers if layer.stream == stream) == data, seed
    assert 0 < clean_ends < rounds


@pytest.mark.parametrize("missing", [1, 3])
def test_a_frame_without_its_first_layer_is_not_placed_by_a_neighbour_that_is_not_its_own(missing):
    code = replace(TINY, memory=0, length=10)
    layout = Layout(code)
    data = random_bytes(5 * layout.frame_bytes)
    frames = np.split(signal(code, data, 14), layout.frame_symbols * np.arange(1, 6))
    frames[2][layout.marker_length :][: code.n] = 0
    whole, _ = receive(code, np.concatenate(frames))
    assert sum(layer.verified for layer in whole) == 49
    del frames[missing]
    layers, stats = receive(code, np.concatenate(frames))
    assert_verified_is_right(layers, data)
    assert (sum(layer.verified for layer in layers), bool(stats.problems())) == (30, True)


def test_layers_that_nothing_places_are_written_but_not_as_verified():
    code = replace(TINY, memory=0, length=10)
    layout = Layout(code)
    data = random_bytes(3 * layout.frame_bytes)
    frames = np.split(signal(code, data, 14), layout.frame_symbols * np.arange(1, 4))
    frames[2][layout.marker_length :][: code.n] = 0
    layers, _ = receive(code, np.r_[frames[0], frames[2]])
    assert [layer.verified for layer in layers] == [True] * 10 + [False] * 10


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("rescue", [False, True])
def test_whole_frames_missing_from_within_a_frame(continuous, rescue):
    layout = Layout(TINY)
    data = random_bytes(4 * layout.frame_bytes)
    symbols = signal(TINY, data, 9, continuous=continuous)
    for cut in range(0, layout.frame_symbols, 293):
        spliced = np.delete(symbols, np.s_[cut : cut + layout.frame_symbols])
        assert_honest(*receive(TINY, spliced, rescue=rescue), data)


def test_without_memory_such_a_splice_is_reported_once_the_next_frame_shows_it():
    code = replace(TINY, memory=0)
    layout = Layout(code)
    data, cut = random_bytes(3 * layout.frame_bytes), layout.marker_length + 7 * code.n
    _, stats = receive(code, np.delete(signal(code, data, 14), np.s_[cut : cut + layout.frame_symbols]))
    assert stats.lost_ranges == [[layout.start_of(1), 2 * layout.frame_bytes]]


@pytest.mark.parametrize("continuous", [False, True])
def test_without_memory_a_frame_that_lost_its_last_layer_is_not_placed_by_its_end(continuous):
    code = replace(TINY, memory=0, length=10)
    layout = Layout(code)
    data = random_bytes(3 * layout.frame_bytes)
    symbols = signal(code, data, 14, continuous=continuous)[layout.frame_symbols :]
    symbols[layout.marker_length :][: code.n] = 0
    whole = receive(code, symbols)[0]
    last = layout.marker_length + 9 * code.n
    shortened = receive(code, np.delete(symbols, np.s_[last : last + code.n]))[0]
    assert_verified_is_right(whole + shortened, data)
    assert [sum(layer.verified for layer in layers) for layers in (whole, shortened)] == [19, 10]


def test_the_rescue_does_not_join_two_frames_because_half_their_bytes_are_zero():
    layout = Layout(TINY)
    size = 4 * layout.frame_bytes
    data = (np.frombuffer(random_bytes(size), np.uint8) * random_bits(size, 2)).tobytes()
    symbols = signal(TINY, data, 9)
    for cut in range(0, layout.frame_symbols, 293):
        spliced = np.delete(symbols, np.s_[cut : cut + layout.frame_symbols])
        assert_honest(*receive(TINY, spliced, rescue=True), data)
