"""Follows frames through the samples: finds each, has it decoded, and finds the next when it fails.

State          When                                    Next
SEARCHING      a start marker is found                 DECODING
               a tail marker is found                  AWAITING_TAIL
DECODING       the frame ends                          EXPECTING
               it fails                                SEARCHING, with the frame still open
AWAITING_TAIL  the recovery has the samples it needs   EXPECTING, or SEARCHING if there is no frame to close
EXPECTING      a start marker stands where it is due   DECODING
               none does                               SEARCHING

Where frames are decoded side by side, the start marker at `hand_over_at` leads to HANDED_OVER, and another follower
takes over there.
"""

from enum import Enum, auto

from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.buffer import SampleBuffer
from bmst_stream.link.receive.events import FrameClosed, FrameOpened, Listener
from bmst_stream.link.receive.frame_decoder import Frame, FrameDecoder, Outcome
from bmst_stream.link.receive.rescue.recovery import Recovery
from bmst_stream.link.receive.sync import WHERE_DUE, Marker, MarkerFinder

_NEVER = 1 << 62
_REWOUND_LAYERS = 4


class State(Enum):
    """What the follower is doing."""

    SEARCHING = auto()
    DECODING = auto()
    AWAITING_TAIL = auto()
    EXPECTING = auto()
    HANDED_OVER = auto()


class FrameFollower:
    """Turns samples into events. These depend on the samples alone, never on how many had arrived when it ran."""

    def __init__(
        self, layout: Layout, buffer: SampleBuffer, decoder: FrameDecoder, recovery: Recovery, emit: Listener
    ) -> None:
        self._layout, self._buffer, self._decoder, self._recovery, self._emit = layout, buffer, decoder, recovery, emit
        self._finder = MarkerFinder(layout)
        self._n, self._marker_length = layout.code.n, layout.marker_length
        self.restart()

    def restart(self) -> None:
        """Look for a frame from the buffer's start, with nothing carried over."""
        self._enter(State.SEARCHING)
        self._frame: Frame | None = None  # the one that is open
        self._tail_marker: Marker | None = None
        self._search = self._boundary = self._buffer.start  # a frame would start at the boundary if it followed on
        self._follows_on = False  # whether the frame that ends at the boundary is the last one that was opened
        self._recovery.forget_before(self._buffer.start)
        self.hand_over_at: int | None = None

    def take_over(self, marker: Marker) -> None:
        """Decode from the start marker at which another follower has opened a frame and handed over."""
        self.restart()
        self._start_decoding(marker)

    @property
    def keep_from(self) -> int:
        """The first sample that may still be needed."""
        decoding = self._frame if self.state is State.DECODING else None
        return self._recovery.keep_from(self._rewound(decoding) if decoding else self._search)

    def run(self, ending: bool) -> None:
        """Use up the buffer. With `ending`, nothing more will come."""
        while self._step(self, ending):
            pass

    def _enter(self, state: State) -> None:
        self.state, self._step = state, _STEPS[state]

    # Each step returns False when it must wait for more samples.

    def _searching(self, ending: bool) -> bool:
        frame = self._frame
        # A failed frame whose tail marker never comes is closed once its longest form has gone by.
        overdue = _NEVER if frame is None else frame.marker.position + self._layout.frame_symbols + self._n
        marker, self._search = self._finder.find(self._buffer, self._search, overdue, ending)
        if marker and marker.is_tail:
            self._tail_marker = marker
            self._enter(State.AWAITING_TAIL)
        elif marker:
            if frame:
                self._close_without_tail_marker(frame, marker.position)
            self._open_at(marker)
        elif frame and (ending or self._search >= overdue):
            self._close_without_tail_marker(frame, min(self._buffer.ready, overdue))
        else:
            return False
        return True

    def _decoding(self, ending: bool) -> bool:
        frame = self._frame
        assert frame
        outcome = self._decoder.decode(frame, ending)
        if outcome is None:
            return False
        if outcome is Outcome.ENDED:
            length = self._decoder.length
            self._close_at(frame, frame.first + length * self._n, length)
        else:
            self._search = self._rewound(frame)
            self._enter(State.SEARCHING)
        return True

    def _awaiting_tail(self, ending: bool) -> bool:
        """The tail marker ends the frame that failed or, for the rescue, one whose start was missed."""
        frame, marker = self._frame, self._tail_marker
        assert marker
        tail = marker.position
        if not ending and tail + self._recovery.tail_needed > self._buffer.ready:
            return False
        estimate, slip = divmod(tail - (frame.first if frame else self._boundary + self._marker_length), self._n)
        aligned = not slip and 0 < estimate <= self._layout.code.length
        length = self._recovery.length_by_tail(frame, marker, estimate, aligned)
        in_place = aligned and length == estimate
        if frame:
            if length and not in_place:
                self._recovery.part(frame)
            self._close_at(frame, tail, length)
        elif length:
            self._open(in_place)
            self._close_at(Frame(marker, tail - length * self._n), tail, length)
        else:
            self._recovery.forget_before(tail)
            self._boundary, self._follows_on = tail + self._layout.tail_symbols, False
            self._enter(State.SEARCHING)
        return True

    def _expecting(self, ending: bool) -> bool:
        marker = None
        if self._boundary + self._marker_length <= self._buffer.ready:
            marker = self._finder.at(self._buffer, self._boundary, WHERE_DUE)
        elif not ending:
            return False
        if marker and not marker.is_tail:
            self._open_at(marker)
        else:
            self._enter(State.SEARCHING)
        return True

    def _handed_over(self, ending: bool) -> bool:
        return False

    def _open_at(self, marker: Marker) -> None:
        self._open(marker.position == self._boundary)
        if marker.position == self.hand_over_at:
            self._enter(State.HANDED_OVER)
        else:
            self._start_decoding(marker)

    def _start_decoding(self, marker: Marker) -> None:
        self._frame, self._follows_on = self._decoder.start(marker), True
        self._recovery.forget_before(self._frame.first)
        self._enter(State.DECODING)

    def _open(self, at_boundary: bool) -> None:
        self._emit(FrameOpened(adjacent=at_boundary and self._follows_on))
        self._follows_on = True

    def _rewound(self, frame: Frame) -> int:
        """After a slip the next marker may have gone by already: look again from the last good layer."""
        return frame.first + max(frame.last_good, frame.decided - _REWOUND_LAYERS) * self._n

    def _close_at(self, frame: Frame, tail: int, length: int | None) -> None:
        self._close(frame, tail, length)
        self._search = tail + 1
        self._enter(State.EXPECTING)

    def _close_without_tail_marker(self, frame: Frame, end: int) -> None:
        """The tail marker was erased, or the frame was cut. `end` is the furthest that it can reach."""
        length = self._recovery.length_within(frame, end)
        self._close(frame, None if length is None else frame.first + length * self._n, length)

    def _close(self, frame: Frame, tail: int | None, length: int | None) -> None:
        self._recovery.finish(frame, tail, length)
        # Without memory, a layer says nothing of the one before it.
        self._emit(FrameClosed(length, frame.unbroken if self._layout.code.memory else min(frame.unbroken, 1)))
        self._frame = None
        self._boundary = -_NEVER if tail is None else tail + self._layout.tail_symbols


_STEPS = {
    State.SEARCHING: FrameFollower._searching,
    State.DECODING: FrameFollower._decoding,
    State.AWAITING_TAIL: FrameFollower._awaiting_tail,
    State.EXPECTING: FrameFollower._expecting,
    State.HANDED_OVER: FrameFollower._handed_over,
}
