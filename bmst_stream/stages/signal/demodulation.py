"""The modem's demodulator in rx: from its samples to LLRs, with the settings that its headers give."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.presets import preset_data
from bmst_stream.formats.messages import Signal
from bmst_stream.link.llrs import Llrs
from bmst_stream.modem.demodulator import Demodulator
from bmst_stream.modem.header import preset_of
from bmst_stream.modem.pieces import Piece
from bmst_stream.stages.signal.soft_bits import SoftBits

_MOST_MARKS = 1 << 12


class DemodulatedBits(SoftBits):
    """Each transmitter's run that the demodulator finds becomes a stream of its own."""

    def __init__(self, first: Signal, demodulator: Demodulator) -> None:
        super().__init__(first)
        self._demodulator = demodulator
        self.unknown_code = False  # whether a signal was passed over, for want of its code
        self._found: Signal | None = None  # the settings of the run that is being received
        self._runs = self._taken = 0
        self._marks: deque[tuple[int, int]] = deque(maxlen=_MOST_MARKS)

    def process(self, signal: Signal) -> Iterator[Signal]:
        self.last = signal
        self._marks += zip(signal.marks, signal.due, strict=True)
        if signal.count:
            if (missing := signal.position - self._taken) > 0:
                yield from self._signals(self._demodulator.skip_pieces(missing))
            self._taken = signal.position + signal.count
            yield from self._signals(self._demodulator.process_pieces(signal.symbols))
        if signal.end:
            yield from self.flush()

    def flush(self) -> Iterator[Signal]:
        yield from self._signals(self._demodulator.flush_pieces())
        if self._found:
            yield replace(self._found, position=0, symbols=Llrs([]), marks=[], due=[], end=True)
        self._found = None

    def _signals(self, pieces: list[Piece]) -> Iterator[Signal]:
        for piece in pieces:
            if piece.new_stream or not self._found:
                self._found = self._begin(piece)
            if self._found:
                marks, due = [mark for mark, _ in self._marks], [due for _, due in self._marks]
                self._marks.clear()
                yield replace(self._found, position=piece.position, symbols=Llrs(piece.llrs), marks=marks, due=due)

    def _begin(self, piece: Piece) -> Signal | None:
        """A header names a preset, or says that the code is none, so that flags or metadata must give it."""
        settings, code = piece.settings, self.last.code
        if settings.preset and settings.preset in preset_data():
            code = Code.preset(settings.preset)
        elif preset_of(code):
            self.unknown_code = True
            return None
        self._runs += 1
        return replace(
            self.last,
            code=code,
            spread=settings.spread,
            sampling=replace(self.last.sampling, modulation=settings.modulation),
            stream=(self.last.stream + self._runs - 1) % (1 << 64),
            symbols=np.zeros(0, np.float32),
            end=False,
        )
