"""Fill keeps the signal going, and never shows in what is received."""

import numpy as np
import pytest

from bmst_stream import Channel, Code, ParameterError, Receiver, Transmitter
from bmst_stream.link.layout import Layout
from tests.support.signals import TINY, assert_honest, joined, random_bytes, receive

LAYOUT = Layout(TINY)


@pytest.mark.parametrize("spread", [0, 4])
@pytest.mark.parametrize("code", [TINY, Code(order=128, memory=2, length=5)])
def test_each_byte_leaves_within_a_window_and_every_frame_is_full(code, spread):
    transmitter, receiver = Transmitter(code, spread=spread, continuous=True), Receiver(code, spread=spread)
    layout, sent = transmitter.layout, 0
    assert receiver.process(bits := transmitter.fill(3 * code.length)) == []
    assert len(bits) == 3 * layout.frame_symbols
    for size in range(1, 3 * layout.layer_bytes):
        data = random_bytes(size, size)
        bits = np.append(transmitter.process(data), transmitter.fill(9 + code.default_delay + spread))
        assert joined(receiver.process(bits)) == data
        sent += len(bits)
    assert receiver.stats.frames <= 4 + sent // layout.frame_symbols
    assert receiver.process(transmitter.flush()) + receiver.flush() == []
    assert (receiver.stats.problems(), receiver.stats.streams) == ([], 1)


@pytest.mark.parametrize("rescue", [False, True])
def test_offsets_stay_exact_after_a_loss(rescue):
    transmitter, data = Transmitter(TINY, continuous=True), random_bytes(3000)
    parts = [(transmitter.process(data[at : at + 150]), transmitter.fill(at % 7)) for at in range(0, 3000, 150)]
    bits = np.concatenate([*(part for pair in parts for part in pair), transmitter.flush()])
    for start in range(0, len(bits) - 2 * LAYOUT.frame_symbols, 4001):
        symbols = Channel(8, LAYOUT.rate, start).process(bits)
        symbols[start : start + 5000] = 0
        layers, stats = receive(TINY, symbols, rescue=rescue)
        assert_honest(layers, stats, data)
        assert (len(joined(layers)), stats.streams) == (3000, 1)
        assert (not rescue) <= sum(end - start for start, end in stats.lost_ranges) < 2 * LAYOUT.frame_bytes
        assert not any(any(layer.data) for layer in layers if not layer.verified)


def test_losing_only_fill_loses_nothing():
    transmitter = Transmitter(TINY, continuous=True)
    parts = [transmitter.process(b"before"), transmitter.fill(100), transmitter.process(b"after"), transmitter.flush()]
    symbols = Channel(8, LAYOUT.rate, 1).process(np.concatenate(parts))
    symbols[20_000:40_000] = 0
    layers, stats = receive(TINY, symbols)
    assert (joined(layers), stats.problems()) == (b"beforeafter", [])


def test_a_restarted_transmitter_is_a_new_stream_even_without_its_first_layers():
    first, second = Transmitter(TINY, continuous=True), Transmitter(TINY, continuous=True)
    old = np.append(first.process(random_bytes(500, 1)), first.fill(40))
    new = np.concatenate(
        [second.process(random_bytes(100, 2)), second.fill(40), second.process(b"new"), second.flush()]
    )
    layers, stats = receive(TINY, np.append(old, new[6000:]), rescue=True)
    assert (stats.streams, joined(layer for layer in layers if layer.stream)) == (2, bytes(100) + b"new")


def test_fill_must_be_asked_for():
    with pytest.raises(ParameterError, match="continuous=True"):
        Transmitter(TINY).fill()
