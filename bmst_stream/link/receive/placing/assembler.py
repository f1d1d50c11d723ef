"""Works out where each decoded layer lies in the stream, and how much of it is data.

Nothing can be taken back from a pipe. So a layer whose place or size is in doubt waits until a later
one settles it, and only if none does is it written where it most likely belongs.

State     When                                  Next
BETWEEN   a frame is opened                     OPENED
OPENED    its first layer comes, or it closes   PLACING, once the frame before it has been settled
PLACING   it is parted                          OPENED, for the rest of it
          it is closed                          BETWEEN
"""

from enum import Enum, auto

from bmst_stream.kernels.coding.window import HOPELESS
from bmst_stream.link.layout import FILL, LAST, STEADY, Layout
from bmst_stream.link.receive.events import DecodedLayer, Event, FrameClosed, FrameOpened, FrameParted, VerifiedRun
from bmst_stream.link.receive.placing.continuous_frame import ContinuousFrame
from bmst_stream.link.receive.placing.fields import LayerFields
from bmst_stream.link.receive.placing.packed_frame import PackedFrame, Place
from bmst_stream.link.receive.placing.stream import OrderedStream
from bmst_stream.link.receive.stats import ReceiverStats

_MOST_WRONG_OFFSET_BITS = 2  # in a first layer that is not verified, for it to be put where it was expected


class State(Enum):
    """Where the assembler is in a frame."""

    BETWEEN = auto()
    OPENED = auto()
    PLACING = auto()


class Assembler:
    """Turns the frame follower's events into a stream."""

    def __init__(self, layout: Layout, stream: OrderedStream, stats: ReceiverStats) -> None:
        self._layout, self._stream, self._stats = layout, stream, stats
        self._fields = LayerFields(layout.layer_bytes)
        self.state = State.BETWEEN
        self._opening: FrameOpened | FrameParted = FrameOpened(adjacent=False)
        self._frame: PackedFrame | ContinuousFrame | None = None  # the last that was begun
        self._continuous = False  # by the last verified layer
        self._verified = 0  # layers of this frame
        self._length_is_sure = False  # of the last frame that was closed

    def take(self, event: Event) -> None:
        match event:
            case VerifiedRun():
                self._add_run(event)
            case DecodedLayer():
                self._add(event)
            case FrameOpened():
                self._stats.frames += 1
                self._verified = 0
                self.state, self._opening = State.OPENED, event
            case FrameParted():
                self._begun(None)
                self.state, self._opening = State.OPENED, event
            case FrameClosed():
                self._begun(None).close(event)
                # Without memory there is no tail to show that the layer before the tail marker was the last one sent.
                self._length_is_sure = self._layout.code.memory > 0 or event.length == self._layout.code.length
                self._stats.frames_lost += event.length is None or self._verified < event.length
                self.state = State.BETWEEN

    def finish(self) -> None:
        """The input has ended."""
        if self._frame and self._stream.is_open:
            self._frame.settle(None, adjacent=False)
        self._frame, self._continuous = None, False
        self._stream.abandon_stream()

    def _add_run(self, run: VerifiedRun) -> None:
        while run.rows:
            # A frame's first layer needs working out, and so does any that is not full.
            taken = self._frame.add_run(run) if run.number and self._frame else 0
            self._verified += taken
            if taken * run.stride == len(run.rows):
                return
            if not taken:
                self._add(run.first())
            run = run.after(taken or 1, self._layout.code.n)

    def _add(self, layer: DecodedLayer) -> None:
        self._verified += layer.verified
        is_digest = layer.verified and self._fields.is_digest(layer)
        if layer.verified and not is_digest:
            self._continuous = self._fields.kind(layer) in (STEADY, FILL)
        frame = self._begun(layer)
        if not self._stream.is_open:
            return
        if is_digest:
            self._add_digest(frame, layer)
            return
        if self._continuous != isinstance(frame, ContinuousFrame):
            frame = self._frame = self._new_frame(None)
        frame.add(layer)

    def _add_digest(self, frame: PackedFrame | ContinuousFrame, layer: DecodedLayer) -> None:
        length = self._fields.offset(layer)
        frame.end_data(layer.number, length)
        self._stream.fill_to(length)
        self._stream.sent_digest += self._fields.after_offset(layer)
        if self._fields.kind(layer) == LAST:
            self._stream.close_stream(length)

    def _begun(self, first: DecodedLayer | None) -> PackedFrame | ContinuousFrame:
        """The frame at hand. The first layer to come gives it its offset, and settles the frame before it."""
        if self.state is not State.PLACING or self._frame is None:
            previous = self._frame if self._stream.is_open else None
            if first and first.number == 0 and first.verified:
                self._frame = self._begin_at(self._fields.offset(first), previous)
            else:
                self._frame = self._begin_in_doubt(first, previous)
            self.state = State.PLACING
        return self._frame

    def _begin_at(self, offset: int, previous: PackedFrame | ContinuousFrame | None) -> PackedFrame | ContinuousFrame:
        stream, adjacent = self._stream, self._is_adjacent()
        # Frames that hold only a part of the digest, or only fill, leave an empty stream at offset 0.
        still_empty = stream.sent_digest or (isinstance(previous, ContinuousFrame) and not stream.offset)
        restarts = offset < stream.verified_end or (offset == 0 and not still_empty)
        if previous:
            previous.settle(None if restarts else offset, adjacent and self._length_is_sure)
            if adjacent and previous.end != offset:
                previous.doubt()
        if restarts or not stream.is_open:
            stream.open_stream()
        frame = self._new_frame(offset)
        if isinstance(frame, PackedFrame):
            frame.put_at(offset, Place.SURE)
        return frame

    def _begin_in_doubt(
        self, first: DecodedLayer | None, previous: PackedFrame | ContinuousFrame | None
    ) -> PackedFrame | ContinuousFrame:
        likely_offset, expected = None, 0 if previous is None else None
        if previous:
            if isinstance(self._opening, FrameParted):
                likely_offset = previous.likely_offset
            previous.settle(None, adjacent=False)
            expected = previous.end
            if self._is_adjacent() and previous.end_is_sure:
                likely_offset = expected
        if not self._stream.is_open:
            self._stream.open_stream()
        frame = self._new_frame(likely_offset)
        is_legible = first is not None and first.number == 0 and first.status != HOPELESS
        if first and is_legible and expected is not None and isinstance(frame, PackedFrame):
            wrong_bits = (self._fields.offset(first) ^ expected).bit_count()
            if wrong_bits <= _MOST_WRONG_OFFSET_BITS:
                frame.put_at(expected, Place.GUESSED if wrong_bits else Place.SURE)
        return frame

    def _is_adjacent(self) -> bool:
        return isinstance(self._opening, FrameOpened) and self._opening.adjacent

    def _new_frame(self, likely_offset: int | None) -> PackedFrame | ContinuousFrame:
        if self._continuous:
            return ContinuousFrame(self._layout, self._stream)
        slipped = isinstance(self._opening, FrameParted) and self._opening.slipped
        return PackedFrame(self._layout, self._stream, likely_offset, slipped)
