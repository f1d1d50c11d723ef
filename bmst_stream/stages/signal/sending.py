"""Turns tx's coded bits into the signal that the flags ask for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.formats.messages import BATCH_SYMBOLS, Signal
from bmst_stream.formats.settings import Sampling
from bmst_stream.link.qpsk import QpskMapper
from bmst_stream.transport.signal_ends import SignalSink
from bmst_stream.transport.writing.signals import SignalWriter


def coded_bit_writer(sink: SignalSink, code: Code, spread: int, sampling: Sampling) -> SignalWriter:
    writer = sink.writer(sampling)
    return writer if (spread, sampling) == (0, Sampling()) else SymbolWriter(writer, code, spread, sampling)


class SymbolWriter(SignalWriter):
    """Takes coded bits, and gives another writer the symbols or the modem's samples, with their settings."""

    def __init__(self, writer: SignalWriter, code: Code, spread: int, sampling: Sampling) -> None:
        super().__init__(writer.output)
        self._writer, self._spread, self._sampling = writer, spread, sampling
        self._process: Callable[[np.ndarray], np.ndarray] = np.asarray
        self._rest: Callable[[], np.ndarray] = lambda: np.empty(0)
        self._step = BATCH_SYMBOLS  # bits at a time
        if sampling.modem:
            from bmst_stream.modem.modulator import Modulator

            waveform = sampling.waveform()
            modulator = Modulator(code, waveform, spread)
            modulator.process(np.zeros(1, np.uint8))  # loads the kernels, so that the first layer need not wait
            modulator.reset()
            self._process, self._rest, writer.peak = modulator.process, modulator.end_burst, waveform.peak
            self._step = int(0.9 * BATCH_SYMBOLS * waveform.payload_per_sample())
        elif sampling.paired:
            mapper = QpskMapper()
            self._process, self._rest = mapper.process, mapper.flush
        self._bits: Signal | None = None  # the last that were taken
        self._position = 0
        self._due: list[tuple[int, int]] = []  # the marks of bits that have not been sent yet

    def _write(self, signal: Signal) -> None:
        self._bits = signal
        self._due += zip(signal.marks, signal.due, strict=True)
        for start in range(0, signal.count, self._step):
            self._send(self._process(signal.symbols[start : start + self._step]))

    def pause(self) -> None:
        self._send(self._rest())

    def finish(self, last: Signal) -> None:
        self.pause()
        self._writer.finish(self._signal(last, np.zeros(0, np.uint8)))

    def _send(self, symbols: np.ndarray) -> None:
        if len(symbols) and self._bits:
            self._writer.write(self._signal(self._bits, symbols))
            self._position, self._due = self._position + len(symbols), []

    def _signal(self, bits: Signal, symbols: np.ndarray) -> Signal:
        return replace(
            bits,
            spread=self._spread,
            sampling=self._sampling,
            position=self._position,
            symbols=symbols,
            marks=[mark for mark, _ in self._due],
            due=[due for _, due in self._due],
        )
