"""Reads a signal from raw samples."""

import time
from collections.abc import Iterator

from bmst_stream.codes.code import Code
from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import BATCH_SYMBOLS, Signal
from bmst_stream.formats.samples import SampleFormat
from bmst_stream.formats.wire import OPENING
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.raw import RawReader

HEAD_BYTES = 12 << 20
_QUIET_SECONDS = 0.3
_WINDING_SECONDS = 1.0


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
