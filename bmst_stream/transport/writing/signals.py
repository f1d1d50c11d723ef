"""Writes signals to an output, as messages or as raw samples."""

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
    """Writes the signals of a stage, in pieces of bounded size."""

    form: SampleFormat | None = None  # the one that it stores, whatever it is given

    def __init__(self, output: Output) -> None:
        self.output = output
        self.peak, self.sigma = 1.0, 0.0  # the signal and the noise that integer formats must leave room for
        self.unshown = 0  # samples missing from the signal, at places that the output cannot show
        self.known_amplitude = False

    def write(self, signal: Signal) -> None:
        if signal.count <= BATCH_SYMBOLS:
            self._write(signal)
            return
        for start in range(0, signal.count, BATCH_SYMBOLS):
            first, last = signal.position + start, signal.position + start + BATCH_SYMBOLS
            kept = [index for index, mark in enumerate(signal.marks) if first <= mark < last]
            if not signal.sampling.plain:  # marks count coded bits, so they say nothing of these samples
                kept = [] if start else list(range(len(signal.marks)))
            marks, due = [signal.marks[index] for index in kept], [signal.due[index] for index in kept]
            symbols = signal.symbols[start : start + BATCH_SYMBOLS]
            self._write(replace(signal, position=first, symbols=symbols, marks=marks, due=due))

    @abstractmethod
    def _write(self, signal: Signal) -> None: ...

    @abstractmethod
    def finish(self, last: Signal) -> None:
        """End the output; `last` is the last signal there was, written or not."""

    def pause(self) -> None:  # noqa: B027
        """No more follows for now, so send whatever is held back."""

    def close(self) -> None:  # noqa: B027
        """Leave what was written readable, even after an interrupt or on a full disk. It must be quick."""


class SignalMessages(SignalWriter):
    """Signals as messages, which carry their settings, positions and times."""

    def __init__(self, output: Output) -> None:
        super().__init__(output)
        output.numbered = True

    def _write(self, signal: Signal) -> None:
        # Where the amplitude is known, 16 bits lose nothing that matters, and halve what the kernel copies.
        real = "s16" if self.known_amplitude else "f32"
        form = FORMATS[{"u": "packed", "c": "cf32"}.get(signal.symbols.dtype.kind, real)]
        self.output.write(*pack(signal, form, form.unit(self.sigma, self.peak)))

    def finish(self, last: Signal) -> None:
        end = Signal(
            code=last.code,
            spread=last.spread,
            sampling=last.sampling,
            stream=last.stream,
            position=last.position + last.count,
            end=True,
            symbols=np.zeros(0, np.uint8),
        )
        write_end(self.output, end)


class RawSamples(SignalWriter):
    """Samples alone, or after GNU Radio's tag headers.

    A real format takes QPSK symbols as I and Q in turn,
    and the modem's signal as audio.
    """

    form: SampleFormat

    def __init__(self, output: Output, form: SampleFormat, *, tags: bool = False) -> None:
        super().__init__(output)
        self.form, self._tags = form, tags
        self.unit = 1.0
        self._spare = np.zeros(0, np.uint8)  # bits that do not yet fill a packed byte
        self._stream: int | None = None
        self._end = 0  # the position after the last item, in that stream

    def _write(self, signal: Signal) -> None:
        self.unit = self.form.unit(self.sigma, self.peak, fill=signal.sampling.modem)
        if self._stream is None:
            self._begin(signal)
        symbols, position = signal.normalised(), self._items_for(signal, signal.position)
        if (missing := position - (self._end if signal.stream == self._stream else 0)) > 0:
            self._skip(missing)
        if self._interleaves(signal):
            symbols = np.ascontiguousarray(symbols).view(np.float32)
        elif signal.sampling.modem and not self.form.complex:
            symbols = symbols.real
        self._stream, self._end = signal.stream, position + len(symbols)
        if self.form.packed:
            bits = np.frombuffer(FORMATS["bits"].encode(symbols, 1), np.uint8)
            bits, position = np.concatenate([self._spare, bits]), position - len(self._spare)
            symbols, self._spare = np.split(bits, [len(bits) - len(bits) % 8])
        self._send(symbols, position)

    def finish(self, last: Signal) -> None:
        self._send(self._spare, self._end - len(self._spare))
        self.output.finish()

    def _begin(self, first: Signal) -> None:
        """Write what goes before the samples."""

    def _skip(self, items: int) -> None:
        """So many are missing before the next ones. Tag headers show it by their index."""
        self.unshown += 0 if self._tags else items

    def _interleaves(self, signal: Signal) -> bool:
        return signal.sampling.paired and signal.symbols.dtype.kind == "c" and not self.form.complex

    def _items_for(self, signal: Signal, symbols: int) -> int:
        return 2 * symbols if self._interleaves(signal) else symbols

    def _send(self, symbols: np.ndarray, position: int) -> None:
        if len(symbols):
            header = tag_header(max(0, position) // self.form.symbols_per_item) if self._tags else b""
            self.output.write(header, self.form.encode(symbols, self.unit))
