"""Places the layers of a frame of a continuous signal, in which any layer may be fill."""

from bmst_stream.link.layout import FILL, STEADY, Layout
from bmst_stream.link.receive.events import DecodedLayer, FrameClosed, VerifiedRun
from bmst_stream.link.receive.placing.fields import LayerFields
from bmst_stream.link.receive.placing.packed_frame import MOST_WAITING_BYTES
from bmst_stream.link.receive.placing.stream import OrderedStream


class ContinuousFrame:
    """Layers are placed by an unbroken run to or from one that states its offset.

    A layer that is not verified may be fill, so it is never written, and says nothing of where the next one lies.
    """

    likely_offset = end = None
    end_is_sure = False

    def __init__(self, layout: Layout, stream: OrderedStream) -> None:
        self._stream, self._fields = stream, LayerFields(layout.layer_bytes)
        self._next_number = 0
        self._next_offset: int | None = None  # of that layer, if it is known
        self._adrift: list[DecodedLayer] = []  # full layers, up to that one, whose offsets are not
        self._length: int | None = None

    def add_run(self, run: VerifiedRun) -> int:
        if run.number != self._next_number or self._next_offset != self._stream.offset:
            return 0
        count = self._stream.put_run(run, STEADY)
        self._next_number, self._next_offset = run.number + count, self._stream.offset
        return count

    def add(self, layer: DecodedLayer) -> None:
        if not layer.verified:
            return
        self._reach(layer.number)
        if layer.number == 0 or self._fields.kind(layer) == FILL:
            self._anchor(self._fields.offset(layer))
        if self._next_offset is not None:
            self._next_offset = self._write(layer, self._next_offset)
        elif len(self._adrift) * self._fields.size < MOST_WAITING_BYTES:
            self._adrift.append(layer)
        else:
            self._adrift = [layer]

    def end_data(self, number: int, end: int) -> None:
        self._reach(number)
        self._anchor(end)

    def close(self, event: FrameClosed) -> None:
        self._length = event.length

    def settle(self, next_offset: int | None, adjacent: bool) -> None:
        if next_offset is not None and adjacent and self._next_number == self._length:
            self._anchor(next_offset)

    def doubt(self) -> None:
        """Nothing is in doubt: only unbroken runs are placed."""

    def _reach(self, number: int) -> None:
        if number != self._next_number:
            self._next_offset, self._adrift = None, []
        self._next_number = number + 1

    def _anchor(self, stated: int) -> None:
        """The run of layers so far ends at this offset."""
        offset = stated - len(self._adrift) * self._fields.size
        if stated < self._stream.verified_end:
            self._stream.open_stream()
        if offset >= self._stream.verified_end:
            for layer in self._adrift:
                offset = self._write(layer, offset)
        self._stream.fill_to(stated)
        self._next_offset, self._adrift = stated, []

    def _write(self, layer: DecodedLayer, offset: int) -> int:
        data = self._fields.data(layer)
        self._stream.put(data, offset, True, layer.delay, layer.position)
        return offset + len(data)
