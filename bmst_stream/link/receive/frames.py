"""Follows frames through the samples: finds each, decodes it, and finds the next when it fails."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from bmst_stream.coding.window import WindowDecoder
from bmst_stream.kernels.coding.window import DELAY, GIVE_UP_AFTER, STATUS, VERIFIED
from bmst_stream.kernels.link.demap import demap
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.assembler import Assembler, Row
from bmst_stream.link.receive.front_end import FrontEnd
from bmst_stream.link.receive.rescue import MAX_HELD_SYMBOLS, Placement, Rescuer, likely_lengths
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.link.receive.sync import Marker, MarkerFinder
from bmst_stream.link.receive.tape import Tape

_NEVER = 1 << 62


@dataclass(slots=True)
class _Frame:
    marker: Marker
    first: int  # the position of its first layer
    decided: int = 0  # layers so far
    unbroken: int = 0  # of those, how many were verified before the first that was not
    last_good: int = 0  # one past the last that was verified
    verified: int = 0
    held: dict[int, Row] = field(default_factory=dict)  # for the rescue
    overflowed: bool = False  # too much to hold, so there will be none


class FrameFollower:
    """Its output depends on the samples alone, never on how many had arrived when it ran."""

    def __init__(
        self,
        layout: Layout,
        tape: Tape,
        window: WindowDecoder,
        front_end: FrontEnd,
        assembler: Assembler,
        stats: ReceiverStats,
        rescuer: Callable[[], Rescuer] | None,
        clock: Callable[[], float] | None,
    ) -> None:
        self._layout, self._tape, self._window, self._front_end = layout, tape, window, front_end
        self._assembler, self._stats, self._rescuer, self._clock = assembler, stats, rescuer, clock
        self._n, self._marker_length = layout.code.n, layout.marker_length
        self._tail_symbols = layout.marker_length + layout.code.memory * layout.code.n
        self._stride = window.state.row_bytes
        self._finder = MarkerFinder(layout)
        self._recent: deque[bytes] = deque(maxlen=layout.code.memory if rescuer else 0)
        self.restart()

    def restart(self) -> None:
        """Look for a frame from the tape's start, with nothing carried over."""
        self._frame: _Frame | None = None
        self._decoding = False
        self._search = self._floor = self._boundary = self._tape.start
        self._follows_on = False  # whether the frame that ends at the boundary is the last one that was opened
        self._expected: int | None = None  # where the next frame should start

    @property
    def keep_from(self) -> int:
        if self._rescuer and not self._decoding:
            return min(self._search, self._oldest(self._search))
        if not self._decoding:
            return self._search
        assert self._frame
        return min(self._rewind(self._frame), self._rescue_floor(self._frame) if self._rescuer else _NEVER)

    def run(self, ending: bool) -> None:
        """Use up the tape. With `ending`, nothing more will come."""
        while self._decode(ending) if self._decoding else self._look(ending):
            pass

    def _decode(self, ending: bool) -> bool:
        frame, tape, window, demapper = self._frame, self._tape, self._window, self._front_end.state
        assert frame
        state = window.state
        count = demap.call(demapper.address, tape.address, tape.start, tape.end, window.batch, state.address)
        cut = ending and count < window.batch and not demapper.done
        if count or cut:
            if self._clock:
                began = self._clock()
                window.advance(count, cut)
                self._stats.decoder_seconds += self._clock() - began
            else:
                window.advance(count, cut)
            if produced := state.produced:
                self._collect(frame, produced)
        if demapper.done or cut or state.hopeless_run >= GIVE_UP_AFTER:
            self._stop_decoding(frame, ended=not window.failed and bool(demapper.in_tail))
            return True
        return count == window.batch

    def _collect(self, frame: _Frame, count: int) -> None:
        state, first, stride, taken = self._window.state, frame.decided, self._stride, 0
        rows, position = state.row_view[: count * stride].tobytes(), frame.first + first * self._n
        frame.decided += count
        if not state.unverified and frame.unbroken == first:
            frame.unbroken = frame.last_good = frame.verified = frame.decided
            self._recent.append(rows)
            if (taken := self._assembler.add_run(first, rows, stride, position)) == count:
                return
        for at in range(taken, count):
            bits = rows[at * stride : (at + 1) * stride]
            row = Row(first + at, bits, bits[STATUS], bits[DELAY], position + at * self._n)
            if row.status == VERIFIED and row.number >= frame.unbroken:
                frame.last_good = row.number + 1
                frame.verified += 1
                if frame.unbroken == row.number:
                    frame.unbroken += 1
                    self._recent.append(row.bits)
            if self._rescuer and row.number >= frame.unbroken and not frame.overflowed:
                frame.held[row.number] = row
                frame.overflowed = len(frame.held) * self._n > MAX_HELD_SYMBOLS
            else:
                self._release_held(frame)
                self._assembler.add(row)

    def _stop_decoding(self, frame: _Frame, ended: bool) -> None:
        self._decoding, length = False, self._front_end.state.length
        self._floor = self._rescue_floor(frame)
        if ended and (self._front_end.state.tail_seen or frame.last_good == length):
            tail = frame.first + length * self._n
            self._close(frame, tail, length)
        else:
            self._search = self._rewind(frame)

    def _rewind(self, frame: _Frame) -> int:
        """After a slip the next marker may have gone by already: look again from the last good layer."""
        return frame.first + max(frame.last_good, frame.decided - 4) * self._n

    def _rescue_floor(self, frame: _Frame) -> int:
        return frame.first + max(frame.unbroken * self._n, frame.decided * self._n - MAX_HELD_SYMBOLS)

    def _oldest(self, position: int) -> int:
        """The first sample that a rescue may use, if it starts at this position."""
        return max(self._floor, position - min(self._layout.frame_symbols + self._n, MAX_HELD_SYMBOLS))

    def _look(self, ending: bool) -> bool:
        tape, frame = self._tape, self._frame
        if self._expected is not None:
            if self._expected + self._marker_length <= tape.end:
                marker, self._expected = self._finder.at(tape, self._expected, accept=6.0), None
                if marker and not marker.is_tail:
                    return self._open(marker)
            elif not ending:
                return False
            self._expected = None
        # A failed frame whose tail marker never comes is closed once its longest form has gone by.
        overdue = _NEVER if frame is None else frame.marker.position + self._layout.frame_symbols + self._n
        marker, resume = self._finder.find(tape, self._search, overdue)
        awaits_tail = self._rescuer and not ending
        if awaits_tail and marker and marker.is_tail and marker.position + self._tail_symbols > tape.end:
            self._search = marker.position
            return False
        self._search = resume
        if marker and marker.is_tail:
            self._on_tail_marker(marker)
        elif marker:
            if frame:
                self._close_without_tail_marker(frame, marker.position)
            self._open(marker)
        elif frame and (ending or resume >= overdue):
            self._close_without_tail_marker(frame, min(tape.end, overdue))
        else:
            return False
        return True

    def _open(self, marker: Marker) -> bool:
        first = marker.position + self._marker_length
        self._begin(_Frame(marker, first), adjacent=marker.position == self._boundary)
        self._decoding, self._expected = True, None
        self._front_end.start(marker, self._tape.parts, first, self._layout.code.length)
        self._window.start(self._layout.code.length)
        return True

    def _begin(self, frame: _Frame, adjacent: bool) -> None:
        self._frame = frame
        self._recent.clear()
        self._stats.frames += 1
        self._assembler.open_frame(adjacent and self._follows_on)
        self._follows_on = True

    def _on_tail_marker(self, marker: Marker) -> None:
        """It ends the frame that failed or, for the rescue, one whose start was missed."""
        frame, tail, longest = self._frame, marker.position, self._layout.code.length
        estimate, slip = divmod(tail - (frame.first if frame else self._boundary + self._marker_length), self._n)
        aligned = not slip and 0 < estimate <= longest
        length = estimate if aligned and frame else None
        if self._rescuer:
            self._floor = self._oldest(tail)
            lengths = likely_lengths(estimate, aligned, frame.last_good + 1 if frame else 1, longest)
            guesses = (Placement(self._tape, self._floor, marker, tail, guess) for guess in lengths)
            length = place.length if (place := self._rescuer().first_fitting(guesses)) else length
        if frame is None:
            if length is None:
                self._floor, self._boundary = tail, tail + self._tail_symbols
                self._follows_on = False
                return
            frame = _Frame(marker, tail - length * self._n)
            self._begin(frame, adjacent=aligned and length == estimate)
        elif length is not None and not (aligned and length == estimate):
            self._part(frame)
        frame.marker = marker
        self._close(frame, tail, length)

    def _part(self, frame: _Frame) -> None:
        """After a slip, the tail may be a later frame's. What it yields must find its own place in the stream."""
        self._release_held(frame, frame.last_good)
        if frame.unbroken < frame.last_good:
            self._recent.clear()
        frame.unbroken = frame.last_good
        self._assembler.part_frame()

    def _close_without_tail_marker(self, frame: _Frame, end: int) -> None:
        """The tail marker was erased, or the frame was cut. `end` is the furthest that it can reach."""
        place, longest, search = None, self._layout.code.length, self._search
        if self._rescuer:
            estimate, slip = divmod(end - self._tail_symbols - frame.first, self._n)
            # Longest first: a layer that is mostly padding can pass for part of the tail.
            near_failure = range(frame.decided + self._window.state.delay + 1, frame.last_good, -1)
            lengths = dict.fromkeys([*([] if slip else [estimate]), longest, *near_failure])
            self._floor = self._oldest(end - self._marker_length)
            place = self._rescuer().first_fitting(
                Placement(self._tape, self._floor, frame.marker, frame.first + length * self._n, length)
                for length in lengths
                if frame.last_good < length <= min(longest, estimate)
            )
        self._close(frame, *((place.tail, place.length) if place else (None, None)))
        self._search, self._expected = search, None

    def _rescue(self, frame: _Frame, rescuer: Rescuer, tail: int, length: int) -> None:
        stride, recent = self._stride, b"".join(self._recent)
        for back in range(1, min(self._layout.code.memory, len(recent) // stride) + 1):
            bits = recent[len(recent) - back * stride :][:stride]
            frame.held[frame.unbroken - back] = Row(frame.unbroken - back, bits, VERIFIED, 0, -1)
        rescuer.rescue(Placement(self._tape, self._floor, frame.marker, tail, length), frame.held, frame.unbroken)
        rescued = (row for row in frame.held.values() if frame.unbroken <= row.number < length)
        frame.verified = min(frame.verified, frame.unbroken) + sum(row.status == VERIFIED for row in rescued)

    def _close(self, frame: _Frame, tail: int | None, length: int | None) -> None:
        if self._rescuer and tail is not None and length and frame.unbroken < length and not frame.overflowed:
            self._rescue(frame, self._rescuer(), tail, length)
        self._release_held(frame, length)
        self._stats.frames_lost += length is None or frame.verified < length
        self._assembler.close_frame(length, frame.unbroken if self._layout.code.memory else min(frame.unbroken, 1))
        self._frame, self._boundary = None, -_NEVER
        if tail is not None:
            self._search = self._floor = tail + 1
            self._expected = self._boundary = tail + self._tail_symbols

    def _release_held(self, frame: _Frame, length: int | None = None) -> None:
        for number in sorted(frame.held):
            if frame.unbroken <= number < (_NEVER if length is None else length):
                self._assembler.add(frame.held[number])
        frame.held.clear()
