"""Writes what a Receiver gives: as plain bytes, or as messages with each layer's status and times."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import TypedDict

import numpy as np

from bmst_stream.formats.messages import BATCH_BYTES, BATCH_LAYERS, Layers, Signal
from bmst_stream.formats.tags import tag_header
from bmst_stream.formats.wire import pack
from bmst_stream.link.receive.layer import Layer
from bmst_stream.transport.ends import Output
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.writing.signals import write_end

_MOST_MARKS = 1 << 16
_UNREADABLE = "\N{REPLACEMENT CHARACTER}".encode()


class PacketReport(TypedDict):
    """The packets that rx has passed on, and those that were lost; None if it writes no packets."""

    packets: int | None
    packets_lost: int | None


class LayerWriter(ABC):
    """Writes layers in runs without a gap. With `skips_gaps`, it leaves out all that is not verified."""

    skips_gaps = False
    ends_for_reader = False  # whether a reader waits for finish(), even if nothing was decoded

    def __init__(self, output: Output) -> None:
        self.output = output
        self._stream: int | None = None
        self._offset = 0

    def begin_input(self, signal: Signal) -> None:
        """The layers to come are of another transmitter's run, which opens with this signal."""
        self._stream = None

    def note(self, signal: Signal, start: int) -> None:  # noqa: B027
        """The receiver is about to take this signal, at position `start` of its own input."""

    def write(self, layers: list[Layer], decoding: int = 0, ebn0_db: float | None = None) -> None:
        for stream, same_stream in groupby(layers, attrgetter("stream")):
            if stream != self._stream:
                self._begin_stream()
                self._stream, self._offset = stream, 0
            for run in _runs(self._wanted(list(same_stream))):
                self._write(run, decoding, ebn0_db)

    def report(self) -> PacketReport:
        return {"packets": None, "packets_lost": None}

    def problems(self) -> list[str]:
        """What was lost, beyond what the receiver knows of."""
        return []

    def _wanted(self, layers: list[Layer]) -> list[Layer]:
        return [layer for layer in layers if layer.verified] if self.skips_gaps else layers

    @abstractmethod
    def _begin_stream(self) -> None: ...

    @abstractmethod
    def _write(self, run: list[Layer], decoding: int, ebn0_db: float | None) -> None: ...

    @abstractmethod
    def finish(self, intact: bool | None) -> None: ...


def _runs(layers: list[Layer]) -> Iterator[list[Layer]]:
    """Batches of bounded size, each without a gap."""
    first = end = limit = 0
    for index, layer in enumerate(layers):
        if layer.offset != end or end >= limit or index - first == BATCH_LAYERS:
            if index:
                yield layers[first:index]
            first, limit = index, layer.offset + BATCH_BYTES
        end = layer.offset + len(layer.data)
    if layers:
        yield layers[first:]


class PlainBytes(LayerWriter):
    """Writes the payload alone, as bytes or as one bit a byte."""

    def __init__(self, output: Output, watch: Watch, *, bits: bool = False, tags: bool = False) -> None:
        super().__init__(output)
        self._watch, self._bits, self._tags = watch, bits, tags
        self._written = 0

    def _begin_stream(self) -> None:
        if self._written:
            self._watch.notice(f"a new stream starts at byte {self._written} of the output, and its offsets at 0")

    def _write(self, run: list[Layer], decoding: int, ebn0_db: float | None) -> None:
        start = run[0].offset
        if start == 0 and not run[0].verified:
            self._watch.once("the start of the stream is lost; --gaps skip leaves out the zeros that stand for it")
        if start > self._offset and not self.skips_gaps:
            self._watch.notice(f"too much is missing to fill: byte {self._written} of the output is offset {start}")
        data = b"".join([layer.data for layer in run])
        self._offset = start + len(data)
        if self.output.terminal:
            data = b"".join(layer.data if layer.verified else _UNREADABLE for layer in run)
        self.send(data)

    def send(self, data: bytes) -> None:
        for place in range(0, len(data), BATCH_BYTES):
            self._send(data[place : place + BATCH_BYTES])

    def finish(self, intact: bool | None) -> None:
        self.output.finish()

    def _send(self, data: bytes) -> None:
        header = tag_header(self._written * (8 if self._bits else 1)) if self._tags else b""
        self.output.write(header, np.unpackbits(np.frombuffer(data, np.uint8)).data if self._bits else data)
        self._written += len(data)


class LayerMessages(LayerWriter):
    """Writes messages that carry each layer's status, and its times where the signal had them."""

    def __init__(self, output: Output) -> None:
        super().__init__(output)
        self.ends_for_reader, output.numbered = output.framed, True
        self._marks: list[int] = []
        self._due: list[int] = []

    def begin_input(self, signal: Signal) -> None:
        super().begin_input(signal)
        self._code, self._name, self._clock = signal.code, signal.stream, signal.clock
        self._layer_symbols = signal.code.n
        self._marks, self._due, self._offset = [], [], 0

    def note(self, signal: Signal, start: int) -> None:
        self._clock = self._clock or signal.clock
        self._marks += [start + mark - signal.position for mark in signal.marks]
        self._due += signal.due
        if len(self._marks) > _MOST_MARKS:
            del self._marks[: _MOST_MARKS // 2], self._due[: _MOST_MARKS // 2]

    def finish(self, intact: bool | None) -> None:
        end = Layers(code=self._code, stream=self._name, position=self._offset, end=True, intact=intact)
        write_end(self.output, end)

    def _wanted(self, layers: list[Layer]) -> list[Layer]:
        # Zero fill is not sent: the next message's position shows the gap.
        return [layer for layer in super()._wanted(layers) if layer.position >= 0 or layer.verified]

    def _begin_stream(self) -> None:
        self._name = (self._name + (self._stream is not None)) % (1 << 64)

    def _write(self, run: list[Layer], decoding: int, ebn0_db: float | None) -> None:
        message = Layers(
            code=self._code,
            stream=self._name,
            position=run[0].offset,
            clock=self._clock,
            data=b"".join([layer.data for layer in run]),
            sizes=[len(layer.data) for layer in run],
            verified=[bool(layer.verified) for layer in run],
            delays=[int(layer.delay) for layer in run],
            decoding=decoding,
            ebn0_db=None if ebn0_db is None else float(ebn0_db),
        )
        if self._clock and self._marks and self._marks[0] <= run[0].position:
            self._add_times(message, run)
        self._offset = message.position + message.count
        self.output.write(*pack(message))

    def _add_times(self, message: Layers, run: list[Layer]) -> None:
        marks, due, n = self._marks, self._due, self._layer_symbols
        message.due = [due[bisect_right(marks, layer.position) - 1] for layer in run]
        released = [due[bisect_right(marks, layer.position + layer.delay * n) - 1] for layer in run]
        message.waited = [late - own if late > own else 0 for late, own in zip(released, message.due, strict=True)]
        if (used := bisect_right(marks, run[-1].position) - 1) > 256:
            del marks[:used], due[:used]
