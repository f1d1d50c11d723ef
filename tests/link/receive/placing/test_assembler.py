"""The assembler alone: events in, a stream out."""

import hashlib

import pytest

from bmst_stream.kernels.coding.window import DOUBTFUL, HOPELESS, VERIFIED
from bmst_stream.link.layout import FILL, FULL, KIND_SHIFT, LAST, STEADY, Layout
from bmst_stream.link.receive.events import DecodedLayer, FrameClosed, FrameOpened, FrameParted
from bmst_stream.link.receive.placing import continuous_frame, packed_frame
from bmst_stream.link.receive.placing.assembler import Assembler, State
from bmst_stream.link.receive.placing.stream import OrderedStream
from bmst_stream.link.receive.stats import ReceiverStats
from tests.support.signals import SHORT_FRAMES, TINY, random_bytes

LAYOUT = Layout(SHORT_FRAMES)
SIZE, DATA = LAYOUT.layer_bytes, random_bytes(5000)
FOLLOWS, APART = FrameOpened(adjacent=True), FrameOpened(adjacent=False)
THREE = LAYOUT.start_of(3)


def layer(number, frame_offset=0, status=VERIFIED, kind=FULL, payload=None):
    head = b"" if number else frame_offset.to_bytes(8, "big")
    payload = payload or head + DATA[frame_offset + LAYOUT.start_of(number) :]
    return DecodedLayer(number, payload[:SIZE].ljust(SIZE, b"\0") + bytes([kind << KIND_SHIFT]), status, 0, 0)


def first_frame():
    return APART, layer(0), layer(1), layer(2), FrameClosed(3, 3)


class Bench:
    def __init__(self):
        self.stats = ReceiverStats()
        self.stream = OrderedStream(LAYOUT, 9, self.stats)
        self.assembler = Assembler(LAYOUT, self.stream, self.stats)

    def take(self, *events):
        """The offset of each layer that comes out, and whether it is verified."""
        for event in events:
            self.assembler.take(event)
        layers = self.stream.take()
        assert all(out.data == DATA[out.offset :][: len(out.data)] for out in layers if out.verified)
        return [(out.offset, out.verified) for out in layers]


def test_its_states():
    bench, states = Bench(), []
    for event in (APART, layer(0), FrameParted(slipped=True), layer(5), FrameClosed(6, 1)):
        bench.take(event)
        states.append(bench.assembler.state)
    assert states == [State.OPENED, State.PLACING, State.OPENED, State.PLACING, State.BETWEEN]
    assert (bench.stats.frames, bench.stats.frames_lost) == (1, 1)


@pytest.mark.parametrize(("next_offset", "placed"), [(2 * THREE, True), (3 * THREE, False)])
def test_layers_wait_for_an_offset_that_agrees_with_the_frame_before(next_offset, placed):
    bench = Bench()
    bench.take(*first_frame())
    assert bench.take(FOLLOWS, layer(0, THREE, HOPELESS), layer(1, THREE), layer(2, THREE), FrameClosed(3, 0)) == []
    verified = [offset for offset, good in bench.take(FOLLOWS, layer(0, next_offset)) if good]
    assert verified == [THREE + LAYOUT.start_of(1), THREE + LAYOUT.start_of(2)] * placed + [next_offset]


@pytest.mark.parametrize(
    ("opening", "status", "placed"), [(FOLLOWS, VERIFIED, 1), (APART, VERIFIED, 0), (FOLLOWS, DOUBTFUL, 0)]
)
def test_the_end_of_a_frame_is_placed_only_by_its_neighbour_and_a_last_layer_of_sure_size(opening, status, placed):
    bench = Bench()
    bench.take(APART, layer(1), layer(2, status=status), FrameClosed(3, 0))
    assert sum(good for _, good in bench.take(opening, layer(0, THREE))) == 2 * placed + 1


@pytest.mark.parametrize(("error", "verified"), [(0, [False, True]), (1, [False, False]), (7, [])])
def test_a_doubtful_offset_makes_its_frame_sure_only_if_it_is_just_what_was_expected(error, verified):
    bench = Bench()
    bench.take(*first_frame())
    doubtful = layer(0, THREE ^ error, DOUBTFUL)
    assert [good for _, good in bench.take(FOLLOWS, doubtful, layer(1, THREE))] == verified


def test_what_waits_is_bounded(monkeypatch):
    monkeypatch.setattr(packed_frame, "MOST_WAITING_BYTES", 5 * SIZE)
    assert Bench().take(APART, *map(layer, range(1, 6))) == []
    assert [good for _, good in Bench().take(APART, *map(layer, range(1, 7)))] == [False] * 7


def fill(number, offset):
    return layer(number, kind=FILL, payload=offset.to_bytes(8, "big") + b"\x80")


def test_after_a_loss_among_fill_layers_wait_for_one_that_states_its_offset(monkeypatch):
    events = APART, fill(0, 0), layer(1, status=DOUBTFUL), *(layer(at, 8 - 2 * SIZE, kind=STEADY) for at in (3, 4, 5))
    bench = Bench()
    assert bench.take(*events) == []
    assert bench.take(fill(6, 4 * SIZE)) == [(0, False), (SIZE, True), (2 * SIZE, True), (3 * SIZE, True)]
    monkeypatch.setattr(continuous_frame, "MOST_WAITING_BYTES", 2 * SIZE)
    assert [good for _, good in Bench().take(*events, fill(6, 4 * SIZE))] == [False, False, False, True]


@pytest.mark.parametrize(("hashed", "clean"), [(DATA[:THREE], True), (DATA[1 : THREE + 1], False)])
def test_the_digest_decides_a_clean_end(hashed, clean):
    bench = Bench()
    bench.take(
        *first_frame()[:-1], layer(3, kind=LAST, payload=THREE.to_bytes(8, "big") + hashlib.sha256(hashed).digest())
    )
    assert (not bench.stats.problems()) == clean


def test_a_frame_whose_last_layers_are_missing_is_not_placed_by_its_end():
    bench = Bench()
    bench.take(APART, layer(1), FrameClosed(3, 0))
    assert [offset for offset, good in bench.take(FOLLOWS, layer(0, THREE)) if good] == [THREE]


@pytest.mark.parametrize(("opening", "length", "placed"), [(FOLLOWS, 3, 2), (APART, 3, 0), (FOLLOWS, 4, 0)])
def test_steady_layers_are_placed_by_the_next_frame_only_if_they_reach_it(opening, length, placed):
    bench = Bench()
    bench.take(APART, layer(1, kind=STEADY), layer(2, kind=STEADY), FrameClosed(length, 0))
    assert sum(good for _, good in bench.take(opening, layer(0, THREE, kind=STEADY))) == placed + 1


def test_an_offset_that_has_gone_by_begins_another_stream():
    bench = Bench()
    bench.take(*first_frame())
    assert bench.take(APART, layer(0, SIZE)) == [(0, False), (SIZE, True)]
    assert bench.stats.streams == 2


def test_a_stream_with_only_a_part_of_its_digest_has_not_ended():
    small, stats = Layout(TINY), ReceiverStats()
    stream = OrderedStream(small, 9, stats)
    stream.open_stream()
    stream.sent_digest = hashlib.sha256().digest()[-18:]
    stream.close_stream(0)
    assert (stats.streams, stats.streams_ended) == (1, 0)
