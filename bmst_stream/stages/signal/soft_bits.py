"""From symbols or samples to one soft value for each coded bit, with the positions that the link needs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bmst_stream.formats.messages import Signal
from bmst_stream.link.qpsk import QpskResolver


class SoftBits(ABC):
    """Takes the signals of one stream, in order, and gives signals of soft bits."""

    def __init__(self, first: Signal) -> None:
        self.last = first

    @abstractmethod
    def process(self, signal: Signal) -> Iterator[Signal]: ...

    @abstractmethod
    def flush(self) -> Iterator[Signal]: ...


class PairedBits(SoftBits):
    """The soft bits of another demodulator's QPSK symbols."""

    def __init__(self, first: Signal) -> None:
        super().__init__(first)
        self._resolver = QpskResolver(first.code, first.spread)
        self._taken = self._given = 0  # positions among the bits

    def process(self, signal: Signal) -> Iterator[Signal]:
        bits_each = 2 if signal.symbols.dtype.kind == "c" else 1
        if signal.count and (missing := bits_each * signal.position - self._taken) > 0:
            yield from self.flush()
            self._resolver.skip(missing)
            self._taken = self._given = self._taken + missing
        self.last, self._taken = signal, self._taken + bits_each * signal.count
        bits = self._resolver.process(signal.symbols)
        yield self._with(signal, np.concatenate([bits, self._resolver.flush()]) if signal.end else bits)

    def flush(self) -> Iterator[Signal]:
        if len(bits := self._resolver.flush()):
            yield self._with(replace(self.last, marks=[], due=[]), bits)

    def _with(self, signal: Signal, bits: np.ndarray) -> Signal:
        position, self._given = self._given, self._given + len(bits)
        return replace(signal, position=position, symbols=bits)
