"""Writes signals and decoded layers to an output, as messages or bare."""

import time
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from bmst_stream.formats.messages import BATCH_SYMBOLS, Message, Signal
from bmst_stream.formats.samples import FORMATS, SampleFormat
from bmst_stream.formats.tags import tag_header
from bmst_stream.formats.wire import pack
from bmst_stream.transport.ends import Output

_END_REPEATS = 5
_END_PAUSE = 0.05


def write_end(output: Output, message: Message) -> None:
    """Close a run of messages. A listener that is behind would miss a single end, and wait for ever."""
    output.write(*pack(message))
    for _ in range(_END_REPEATS if output.lossy else 0):
        time.sleep(_END_PAUSE)
        output.write(*pack(message))
    output.finish()


class SignalWriter(ABC):
    complex = False  # whether it stores complex samples, whatever it is given

    def __init__(self, output: Output) -> None:
        self.output = output
        self.sigma = 0.0  # the noise that integer formats must leave room for
        self.known_amplitude = False

    def write(self, signal: Signal) -> None:
        if signal.count <= BATCH_SYMBOLS:
            self._write(signal)
            return
        for start in range(0, signal.count, BATCH_SYMBOLS):
            first, last = signal.position + start, signal.position + start + BATCH_SYMBOLS
            kept = [index for index, mark in enumerate(signal.marks) if first <= mark < last]
            marks, due = [signal.marks[index] for index in kept], [signal.due[index] for index in kept]
            symbols = signal.symbols[start : start + BATCH_SYMBOLS]
            self._write(replace(signal, position=first, symbols=symbols, marks=marks, due=due))

    @abstractmethod
    def _write(self, signal: Signal) -> None: ...

    @abstractmethod
    def finish(self, last: Signal) -> None:
        """End the output; `last` is the last signal there was, written or not."""


class SignalMessages(SignalWriter):
    def _write(self, signal: Signal) -> None:
        # Where the amplitude is known, 16 bits lose nothing that matters, and halve what the kernel copies.
        real = "s16" if self.known_amplitude else "f32"
        form = FORMATS[{"u": "packed", "c": "cf32"}.get(signal.symbols.dtype.kind, real)]
        self.output.write(*pack(signal, form, form.unit(self.sigma)))

    def finish(self, last: Signal) -> None:
        end = Signal(
            code=last.code,
            stream=last.stream,
            position=last.position + last.count,
            end=True,
            symbols=np.zeros(0, np.uint8),
        )
        write_end(self.output, end)


class RawSamples(SignalWriter):
    def __init__(self, output: Output, form: SampleFormat, *, tags: bool = False) -> None:
        super().__init__(output)
        self.complex = form.complex
        self._form, self._tags = form, tags
        self._spare = np.zeros(0, np.uint8)  # bits that do not yet fill a packed byte

    def _write(self, signal: Signal) -> None:
        symbols, position = signal.normalised(), signal.position
        if self._form.packed:
            bits = np.frombuffer(FORMATS["bits"].encode(symbols, 1), np.uint8)
            bits, position = np.concatenate([self._spare, bits]), position - len(self._spare)
            symbols, self._spare = np.split(bits, [len(bits) - len(bits) % 8])
        self._send(symbols, position)

    def finish(self, last: Signal) -> None:
        self._send(self._spare, last.position + last.count - len(self._spare))
        self.output.finish()

    def _send(self, symbols: np.ndarray, position: int) -> None:
        if len(symbols):
            header = tag_header(max(0, position) // self._form.symbols_per_item) if self._tags else b""
            self.output.write(header, self._form.encode(symbols, self._form.unit(self.sigma)))
