"""Reads a signal from raw samples."""

from collections.abc import Iterator

from bmst_stream.codes.code import Code
from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import BATCH_SYMBOLS, Signal
from bmst_stream.formats.samples import SampleFormat
from bmst_stream.formats.wire import OPENING
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.raw import RawReader

HEAD_BYTES = 12 << 20


class SampleReader(RawReader):
    """Signals from raw samples of a known format and code."""

    def __init__(self, source: Input, form: SampleFormat, code: Code) -> None:
        super().__init__(source, form.item_bytes, f"{form.name} samples", form.component.itemsize)
        self.form, self.code = form, code
        self.head: bytearray | None = None  # if set, gathers the first bytes, for a diagnosis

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
        if self.partial:
            self.source.watch.notice(f"{self.source.name} is cut in the middle of a sample, which is left out")

    def _opens_with_message(self) -> bool:
        try:
            return bool(OPENING.match(self.source.peek(8)))
        except EOFError:
            return False
