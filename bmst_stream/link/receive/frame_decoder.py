"""Decodes one frame forward from its start marker."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from bmst_stream.coding.window import WindowDecoder
from bmst_stream.kernels.coding.window import GIVE_UP_AFTER, STATUS, VERIFIED
from bmst_stream.kernels.link.demap import Demapper, demap
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.buffer import SampleBuffer
from bmst_stream.link.receive.estimation import LlrEstimator
from bmst_stream.link.receive.events import DecodedLayer, Listener, VerifiedRun
from bmst_stream.link.receive.sign_errors import COMPARED_LAYERS, SignErrors
from bmst_stream.link.receive.sync import Marker


@dataclass(slots=True)
class Frame:
    """A frame in the input, and how far its decoding has got."""

    marker: Marker
    first: int  # the position of its first layer
    decided: int = 0  # layers so far
    unbroken: int = 0  # of those, how many were verified before the first that was not
    last_good: int = 0  # one past the last that was verified


class Outcome(Enum):
    """How a frame's decoding stopped."""

    ENDED = auto()
    FAILED = auto()


class FrameDecoder:
    """Takes a frame's symbols from the buffer, turns them into LLRs, and gives the decoded layers to `emit`."""

    def __init__(
        self,
        layout: Layout,
        buffer: SampleBuffer,
        estimator: LlrEstimator,
        window: WindowDecoder,
        emit: Listener,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self._layout, self._buffer, self._estimator, self._window = layout, buffer, estimator, window
        self._emit, self._clock = emit, clock
        self._n, self._stride = layout.code.n, window.state.row_bytes
        self.seconds = 0.0  # in the window decoder, by the clock
        self.sign_errors = SignErrors(layout, estimator)
        self._demapper = Demapper(
            estimator=estimator.state,
            n=layout.code.n,
            memory=layout.code.memory,
            marker_length=layout.marker_length,
            tail_marker=2.0 * layout.markers[1] - 1,
            marker_symbols=layout.marker_length,
            scrambler=layout.scrambler.bits,
            scrambler_step=layout.scrambler.step,
            scrambler_period=layout.scrambler.period,
            branch_delays=layout.branch_delays,
            reach=buffer.reach,
        )
        self.note_input()

    @property
    def length(self) -> int:
        """The data layers of a frame that has ended."""
        return self._demapper.length

    def note_input(self) -> None:
        """Call this when the kind of samples in the buffer has changed."""
        self._demapper.given_llrs = self._buffer.holds_llrs
        if not self._buffer.holds_llrs:
            self._estimator.state.components = self._buffer.components

    def start(self, marker: Marker) -> Frame:
        demapper, frame = self._demapper, Frame(marker, marker.position + self._layout.marker_length)
        demapper.position, demapper.length = frame.first, self._layout.code.length
        demapper.index = demapper.in_tail = demapper.tail_seen = demapper.done = 0
        demapper.sign = -1 if marker.phase.real < 0 else 1
        # A spread signal has been estimated already, in the order of the air.
        if not self._layout.spread:
            self._estimator.restart(marker)
        self._window.start(self._layout.code.length)
        return frame

    def decode(self, frame: Frame, ending: bool) -> Outcome | None:
        """Go as far as the samples allow. None if the frame goes on beyond them."""
        buffer, window, demapper = self._buffer, self._window, self._demapper
        state = window.state
        while True:
            count = demap.call(demapper.address, buffer.address, buffer.start, buffer.end, window.batch, state.address)
            if count and state.arrived < COMPARED_LAYERS:
                self.sign_errors.note_received(state.arrived, window.llrs[: count * self._n])
            cut = ending and count < window.batch and not demapper.done
            if count or cut:
                self._advance(frame, count, cut)
            if demapper.done or cut or state.hopeless_run >= GIVE_UP_AFTER:
                return self._outcome(frame)
            if count < window.batch:
                return None

    def _outcome(self, frame: Frame) -> Outcome:
        demapper = self._demapper
        end_is_sure = demapper.tail_seen or frame.last_good == demapper.length
        return Outcome.ENDED if demapper.in_tail and end_is_sure and not self._window.failed else Outcome.FAILED

    def _advance(self, frame: Frame, count: int, cut: bool) -> None:
        if self._clock:
            began = self._clock()
            self._window.advance(count, cut)
            self.seconds += self._clock() - began
        else:
            self._window.advance(count, cut)
        if produced := self._window.state.produced:
            self._hand_on(frame, produced)

    def _hand_on(self, frame: Frame, count: int) -> None:
        state, first, stride = self._window.state, frame.decided, self._stride
        rows, position = state.row_view[: count * stride].tobytes(), frame.first + first * self._n
        frame.decided += count
        in_run = 0
        if frame.unbroken == first:
            in_run = _leading_verified(rows, stride) if state.unverified else count
        if in_run:
            frame.unbroken = frame.last_good = first + in_run
            run = VerifiedRun(first, rows[: in_run * stride], stride, position)
            if first < COMPARED_LAYERS:
                self.sign_errors.note_decoded(run)
            self._emit(run)
        for at in range(in_run, count):
            layer = DecodedLayer.of_row(first + at, rows[at * stride : (at + 1) * stride], position + at * self._n)
            if layer.verified:
                frame.last_good = layer.number + 1
            self._emit(layer)


def _leading_verified(rows: bytes, stride: int) -> int:
    statuses = rows[stride + STATUS :: stride]
    return len(statuses) - len(statuses.lstrip(bytes([VERIFIED])))
