"""The frame follower alone: samples in, states and events out."""

import numpy as np
import pytest

from bmst_stream.coding.choose import window_decoder
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.buffer import SampleBuffer
from bmst_stream.link.receive.estimation import LlrEstimator
from bmst_stream.link.receive.events import DecodedLayer, FrameClosed, FrameOpened, VerifiedRun
from bmst_stream.link.receive.frame_decoder import FrameDecoder
from bmst_stream.link.receive.frames import FrameFollower, State
from bmst_stream.link.receive.rescue.recovery import Recovery
from tests.support.signals import TINY, noise, random_bytes, signal

LAYOUT = Layout(TINY)
FRAME = LAYOUT.frame_symbols


class Bench:
    def __init__(self):
        self.events, self.buffer = [], SampleBuffer(4 * FRAME)
        window, recovery = window_decoder(TINY, 5, "fast", checked=True), Recovery(self.events.append)
        decoder = FrameDecoder(LAYOUT, self.buffer, LlrEstimator(LAYOUT, None, TINY.n), window, recovery.take)
        self.follower = FrameFollower(LAYOUT, self.buffer, decoder, recovery, self.events.append)

    def feed(self, samples):
        assert self.buffer.append(samples)
        self.follower.run(ending=False)
        return self.follower.state

    def frame_events(self):
        return [event for event in self.events if not isinstance(event, VerifiedRun | DecodedLayer)]


@pytest.fixture
def symbols():
    return signal(TINY, random_bytes(3 * LAYOUT.frame_bytes), 8)


def test_frames_that_follow_on(symbols):
    bench = Bench()
    states = [bench.feed(part) for part in (noise(1000), symbols[:2000], symbols[2000:FRAME], symbols[FRAME:][:400])]
    assert states == [State.SEARCHING, State.DECODING, State.EXPECTING, State.DECODING]
    assert bench.frame_events() == [FrameOpened(False), FrameClosed(24, 24), FrameOpened(True)]
    assert sum(event.count for event in bench.events if isinstance(event, VerifiedRun)) == 24


def test_a_failed_frame_stays_open_until_its_tail_marker(symbols):
    bench, symbols[3000:6000] = Bench(), 0
    assert (bench.feed(symbols[:10_000]), bench.frame_events()) == (State.SEARCHING, [FrameOpened(False)])
    assert bench.feed(symbols[10_000:FRAME]) is State.EXPECTING
    assert bench.events[-1].length == 24 > bench.events[-1].chained
    assert bench.feed(noise(1000)) is State.SEARCHING


def test_a_faint_marker_counts_only_where_one_is_due(symbols):
    """At seven deviations, noise would pass for a marker somewhere in every hour of a fast link."""
    faint = symbols[FRAME:][:2000].copy()
    faint[:320] = 2.0 * LAYOUT.markers[0] - 1
    faint[np.random.default_rng(1).permutation(320)[:95]] *= -1
    assert Bench().feed(np.r_[noise(1024), faint]) is State.SEARCHING
    assert Bench().feed(np.r_[symbols[:FRAME], faint]) is State.DECODING
