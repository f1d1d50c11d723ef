"""IQ samples to true LLRs."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.inputs import as_numbers
from bmst_stream.link.llrs import Llrs
from bmst_stream.modem import slots
from bmst_stream.modem.pieces import Piece, join_pieces
from bmst_stream.modem.receive.diagnosis import describe, samples_wanted
from bmst_stream.modem.receive.front_end import FrontEnd, decimation_for
from bmst_stream.modem.receive.matched import MatchedFilter
from bmst_stream.modem.receive.meter import Meter
from bmst_stream.modem.receive.placing import Placer
from bmst_stream.modem.receive.recent import RecentSamples
from bmst_stream.modem.receive.synchroniser import Synchroniser
from bmst_stream.modem.record import Record
from bmst_stream.modem.status import ModemStatus
from bmst_stream.modem.waveform import MAX_OFFSET_SYMBOL_RATES, Waveform, require_waveform

_STEP = 1 << 17  # samples at a time, which stay in the CPU's cache
_BRIDGED_SLOTS = 128  # a longer gap is not worth filling with zeros, for the lock is lost by then
_FLUSH_SYMBOLS = slots.HEADER_SYMBOLS + slots.GUARD_SYMBOLS


class Demodulator:
    """Finds a signal within `max_offset` Hz of the waveform's shift, follows it, and gives LLRs for a `Receiver`.

    It needs the waveform's rates, roll-off and shift; the modulation it reads from the signal. Samples are complex,
    or real for audio, and of any scale. `max_offset` is a tenth of the symbol rate unless given. With `record`, it
    also keeps what a picture of the reception needs.

    >>> from bmst_stream import Code, Modulator
    >>> modulator = Modulator(Code.preset("default"), Waveform(1000, 4000, "qpsk"))
    >>> samples = np.append(modulator.process([1, 0, 0, 1, 1]), modulator.flush())
    >>> demodulator = Demodulator(Waveform(1000, 4000))
    >>> (demodulator.process(samples) > 0).astype(int).tolist(), demodulator.status.modulation
    ([1, 0, 0, 1, 1], 'qpsk')
    """

    def __init__(self, waveform: Waveform, max_offset: float | None = None, *, record: bool = False) -> None:
        self.waveform, self._keeps_record = require_waveform(waveform), record
        limit = min(MAX_OFFSET_SYMBOL_RATES * waveform.symbol_rate, waveform.sample_rate / 2)
        max_offset = waveform.symbol_rate / 10 if max_offset is None else max_offset
        self.max_offset = real_number("the largest carrier offset in Hz", max_offset, 0, limit)
        self.reset()

    @property
    def status(self) -> ModemStatus:
        return self._meter.status()

    def explain(self) -> str | None:
        """A sentence on what the latest samples hold. None if it is locked, or cannot be sure."""
        if self.status.locked:
            return None
        recent = self._recent.last(samples_wanted(self.waveform))
        return describe(recent, self.waveform, self.max_offset)

    def process(self, samples: ArrayLike) -> Llrs:
        return join_pieces(self.process_pieces(samples))

    def skip(self, count: int) -> Llrs:
        """Say that `count` samples are missing here."""
        return join_pieces(self.skip_pieces(count))

    def flush(self) -> Llrs:
        """End the input, and give all that is held. The status and the record stay until `reset`."""
        return join_pieces(self.flush_pieces())

    def process_pieces(self, samples: ArrayLike) -> list[Piece]:
        """As `process`, but each run of LLRs comes with its place and with what the header said."""
        samples = as_numbers(samples, "samples", "iufc")
        if len(samples) and samples.dtype.kind != "c":
            self.waveform.require_audio()
        while len(samples):
            count = min(_STEP, self.record.due - self._count) if self.record else _STEP
            step, samples = _single_precision(samples[:count]), samples[count:]
            self._recent.add(step, 0 if self._meter.locked and not self.record else len(step))
            self._feed(step)
            self._count_samples(len(step))
        return self._placer.take()

    def skip_pieces(self, count: int) -> list[Piece]:
        count, unit = whole_number("the count of missing samples", count, 0, 1 << 48), self._front_end.unit
        bridged = math.ceil(_BRIDGED_SLOTS * slots.SLOT_SYMBOLS * self.waveform.samples_per_symbol)
        jumped = max(count - bridged, 0) // unit * unit
        self._feed_silence(count - jumped)
        if jumped:
            self._synchroniser.finish()
            self._synchroniser.restart(self._synchroniser.buffer.end + jumped // self._front_end.decimation)
        self._count_samples(count)
        return self._placer.take()

    def flush_pieces(self) -> list[Piece]:
        if self.record and self._count:
            self._take_reading(self.record)
        self._feed_silence(math.ceil(_FLUSH_SYMBOLS * self.waveform.samples_per_symbol))
        self._synchroniser.finish()
        pieces = self._placer.take()
        self._begin_input()
        return pieces

    def reset(self) -> None:
        self._meter = Meter(self.waveform.sample_rate / decimation_for(self.waveform, self.max_offset))
        self._recent = RecentSamples(samples_wanted(self.waveform))
        self.record = Record(self.waveform) if self._keeps_record else None
        self._count = 0  # of samples since the reset
        self._begin_input()

    def _begin_input(self) -> None:
        self._front_end = FrontEnd(self.waveform, self.max_offset)
        self._placer = Placer(self._front_end.decimation, self._front_end.samples_per_symbol)
        matched = MatchedFilter(self.waveform.rolloff, self._front_end.samples_per_symbol)
        max_offset = self.max_offset / self.waveform.symbol_rate
        self._synchroniser = Synchroniser(matched, max_offset, self._placer, self._meter)

    def _feed(self, samples: np.ndarray) -> None:
        end = self._synchroniser.buffer.end
        self._front_end.process(samples, self._synchroniser.buffer)
        if self._synchroniser.buffer.end > end:
            self._synchroniser.advance()

    def _feed_silence(self, count: int) -> None:
        for start in range(0, count, _STEP):
            self._feed(np.full(min(_STEP, count - start), np.nan, np.complex64))  # blanked, where zeros would hold -DC

    def _count_samples(self, count: int) -> None:
        self._count += count
        if self.record and self._count >= self.record.due:
            self._take_reading(self.record)

    def _take_reading(self, record: Record) -> None:
        record.add(self._count, self.status, self._recent.last(record.samples_wanted), self._meter.points())


def _single_precision(samples: np.ndarray) -> np.ndarray:
    if samples.dtype == (wanted := np.complex64 if samples.dtype.kind == "c" else np.float32):
        return samples
    with np.errstate(over="ignore", invalid="ignore"):
        return samples.astype(wanted)
