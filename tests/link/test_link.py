"""Bytes come back exactly, or the receiver says which did not."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bmst_stream import Channel, Code, ParameterError, Receiver, Transmitter
from bmst_stream.codes.presets import preset_data
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.placing.stream import MAX_FILL_BYTES
from bmst_stream.link.receive.stats import MAX_LOST_RANGES, ReceiverStats
from tests.support.signals import SHORT_FRAMES, assert_honest, coded, joined, random_bytes, receive, signal

LAYOUT = Layout(SHORT_FRAMES)
FRAME, LAYER = LAYOUT.frame_bytes, LAYOUT.layer_bytes


@pytest.mark.parametrize("edge", [1, LAYER - 8, 2 * LAYER - 8, FRAME - LAYER, FRAME, FRAME + LAYER - 8, 3 * FRAME])
def test_lengths_at_every_edge(edge):
    for size in (edge - 1, edge, edge + 1):
        data = random_bytes(size)
        layers, stats = receive(SHORT_FRAMES, signal(SHORT_FRAMES, data, 2.5))
        assert joined(layers) == data
        assert all(layer.verified for layer in layers)
        assert (stats.problems(), stats.payload_bits) == ([], 8 * size)


@pytest.mark.filterwarnings("ignore::bmst_stream.FallbackWarning")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.builds(
        Code,
        basic=st.sampled_from(["R[2,1]", "R[3,1]", "SPC[3,2]", "Hamming[7,4]"]),
        order=st.sampled_from([128, 131, 192]),
        memory=st.integers(0, 5),
        length=st.integers(1, 9),
    ),
    st.lists(st.binary(max_size=90) | st.sampled_from([b"\x80", b"\x80\0\0", bytes(40)]), max_size=5),
    st.integers(0, 7),
)
def test_any_code_carries_any_bytes_with_frames_ended_anywhere(code, pieces, delay):
    transmitter, receiver, sent, received = Transmitter(code), Receiver(code, delay), b"", b""
    for piece in pieces:
        sent += piece
        received += joined(receiver.process(np.append(transmitter.process(piece), transmitter.end_frame())))
        assert received == sent
        assert not transmitter.holding
    assert receiver.process(transmitter.flush()) + receiver.flush() == []
    assert not receiver.stats.problems()


@pytest.mark.parametrize("byte", [0, 255])
def test_constant_data_gives_no_constant_run(byte):
    bits = coded(Code(), bytes([byte]) * 100_000)
    assert abs(bits.mean() - 0.5) < 0.02
    assert np.diff(np.flatnonzero(np.diff(bits))).max() < 40


def test_layers_leave_early_and_never_later_than_the_delay():
    data = random_bytes(Layout(Code()).frame_bytes)
    symbols, receiver, delays = signal(Code(), data, 1.5), Receiver(Code()), []
    receiver.process(symbols[:256])
    for arrived, layer in enumerate(symbols[256:].reshape(-1)[: 392 * 3072].reshape(392, -1)):
        for released in receiver.process(layer):
            assert released.delay == arrived - len(delays)
            delays.append(released.delay)
        assert len(delays) > arrived - 9
    assert np.mean(delays) < 5.2


def test_nothing_is_lost_at_1_0_db_and_0_2_db_would_show():
    data = random_bytes(30 * Layout(Code()).frame_bytes)
    layers, stats = receive(Code(), signal(Code(), data, 1.0))
    assert joined(layers) == data
    assert stats.ebn0_db == pytest.approx(1.0, abs=0.1)
    layers, stats = receive(Code(), signal(Code(), data, 0.8))
    assert stats.frames_lost
    assert_honest(layers, stats, data)


@pytest.mark.parametrize("name", preset_data())
def test_each_preset_works_0_1_db_below_its_listed_level_and_0_2_db_less_would_show(name):
    code, ebn0_db = Code.preset(name), preset_data()[name].measured["ebn0_db"] - 0.1
    data = random_bytes(max(Layout(code).frame_bytes, 3 * 10**9 // code.k))
    listed, below = (receive(code, signal(code, data, ebn0_db - loss)) for loss in (0, 0.2))
    assert listed[1].layers_lost <= 1 < below[1].layers_lost
    assert_honest(*below, data)


@pytest.mark.parametrize("ebn0_db", [-2, 0.5, 1.2])
@pytest.mark.parametrize("rescue", [False, True])
def test_failing_frames_keep_their_place_and_are_never_passed_as_good(ebn0_db, rescue):
    data = random_bytes(8 * FRAME + 1000)
    layers, stats = receive(SHORT_FRAMES, signal(SHORT_FRAMES, data, ebn0_db), rescue=rescue)
    assert stats.layers_lost
    assert 0 <= len(joined(layers)) - len(data) < 2 * LAYER
    assert_honest(layers, stats, data)


@pytest.mark.parametrize("algorithm", ["fast", "exact"])
def test_a_layer_that_fails_its_checksum_is_written_as_the_best_guess(algorithm):
    code = Code(memory=1, length=40)
    data = random_bytes(3 * Layout(code).frame_bytes)
    layers, stats = receive(code, signal(code, data, 3.0), algorithm=algorithm)
    assert_honest(layers, stats, data)
    assert stats.layers_lost > 60
    wrong = np.frombuffer(joined(layers)[: len(data)], np.uint8) ^ np.frombuffer(data, np.uint8)
    assert np.unpackbits(wrong).mean() < 0.01


def test_a_splice_that_every_layer_passes_is_caught_by_the_whole_streams_checksum():
    first, second = (coded(SHORT_FRAMES, random_bytes(2 * FRAME, seed)) for seed in (1, 2))
    _, stats = receive(SHORT_FRAMES, np.append(first[: LAYOUT.frame_symbols], second[LAYOUT.frame_symbols :]))
    assert stats.lost_ranges == [[0, 2 * FRAME]]
    assert any("whole stream" in problem for problem in stats.problems())


@pytest.mark.parametrize("cut", [None, LAYOUT.frame_symbols, LAYOUT.frame_symbols + 50_000])
def test_a_restarted_transmitter_is_a_new_stream(cut):
    first, second = random_bytes(2 * FRAME, 1), random_bytes(FRAME + 9, 2)
    layers, stats = receive(SHORT_FRAMES, np.append(coded(SHORT_FRAMES, first)[:cut], coded(SHORT_FRAMES, second)))
    assert joined(layer for layer in layers if layer.stream == 1) == second
    assert first.startswith(joined(layer for layer in layers if layer.stream == 0 and layer.verified))
    assert (stats.streams, bool(stats.problems())) == (2, cut is not None)


@pytest.mark.parametrize("symbols", [400, 40_000, LAYOUT.frame_symbols - 5000, LAYOUT.frame_symbols + 100_000])
@pytest.mark.parametrize("rescue", [False, True])
def test_a_cut_stream_gives_what_it_can_and_says_so(symbols, rescue):
    data = random_bytes(3 * FRAME)
    layers, stats = receive(SHORT_FRAMES, signal(SHORT_FRAMES, data, 4)[:symbols], rescue=rescue)
    assert_honest(layers, stats, data)
    assert any("cut short" in problem for problem in stats.problems())
    frames, rest = divmod(symbols, LAYOUT.frame_symbols)
    assert sum(layer.verified for layer in layers) >= 40 * frames + min(rest // 3072 - 4, 40)


def test_a_gap_beyond_the_limit_is_reported_but_not_filled():
    transmitter, data = Transmitter(SHORT_FRAMES), random_bytes(500)
    transmitter._offset = start = MAX_FILL_BYTES + 1
    layers, stats = receive(SHORT_FRAMES, np.append(transmitter.process(data), transmitter.flush()))
    assert (layers[0].offset, joined(layers), stats.lost_ranges) == (start, data, [[0, start]])
    assert any("too many to fill" in problem for problem in stats.problems())


def test_the_list_of_losses_is_bounded_and_still_covers_them():
    stats = ReceiverStats()
    for start in range(0, 10 * (MAX_LOST_RANGES + 5), 10):
        stats.lose(start, start + 1)
    assert len(stats.lost_ranges) == MAX_LOST_RANGES
    assert stats.lost_ranges[-1] == [10 * (MAX_LOST_RANGES - 1), start + 1]


@pytest.mark.parametrize(("ebn0_db", "rescue"), [(3, False), (-1, False), (-1, True), (-30, True)])
def test_memory_does_not_grow_with_the_stream(ebn0_db, rescue):
    transmitter, receiver = Transmitter(SHORT_FRAMES), Receiver(SHORT_FRAMES, rescue=rescue)
    channel, data, sizes = Channel(ebn0_db, LAYOUT.rate, seed=1), random_bytes(FRAME), []
    for frames in (5, 10, 60):
        for _ in range(frames):
            receiver.process(channel.process(transmitter.process(data)))
        tracemalloc.start()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 100_000


def test_unusable_input_is_refused():
    with pytest.raises(ParameterError, match="at least 128"):
        Transmitter(Code(order=64))
    for wrong in ("text", [1, 2], np.ones(3)):
        with pytest.raises(ParameterError, match="takes bytes"):
            Transmitter(Code()).process(wrong)
    for wrong in (b"1234", "text", 1.0, np.array([127, 128], np.uint8)):
        with pytest.raises(ParameterError, match="symbols"):
            Receiver(Code()).process(wrong)
