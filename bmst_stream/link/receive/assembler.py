"""Works out where each decoded layer lies in the stream, and how much of it is data.

Nothing can be taken back from a pipe. So a layer whose place or size is in doubt waits until a later
one settles it, and only if none does is it written where it most likely belongs.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from bmst_stream.kernels.coding.window import DOUBTFUL, HOPELESS, VERIFIED
from bmst_stream.link.layout import (
    DIGEST,
    DIGEST_BYTES,
    FULL,
    KIND_SHIFT,
    LAST,
    OFFSET_BYTES,
    PADDING_MARK,
    SHORT,
    Layout,
)
from bmst_stream.link.receive.output import Output

_MOST_WAITING_BYTES = 1 << 24


class Row(NamedTuple):
    """A decoded layer, with its trailer."""

    number: int  # its index in the frame
    bits: bytes
    status: int
    delay: int
    position: int


@dataclass(slots=True)
class _Frame:
    adjacent: bool  # it starts just where the frame before it ended
    begun: bool = False
    base: int | None = None  # the offset of its first byte
    sure: bool = False
    likely_base: int | None = None
    parted: bool = False  # it is the rest of a frame in which samples slipped
    waiting: list[Row] = field(default_factory=list)
    length: int | None = None  # data layers, once its end has been seen
    last_written: int = -1  # the index of the last layer dealt with
    end: int | None = None  # the offset that it ends at, if no more layers follow
    end_sure: bool = False
    unproven: int | None = None  # from this offset on, its layers could as well be a later frame's


class Assembler:
    def __init__(self, layout: Layout, output: Output) -> None:
        self._layout, self._size, self._output = layout, layout.layer_bytes, output
        self._n = layout.code.n
        self._frame: _Frame | None = None
        self._previous: _Frame | None = None
        self._digest = b""

    def open_frame(self, adjacent: bool) -> None:
        self._previous, self._frame = self._frame, _Frame(adjacent)

    def part_frame(self) -> None:
        """The layers still to come are probably this frame's, but only a later offset can tell."""
        assert self._frame
        likely_base = self._frame.base
        self.close_frame(None)
        self.open_frame(adjacent=False)
        self._frame.likely_base, self._frame.parted = likely_base, True

    def close_frame(self, length: int | None, chained: int = 0) -> None:
        """The first `chained` layers were decoded each on top of the last, which ties them to the frame's offset."""
        frame = self._frame
        assert frame
        if not frame.begun:
            self._begin(frame, None)
        frame.length = length
        if frame.base is not None and length is not None and chained < length:
            frame.unproven = frame.base + self._layout.start_of(chained)

    def finish(self) -> None:
        """The input has ended."""
        self._settle(self._frame, None)
        self._frame = None
        self._output.abandon_stream()

    def add_run(self, number: int, rows: bytes, stride: int, position: int) -> int:
        """Take verified layers while nothing about them needs working out, which is the common case. Says how many."""
        frame, output = self._frame, self._output
        if frame is None or frame.last_written != number - 1 or not frame.end_sure or frame.end != output.offset:
            return 0
        count = output.put_run(rows, stride, position, self._n)
        frame.last_written += count
        frame.end = output.offset
        return count

    def add(self, row: Row) -> None:
        frame = self._frame
        assert frame
        if not frame.begun:
            self._begin(frame, row)
        if not self._output.is_open:
            return
        if row.status == VERIFIED and self._kind(row) in (DIGEST, LAST):
            self._add_digest(frame, row)
            return
        frame.waiting.append(row)
        crowded = len(frame.waiting) * self._size > _MOST_WAITING_BYTES
        if crowded and frame.base is None:
            frame.base = self._output.offset
        settles = row.status == VERIFIED or (row.status == DOUBTFUL and self._kind(row) == FULL)
        if frame.base is not None and (settles or crowded):
            self._write_waiting(frame, None)

    def _begin(self, frame: _Frame, row: Row | None) -> None:
        """Find the frame's offset from its first layer, and settle the frame before it."""
        frame.begun, output, previous = True, self._output, self._previous
        stated = _offset_in(row) if row and row.number == 0 and row.status != HOPELESS else None
        if row and row.status == VERIFIED and stated is not None:
            restarts = stated < output.verified_end or (stated == 0 and not self._digest)
            self._settle(previous, None if restarts else stated, frame.adjacent)
            frame.base, frame.sure = stated, True
            if frame.adjacent and previous and previous.end != stated:
                self._doubt(previous)
        else:
            restarts = False
            self._settle(previous, None)
            expected = previous.end if previous and output.is_open else 0
            if previous and output.is_open and frame.adjacent and previous.end_sure:
                frame.likely_base = expected
            if stated is not None and expected is not None and (stated ^ expected).bit_count() <= 2:
                frame.base, frame.sure = expected, stated == expected
        if restarts or not output.is_open:
            output.open_stream()
            self._digest = b""
        self._previous = None

    def _settle(self, frame: _Frame | None, next_offset: int | None, adjacent: bool = False) -> None:
        """Write what is left of a frame, knowing at most the offset at which a later one starts."""
        if frame is None or not self._output.is_open:
            return
        if frame.base is None:
            reaches_end = bool(frame.waiting) and frame.waiting[-1].number + 1 == frame.length
            if next_offset is None:
                frame.base = self._output.offset if frame.likely_base is None else frame.likely_base
            elif not (adjacent and reaches_end and self._anchor(frame, next_offset)):
                return
        assert frame.base is not None
        self._write_waiting(frame, next_offset)
        if frame.length is None:
            frame.end_sure = False
        elif frame.last_written + 1 < frame.length:
            # The last layer of a short frame is a short one, or the digest: count only those before it.
            layers = frame.length - (frame.length < self._layout.code.length)
            frame.end, frame.end_sure = max(frame.end or 0, frame.base + self._layout.start_of(layers)), False
            if next_offset is None:
                self._output.fill_to(frame.end)

    def _doubt(self, frame: _Frame) -> None:
        """Whole frames are missing just after this one, or from within it, which no layer's checksum can show."""
        if frame.end_sure and frame.unproven is not None and frame.end is not None and self._output.is_open:
            self._output.lose(frame.unproven, frame.end)

    def _anchor(self, frame: _Frame, end: int) -> bool:
        """Place a frame by where it ends, which takes the size of its last data layer."""
        last = frame.waiting[-1]
        base = end - len(self._data(last)) - self._layout.start_of(last.number)
        # Whole frames may be missing on either side, so both sides must agree where both are known.
        agrees = frame.likely_base in (None, base) or (frame.parted and base >= self._output.verified_end)
        if last.status == VERIFIED and base >= 0 and agrees:
            frame.base, frame.sure = base, True
        return frame.sure

    def _add_digest(self, frame: _Frame, row: Row) -> None:
        length = _offset_in(row)
        if frame.base is None and frame.waiting and frame.waiting[-1].number + 1 == row.number:
            self._anchor(frame, length)
        if frame.base is not None:
            self._write_waiting(frame, length)
        frame.waiting.clear()
        self._output.fill_to(length)
        frame.last_written, frame.end, frame.end_sure = row.number, length, True
        self._digest += row.bits[OFFSET_BYTES : self._size]
        if self._kind(row) == LAST:
            digest = self._digest[:DIGEST_BYTES]
            self._output.close_stream(length, digest if len(digest) == DIGEST_BYTES else None)

    def _write_waiting(self, frame: _Frame, limit: int | None) -> None:
        assert frame.base is not None
        for row in frame.waiting:
            offset, verified = frame.base + self._layout.start_of(row.number), row.status == VERIFIED and frame.sure
            # Only the last data layer of a frame can be short, and `limit` says where that ends.
            is_open_ended = row is frame.waiting[-1] or self._kind(frame.waiting[-1]) in (DIGEST, LAST)
            data = self._data(row) if row.status == VERIFIED or (limit is None and is_open_ended) else self._body(row)
            if limit is not None:
                data = data[: max(limit - offset, 0)]
            if data:
                self._output.put(data, offset, verified, row.delay, row.position)
                frame.end = offset + len(data)
            frame.last_written, frame.end_sure = row.number, verified
        frame.waiting.clear()

    def _kind(self, row: Row) -> int:
        return FULL if row.status == HOPELESS else row.bits[self._size] >> KIND_SHIFT

    def _body(self, row: Row) -> bytes:
        return row.bits[0 if row.number else OFFSET_BYTES : self._size]

    def _data(self, row: Row) -> bytes:
        """The layer's data bytes, by what it says of itself."""
        kind, body = self._kind(row), self._body(row)
        if kind in (DIGEST, LAST):
            return b""
        unpadded = body.rstrip(b"\0")
        return unpadded[:-1] if kind == SHORT and unpadded.endswith(bytes([PADDING_MARK])) else body


def _offset_in(row: Row) -> int:
    return int.from_bytes(row.bits[:OFFSET_BYTES], "big")
