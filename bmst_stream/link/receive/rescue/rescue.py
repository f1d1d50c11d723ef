"""Keeps the rest of a failed frame, finds where it ends, and has its gaps decoded from there."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from bmst_stream.kernels.coding.window import HOPELESS
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.buffer import SampleBuffer
from bmst_stream.link.receive.estimation import AirEstimator, LlrEstimator
from bmst_stream.link.receive.events import DecodedLayer, Event, FrameParted, Listener, VerifiedRun
from bmst_stream.link.receive.frame_decoder import Frame
from bmst_stream.link.receive.options import ReceiverOptions
from bmst_stream.link.receive.rescue.gaps import MAX_HELD_SYMBOLS, GapDecoder, Placement
from bmst_stream.link.receive.rescue.recovery import Recovery
from bmst_stream.link.receive.sync import Marker

_CLEAR_SIGN = 4.0  # standard deviations of a tail marker's correlation


class Rescue(Recovery):
    """Holds a frame's layers from its first failure until its end, and improves them before they go on."""

    def __init__(self, layout: Layout, options: ReceiverOptions, buffer: SampleBuffer, emit: Listener) -> None:
        super().__init__(emit)
        self.take = self._hold
        self._layout, self._options, self._buffer = layout, options, buffer
        self._n, self.tail_needed = layout.code.n, layout.tail_symbols
        self._floor = 0  # the first sample that is of any use
        self._recent: deque[VerifiedRun] = deque(maxlen=layout.code.memory)  # the known edge before a gap
        self._held: dict[int, DecodedLayer] = {}
        self._overflowed = False  # too much to hold, so this frame gets no rescue
        self._parted = False
        self._found: Placement | None = None

    def _hold(self, event: Event) -> None:
        if isinstance(event, VerifiedRun):
            self._recent.append(event)
            self._floor = event.position + event.count * self._n
        elif isinstance(event, DecodedLayer) and not self._overflowed:
            self._held[event.number] = event
            if len(self._held) * self._n > MAX_HELD_SYMBOLS:
                self._overflowed = True
                self._release(0, event.number + 1)
            return
        self._emit(event)

    def keep_from(self, position: int) -> int:
        return min(position, self._oldest(position))

    def forget_before(self, position: int) -> None:
        self._floor = position

    def length_by_tail(self, frame: Frame | None, marker: Marker, estimate: int, aligned: bool) -> int | None:
        tail, least = marker.position, frame.last_good + 1 if frame else 1
        lengths = _likely_lengths(estimate, aligned, least, self._layout.code.length)
        guesses = self._placements(marker, tail, tail + self.tail_needed, ((tail, length) for length in lengths))
        self._found = self._gaps.first_fitting(guesses)
        return self._found.length if self._found else super().length_by_tail(frame, marker, estimate, aligned)

    def length_within(self, frame: Frame, end: int) -> int | None:
        longest = self._layout.code.length
        estimate, slip = divmod(end - self.tail_needed - frame.first, self._n)
        # Longest first: a layer that is mostly padding can pass for part of the tail.
        near_failure = range(frame.decided + self._options.delay + 1, frame.last_good, -1)
        lengths = dict.fromkeys([*([] if slip else [estimate]), longest, *near_failure])
        possible = [length for length in lengths if frame.last_good < length <= min(longest, estimate)]
        if possible:
            ends = [(frame.first + length * self._n, length) for length in possible]
            guesses = self._placements(frame.marker, end - self._layout.marker_length, end, ends)
            self._found = self._gaps.first_fitting(guesses)
        return self._found.length if self._found else None

    def part(self, frame: Frame) -> None:
        self._release(frame.unbroken, frame.last_good)
        if frame.unbroken < frame.last_good:
            self._recent.clear()
        frame.unbroken, self._parted = frame.last_good, True
        super().part(frame)

    def finish(self, frame: Frame, tail: int | None, length: int | None) -> None:
        if tail is not None and length and frame.unbroken < length and not self._overflowed:
            self._rescue(frame, tail, length)
        self._release(frame.unbroken, self._layout.code.length if length is None else length)
        self._recent.clear()
        self._overflowed, self._parted, self._found = False, False, None
        if tail is not None:
            self._floor = tail + 1

    @cached_property
    def _gaps(self) -> GapDecoder:
        return GapDecoder(self._layout, self._options.delay, self._options.algorithm)

    def _oldest(self, position: int) -> int:
        """The first sample that a rescue may use, if it starts at this position."""
        return max(self._floor, position - min(self._layout.frame_symbols + self._n, MAX_HELD_SYMBOLS))

    def _rescue(self, frame: Frame, tail: int, length: int) -> None:
        held = self._held
        for run in self._recent:
            for at in range(max(frame.unbroken - self._layout.code.memory - run.number, 0), run.count):
                held[run.number + at] = run.after(at, self._n).first()
        end = tail + self.tail_needed
        for place in [self._found] if self._found else self._placements(frame.marker, tail, end, [(tail, length)]):
            if self._gaps.improve(place, held, frame.unbroken):
                self._release_in_parts(frame, place)
                return

    def _release_in_parts(self, frame: Frame, place: Placement) -> None:
        """Whole frames could be missing at a seam between rescued layers and earlier ones, with no slip to show it."""
        held, untied = self._held, self._gaps.untied(place, self._held, frame.last_good)
        has_start = not self._parted and (frame.last_good > 0 or (0 in held and held[0].status != HOPELESS))
        at_seam = False
        for number in range(frame.unbroken, place.length):
            at_seam = at_seam or (has_start and number in untied)
            if layer := held.get(number):
                if at_seam and layer.verified:
                    self._emit(FrameParted(slipped=False))
                    at_seam = False
                has_start = has_start or layer.verified
                self._emit(layer)
        held.clear()

    def _release(self, first: int, end: int) -> None:
        for number in sorted(self._held):
            if first <= number < end:
                self._emit(self._held[number])
        self._held.clear()

    def _placements(self, marker: Marker, near: int, end: int, ends: Iterable[tuple[int, int]]) -> Iterator[Placement]:
        """For each (tail, length) of a frame that ends `near` there, and by `end` at the latest."""
        floor = self._oldest(near)
        llrs = self._buffer if self._buffer.holds_llrs else self._estimated(floor, min(end, self._buffer.end))
        for tail, length in ends:
            for sign in self._signs(llrs, tail, marker):
                yield Placement(llrs, floor, sign, tail, length)

    def _estimated(self, start: int, end: int) -> SampleBuffer:
        """The samples as LLRs. They are read in any order later, but a carrier can only be followed forward."""
        start = min(max(start, self._buffer.start), end)
        estimator = AirEstimator(LlrEstimator(self._layout, self._options.sigma, self._n))
        llrs = SampleBuffer(end - start)
        llrs.restart_at(start)
        for at in range(start, end, 64 * self._n):
            llrs.append(estimator.process(self._buffer.view(at, min(at + 64 * self._n, end))))
        llrs.append(estimator.flush())
        return llrs

    def _signs(self, llrs: SampleBuffer, tail: int, marker: Marker) -> tuple[int, ...]:
        """Whether the signal is upright or inverted, by its tail marker if that is there."""
        votes = np.sign(np.nan_to_num(llrs.symbols(tail, self._layout.marker_length)))
        agreement = votes @ (2.0 * self._layout.markers[1] - 1)
        if abs(agreement) > _CLEAR_SIGN * np.sqrt(np.count_nonzero(votes)):
            return (1 if agreement > 0 else -1,)
        return (1, -1) if self._buffer.components == 2 else (1 if marker.phase.real > 0 else -1,)


def _likely_lengths(estimate: int, is_exact: bool, least: int, longest: int) -> Iterator[int]:
    """Lengths to try for a frame whose samples seem to hold `estimate` data layers, the likeliest first."""
    if is_exact and estimate != longest:
        yield estimate
    yield longest
    centre = min(max(estimate, least), longest)
    for distance in range(0 if is_exact else longest):
        yield from (length for length in (centre - distance, centre + distance + 1) if least <= length < longest)
