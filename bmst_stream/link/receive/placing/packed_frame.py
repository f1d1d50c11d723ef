"""Places the layers of an ordinary frame, in which every data layer but the last is full."""

from enum import Enum, auto

from bmst_stream.kernels.coding.window import DOUBTFUL
from bmst_stream.link.layout import FULL, Layout
from bmst_stream.link.receive.events import DecodedLayer, FrameClosed, VerifiedRun
from bmst_stream.link.receive.placing.fields import LayerFields
from bmst_stream.link.receive.placing.stream import OrderedStream

MOST_WAITING_BYTES = 1 << 24


class Place(Enum):
    """What is known of a frame's offset."""

    ADRIFT = auto()  # nothing: its layers wait
    GUESSED = auto()  # its layers are written, but none as verified
    SURE = auto()


class PackedFrame:
    """One offset, that of the frame's first byte, places all of its layers."""

    def __init__(self, layout: Layout, stream: OrderedStream, likely_offset: int | None, slipped: bool = False) -> None:
        self._layout, self._stream, self._fields = layout, stream, LayerFields(layout.layer_bytes)
        self.place = Place.ADRIFT
        self.likely_offset = likely_offset  # by what came before it
        self._offset = 0
        self._slipped = slipped  # it is the rest of a frame in which samples slipped
        self._waiting: list[DecodedLayer] = []
        self._next_number = 0  # of the first layer that has not been dealt with
        self._length: int | None = None
        self._unproven: int | None = None  # from this offset on, its layers could as well be a later frame's
        self.end: int | None = None  # the offset that it ends at, if no more layers follow
        self.end_is_sure = False

    def put_at(self, offset: int, place: Place) -> None:
        self._offset = self.likely_offset = offset
        self.place = place

    def add_run(self, run: VerifiedRun) -> int:
        """Take layers while nothing about them needs working out, which is the common case. Says how many."""
        if run.number != self._next_number or not self.end_is_sure or self.end != self._stream.offset:
            return 0
        count = self._stream.put_run(run, FULL)
        self._next_number += count
        self.end = self._stream.offset
        return count

    def add(self, layer: DecodedLayer) -> None:
        self._waiting.append(layer)
        crowded = len(self._waiting) * self._fields.size > MOST_WAITING_BYTES
        if crowded and self.place is Place.ADRIFT:
            self.put_at(self._stream.offset, Place.GUESSED)
        has_known_size = layer.verified or (layer.status == DOUBTFUL and self._fields.kind(layer) == FULL)
        if self.place is not Place.ADRIFT and (has_known_size or crowded):
            self._write_waiting(None)

    def end_data(self, number: int, end: int) -> None:
        """The layer of this number holds the digest, and says where the data ends."""
        if self.place is Place.ADRIFT and self._waits_for(number):
            self._place_by_end(end, adjacent=True)
        if self.place is not Place.ADRIFT:
            self._write_waiting(end)
        self._waiting.clear()
        self._next_number, self.end, self.end_is_sure = number + 1, end, True

    def close(self, event: FrameClosed) -> None:
        self._length = event.length
        if self.place is not Place.ADRIFT and event.length is not None and event.chained < event.length:
            self._unproven = self._offset + self._layout.start_of(event.chained)

    def settle(self, next_offset: int | None, adjacent: bool) -> None:
        """Write what is left, knowing at most the offset at which a later frame starts."""
        if self.place is Place.ADRIFT:
            if next_offset is None:
                self.put_at(self._stream.offset if self.likely_offset is None else self.likely_offset, Place.GUESSED)
            elif not (self._waits_for(self._length) and self._place_by_end(next_offset, adjacent)):
                return
        self._write_waiting(next_offset)
        if self._length is None:
            self.end_is_sure = False
        elif self._next_number < self._length:
            # The last layer of a short frame is a short one, or the digest: count only those before it.
            full_layers = self._length - (self._length < self._layout.code.length)
            self.end, self.end_is_sure = max(self.end or 0, self._offset + self._layout.start_of(full_layers)), False
            if next_offset is None:
                self._stream.fill_to(self.end)

    def doubt(self) -> None:
        """Whole frames are missing just after this one, or from within it, which no layer's checksum can show."""
        if self.end_is_sure and self._unproven is not None and self.end is not None:
            self._stream.lose(self._unproven, self.end)

    def _waits_for(self, number: int | None) -> bool:
        return bool(self._waiting) and self._waiting[-1].number + 1 == number

    def _place_by_end(self, end: int, adjacent: bool) -> bool:
        """Count back from where the frame ends, which takes the size of its last data layer."""
        last = self._waiting[-1]
        offset = end - len(self._fields.data(last)) - self._layout.start_of(last.number)
        # Whole frames may be missing on either side, so both sides must agree where both are known.
        only_end_is_known = self.likely_offset is None or (self._slipped and offset >= self._stream.verified_end)
        agrees = offset == self.likely_offset or (adjacent and only_end_is_known)
        if last.verified and offset >= 0 and agrees:
            self.put_at(offset, Place.SURE)
        return self.place is Place.SURE

    def _write_waiting(self, limit: int | None) -> None:
        fields = self._fields
        for layer in self._waiting:
            offset = self._offset + self._layout.start_of(layer.number)
            verified = layer.verified and self.place is Place.SURE
            # Only the last data layer of a frame can be short, and `limit` says where that ends.
            may_be_last = layer is self._waiting[-1] or fields.is_digest(self._waiting[-1])
            data = fields.data(layer) if layer.verified or (limit is None and may_be_last) else fields.as_if_full(layer)
            if limit is not None:
                data = data[: max(limit - offset, 0)]
            if data:
                self._stream.put(data, offset, verified, layer.delay, layer.position)
                self.end = offset + len(data)
            self._next_number, self.end_is_sure = layer.number + 1, verified
        self._waiting.clear()
