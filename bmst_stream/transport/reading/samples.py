"""Reads a signal from raw samples."""

from collections.abc import Iterator, Mapping
from typing import Any

from bmst_stream.codes.checks import real_number
from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.formats.messages import BATCH_SYMBOLS, Signal
from bmst_stream.formats.samples import SampleFormat
from bmst_stream.formats.settings import Stated
from bmst_stream.formats.wire import OPENING
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.raw import RawReader

HEAD_BYTES = 12 << 20


def stored_unit(stored: Mapping[str, Any]) -> float | None:
    """The number that stands for amplitude 1, if a file's settings state it."""
    return real_number("unit", stored["unit"], 1e-30, 1e12) if "unit" in stored else None


class SampleReader(RawReader):
    """Signals from raw samples of a known format. `unit` stands for amplitude 1, if it is not the usual."""

    labelled = False  # whether the file itself states its format, which no flag can then change

    def __init__(self, source: Input, form: SampleFormat, stated: Stated, unit: float | None = None) -> None:
        super().__init__(source, form.item_bytes, f"{form.name} samples", form.component.itemsize)
        self.form, self.stated = form, stated
        self.code, self.spread, self.sampling = stated.settle()
        self.unit, self.unit_is_stated = unit or form.unit(), unit is not None
        if self.sampling.modem and form.hard:
            raise ParameterError(f"the modem's signal cannot be read as {form.name}: use its samples' format")
        if self.sampling.modem and not form.complex:
            self.sampling.waveform().require_audio()
        self.head: bytearray | None = None  # if set, gathers the first bytes, for a diagnosis

    def __iter__(self) -> Iterator[Signal]:
        form = self.form
        step = form.size_of(BATCH_SYMBOLS)
        if self._opens_with_message():
            raise StreamError(f"{self.source.name} holds bmst-stream messages, not {form.name}: drop --input-format")
        for data in super().__iter__():
            if self.head is not None:
                self.head += data[: HEAD_BYTES - len(self.head)]
            for start in range(0, len(data), step):
                position = (self.index + start // form.item_bytes) * form.symbols_per_item
                symbols = form.decode(memoryview(data)[start : start + step])
                yield Signal(
                    code=self.code,
                    spread=self.spread,
                    sampling=self.sampling,
                    stream=self.stream,
                    position=position,
                    symbols=symbols,
                    unit=self.unit,
                )
        if self.partial:
            lost = f"{len(self.partial)} of its {form.item_bytes} bytes"
            self.cut = self.cut or f"{self.source.name} is cut in the middle of a sample, after {lost}"

    def _opens_with_message(self) -> bool:
        try:
            return bool(OPENING.match(self.source.peek(8)))
        except EOFError:
            return False
