"""Decodes frames side by side, with the same result as one after the other.

The input is cut into stretches at start markers, and each goes to a chain of its own, on a thread. Nothing carries over
to a frame from before its start marker, so a stretch's events are right if the chain before it comes to that marker.
If it does not, as when a frame was cut short, the stretch's events are dropped, and that chain takes its samples over.
"""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from bmst_stream.kernels.link.search import SIGN_WORD
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.chain import FrameChain, forward_window
from bmst_stream.link.receive.estimation import LlrEstimator
from bmst_stream.link.receive.events import Event, Listener
from bmst_stream.link.receive.frames import State
from bmst_stream.link.receive.options import ReceiverOptions
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.link.receive.sync import Marker, MarkerFinder

STRETCH_SYMBOLS = 1 << 20  # at least, in whole frames
MOST_HELD_SYMBOLS = 1 << 26
_BATCH_LLRS = 1 << 19  # each return from a kernel may have to wait for the GIL
_PIECE = 1 << 17


def stretch_symbols(layout: Layout) -> int:
    return -(-STRETCH_SYMBOLS // layout.frame_symbols) * layout.frame_symbols


def useful_jobs(layout: Layout, jobs: int) -> int:
    """As many as there is room for."""
    return max(min(jobs, MOST_HELD_SYMBOLS // (stretch_symbols(layout) + layout.settings.spread_symbols) - 2), 1)


class Stretch:
    """A part of the input, with the chain that decodes it and the events that have come of it."""

    def __init__(self, layout: Layout, options: ReceiverOptions, air: LlrEstimator | None) -> None:
        self.events: list[Event] = []
        window = forward_window(layout.code, options, _BATCH_LLRS)
        self.chain = FrameChain(layout, options, window, air, self.events.append)
        self.buffer, self.follower = self.chain.buffer, self.chain.follower


class ParallelChains:
    """Stands in for one `FrameChain`. Its events come up to `jobs` + 2 stretches late, unless told to catch up."""

    piece = _PIECE

    def __init__(self, layout: Layout, options: ReceiverOptions, air: LlrEstimator | None, emit: Listener) -> None:
        self._layout, self._options, self._emit, self._air = layout, options, emit, air
        self._finder, self._length = MarkerFinder(layout), stretch_symbols(layout)
        self._threads: ThreadPoolExecutor | None = None
        self._running: deque[tuple[Stretch, Future[None]]] = deque()
        self._filling = Stretch(layout, options, air)
        self._spare: list[Stretch] = []
        self._work = ReceiverStats()
        self._cut_from = self._length  # where to look for the marker that ends the stretch being filled

    def take(self, samples: np.ndarray) -> None:
        stretch = self._filling
        stretch.chain.store(samples, stretch.follower.keep_from)
        if marker := self._next_start_marker():
            self._cut_at(marker)
        elif self._cut_from > stretch.follower.keep_from + 2 * self._length:
            self.catch_up()  # this is noise, or frames of another length, and must not pile up
        while self._running and (self._running[0][1].done() or len(self._running) > self._options.jobs):
            self._collect()

    def catch_up(self) -> None:
        """Give every event that one chain would have given by now."""
        while self._running:
            self._collect()
        self._filling.follower.run(False)
        self._hand_on(self._filling)
        buffer = self._filling.buffer
        self._cut_from = max(buffer.ready, buffer.start) + self._length // 2

    def expect(self, components: int, are_llrs: bool) -> None:
        self.catch_up()
        self._filling.chain.expect(components, are_llrs)

    def break_off(self, missing: int) -> None:
        self.catch_up()
        self._filling.chain.break_off(missing)
        self._hand_on(self._filling)
        self._cut_from = self._filling.buffer.end + self._length
        if self._threads:
            self._threads.shutdown()
            self._threads = None

    def update(self, stats: ReceiverStats) -> None:
        work = self._work
        stats.iterations, stats.decoder_seconds = work.iterations, work.decoder_seconds
        stats.ebn0_db = work.ebn0_db

    def _next_start_marker(self) -> Marker | None:
        buffer = self._filling.buffer
        # The chain may search in other words of signs than we do, and must have all of the one that holds the marker.
        limit = buffer.ready - self._layout.marker_length - SIGN_WORD
        while self._cut_from < limit:
            marker, self._cut_from = self._finder.find(buffer, self._cut_from, limit, ending=True)
            if marker and not marker.is_tail:
                return marker
        return None

    def _cut_at(self, marker: Marker) -> None:
        full = self._filling
        self._filling = following = (
            self._spare.pop() if self._spare else Stretch(self._layout, self._options, self._air)
        )
        following.buffer.restart_at(marker.position)
        following.chain.expect(full.buffer.components, full.buffer.holds_llrs)
        following.buffer.make_room(self._length + _PIECE, marker.position)
        following.chain.store(full.buffer.view(marker.position, full.buffer.end), marker.position)
        following.follower.take_over(marker)
        self._cut_from = marker.position + self._length
        full.follower.hand_over_at = marker.position
        self._running.append((full, self._start(full)))

    def _start(self, stretch: Stretch) -> Future[None]:
        self._threads = self._threads or ThreadPoolExecutor(self._options.jobs, "bmst-decoder")
        return self._threads.submit(stretch.follower.run, False)

    def _collect(self) -> None:
        stretch, job = self._running[0]
        job.result()
        self._running.popleft()
        self._hand_on(stretch)
        if stretch.follower.state is State.HANDED_OVER:
            self._spare.append(stretch)
        elif self._running:
            dropped, job = self._running.popleft()
            job.result()
            self._absorb(stretch, dropped)
            self._running.appendleft((stretch, self._start(stretch)))
        else:
            self._absorb(stretch, self._filling)
            self._filling = stretch

    def _absorb(self, stretch: Stretch, dropped: Stretch) -> None:
        samples = dropped.buffer.view(stretch.buffer.end, dropped.buffer.end)
        stretch.chain.store(samples, stretch.follower.keep_from)
        stretch.follower.hand_over_at = dropped.follower.hand_over_at

    def _hand_on(self, stretch: Stretch) -> None:
        for event in stretch.events:
            self._emit(event)
        stretch.events.clear()
        stretch.chain.update(self._work)
