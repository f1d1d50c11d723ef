"""Reads bare samples or bare bytes, as other programs write them."""

import time
from collections.abc import Iterator

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.errors import StreamError
from bmst_stream.transport.ends import Input
from bmst_stream.transport.messages import BATCH_SYMBOLS, Signal
from bmst_stream.transport.readers import Reader
from bmst_stream.transport.samples import SampleFormat
from bmst_stream.transport.tags import has_tag_header, split_tags
from bmst_stream.transport.watch import PeerTimeout
from bmst_stream.transport.wire import OPENING

HEAD_BYTES = 12 << 20
_QUIET_SECONDS = 0.3
_WINDING_SECONDS = 1.0


class RawReader(Reader):
    """Whole items. GNU Radio's tag headers are recognised and taken off, and their index shows gaps and restarts."""

    def __init__(self, source: Input, item_bytes: int, items: str) -> None:
        super().__init__(source, items)
        source.ends_with_peer = True
        self.stream = time.time_ns()
        self.index = 0  # of the first item that `read` last gave
        self.partial = b""  # the start of an item
        self._item_bytes, self._items = item_bytes, items
        self._next = 0
        self._tagged: bool | None = None

    def read(self, deadline: float | None = None) -> bytes | None:
        """As Input.read."""
        while (data := self.source.read(deadline)) is not None:
            try:
                self.index, data = self._from_frame(data) if self.source.framed else self._from_bytes(data)
            except StreamError as fault:
                self.refused += 1
                self.source.watch.notice(f"refused a message: {fault}")
                data = b""
            count = len(data) // self._item_bytes
            if count and self.sequence.admit(self.stream, self.index, count):
                self._next = self.index + count
                return data
            self.source.watch.tick()
        return None

    def __iter__(self) -> Iterator:
        try:
            while (data := self.read(self._deadline())) is not None:
                yield data
                self.source.watch.tick()
        except EOFError:
            pass
        except PeerTimeout as timeout:
            if not self._next:
                raise
            self.cut = str(timeout)
        if not self._next:
            raise StreamError(f"{self.source.name} {'holds less than one sample' if self.partial else 'is empty'}")

    def _deadline(self) -> float | None:
        return None

    def _from_bytes(self, data: bytes) -> tuple[int, bytes]:
        data = self.partial + data
        whole = len(data) - len(data) % self._item_bytes
        self.partial = data[whole:]
        return self._next, data[:whole]

    def _from_frame(self, data: bytes) -> tuple[int, bytes]:
        index, tagged = self._next, has_tag_header(data)
        if data and self._tagged is None:
            self._tagged = tagged
        if self._tagged:
            if not tagged:
                raise StreamError("it lacks the pass_tags header that those before it had")
            index, data = split_tags(data)
            self.stream += index == 0 and self._next > 0
        if len(data) % self._item_bytes:
            raise StreamError(f"it is not a whole number of {self._items}; the sender's item type must be the same")
        return index, data


class SampleReader(RawReader):
    """Signals from raw samples of a known format and code."""

    def __init__(self, source: Input, form: SampleFormat, code: Code) -> None:
        super().__init__(source, form.item_bytes, f"{form.name} samples")
        self.form, self.code = form, code
        self.head: bytearray | None = None  # if set, gathers the first bytes, for a diagnosis
        self._stop_at: float | None = None

    def __iter__(self) -> Iterator[Signal]:
        form = self.form
        step, unit = form.size_of(BATCH_SYMBOLS), form.unit()
        if self._opens_with_message():
            raise StreamError(f"{self.source.name} holds bmst-stream messages, not {form.name}: drop --input-format")
        for data in super().__iter__():
            if self.head is not None:
                self.head += data[: HEAD_BYTES - len(self.head)]
            for start in range(0, len(data), step):
                position = (self.index + start // form.item_bytes) * form.symbols_per_item
                symbols = form.decode(memoryview(data)[start : start + step])
                yield Signal(code=self.code, stream=self.stream, position=position, symbols=symbols, unit=unit)
            if self._stop_at is not None and time.monotonic() > self._stop_at:
                break
        if self.partial:
            self.source.watch.notice(f"{self.source.name} is cut in the middle of a sample, which is left out")

    def wind_down(self) -> None:
        """The signal itself has ended: on a socket, take what the sender still has to send, and stop."""
        if self.source.framed and self._stop_at is None:
            self._stop_at = time.monotonic() + _WINDING_SECONDS

    def _deadline(self) -> float | None:
        return None if self._stop_at is None else time.monotonic() + _QUIET_SECONDS

    def _opens_with_message(self) -> bool:
        try:
            return bool(OPENING.match(self.source.peek(8)))
        except EOFError:
            return False


class ByteReader(RawReader):
    """Payload, as plain bytes or as one bit a byte."""

    def __init__(self, source: Input, bits: bool = False) -> None:
        super().__init__(source, 1, "bits" if bits else "bytes")
        self._bits = bits
        self.spare_bits = b""

    def read(self, deadline: float | None = None) -> bytes | None:
        data = super().read(deadline)
        if data is None or not self._bits:
            return data
        data = self.spare_bits + data
        if data.translate(None, b"\0\1"):
            raise StreamError(f"{self.source.name} holds bytes other than 0 and 1, so it is not in the format bits")
        whole = len(data) - len(data) % 8
        self.spare_bits = data[whole:]
        return np.packbits(np.frombuffer(data, np.uint8, whole)).tobytes()
