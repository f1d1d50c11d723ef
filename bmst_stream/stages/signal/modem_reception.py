"""What rx keeps of the modem from one stream to the next: the demodulator, and what it has seen."""

import math
import time

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import FORMATS, SampleFormat
from bmst_stream.link.layout import Layout
from bmst_stream.modem.constellations import BITS_PER_SYMBOL
from bmst_stream.modem.demodulator import Demodulator
from bmst_stream.modem.modulator import Modulator
from bmst_stream.modem.slots import DATA_SHARE
from bmst_stream.modem.status import ModemStatus
from bmst_stream.modem.waveform import Waveform
from bmst_stream.stages.reports import Readings
from bmst_stream.stages.signal.bytes_as_samples import advice_for, in_words, likely_formats
from bmst_stream.stages.signal.demodulation import DemodulatedBits
from bmst_stream.stages.signal.readings import margin_db
from bmst_stream.transport.reading.samples import SampleReader

_FIRST_LOOK_SYMBOLS, _FIRST_LOOK_SECONDS = 100_000, 3.0
_LEAST_SYMBOLS = 4000  # to say anything of
_TRIED_SYMBOLS = 100_000  # in another format
_OF_A_SIGNAL = "there is a signal"
_UNKNOWN_CODE = "the modem's signal is in a code that is no preset: give the code flags of its tx"


class ModemReception:
    """One demodulator for all the input that has this waveform."""

    def __init__(self, waveform: Waveform, max_offset: float | None, record: bool) -> None:
        self.waveform = waveform
        self.demodulator = Demodulator(waveform, max_offset, record=record)
        self._bits: DemodulatedBits | None = None
        self._unknown_code = False
        self._seen: str | None = None  # the most telling thing in the input so far, while nothing has locked
        self._symbols = 0.0
        self._next_look, self._wait = float(_FIRST_LOOK_SYMBOLS), _FIRST_LOOK_SECONDS
        self._look_at: float | None = None

    def warm_up(self) -> None:
        waveform = Waveform(1, 2)
        modulator = Modulator(Code(), waveform)
        Demodulator(waveform).process(np.append(modulator.process(np.zeros(64, np.uint8)), modulator.flush()))

    def soft_bits(self, first: Signal) -> DemodulatedBits:
        self._unknown_code = self.unknown_code
        self._bits = DemodulatedBits(first, self.demodulator)
        return self._bits

    @property
    def unknown_code(self) -> bool:
        return self._unknown_code or bool(self._bits and self._bits.unknown_code)

    def problems(self) -> list[str]:
        return [_UNKNOWN_CODE] if self.unknown_code else []

    def look(self, samples: int, *, live: bool) -> bool:
        """Count these samples. Until the first lock, look at the input at ever longer intervals, and say if it did."""
        self._symbols += samples / self.waveform.samples_per_symbol
        self._look_at = self._look_at or time.monotonic() + self._wait
        overdue = live and self._symbols > _LEAST_SYMBOLS and time.monotonic() > self._look_at
        if not (overdue or self._symbols > self._next_look):
            return False
        self._next_look, self._wait, self._look_at = 3 * self._symbols, 2 * self._wait, None
        return not self.demodulator.status.ever_locked

    def explain(self, layout: Layout | None, raw: SampleReader | None) -> str:
        """Why nothing is decoded. `raw` reads the input, unless that is messages."""
        status = self.demodulator.status
        if self.unknown_code:
            return _UNKNOWN_CODE
        if raw and raw.head and (better := self._better_format(raw.head, raw.form, status)):
            return f"these are {in_words(better)}: {advice_for(better, raw.labelled)}"
        if not status.ever_locked:
            seen = self.demodulator.explain() or ""
            if seen.startswith(_OF_A_SIGNAL) or not (self._seen or "").startswith(_OF_A_SIGNAL):
                self._seen = seen or self._seen
            return "the modem cannot lock" + (f": {self._seen}" if self._seen else "")
        margin = self.readings(layout, final=True)["margin_db"]
        if margin is not None and margin < 0:
            return f"the modem locked at an Es/N0 of {status.mean_esn0_db:.1f} dB, which is {-margin:.1f} dB too low"
        return "the modem locked, but the signal was too weak or too short, or needs its tx's code flags"

    def readings(self, layout: Layout | None, *, final: bool) -> Readings:
        """The final ones are of the whole run."""
        status = self.demodulator.status
        esn0_db = status.mean_esn0_db if final else status.esn0_db if status.locked else None
        return {
            "locked": status.ever_locked if final else status.locked,
            "modulation": status.modulation,
            "esn0_db": esn0_db,
            "margin_db": margin_db(layout, status.modulation, esn0_db),
            "carrier_offset_hz": status.carrier_offset_hz,
            "clock_offset_ppm": status.clock_offset_ppm,
            "slips": int(status.slips),
        }

    def ebn0_db(self, layout: Layout | None, *, final: bool) -> float | None:
        status = self.demodulator.status
        esn0_db = status.mean_esn0_db if final else status.esn0_db
        if not (layout and status.modulation) or esn0_db is None:
            return None
        return esn0_db - 10 * math.log10(layout.rate * BITS_PER_SYMBOL[status.modulation] * DATA_SHARE)

    def _better_format(self, head: bytearray, given: SampleFormat, status: ModemStatus) -> SampleFormat | None:
        """One that the bytes look like, and in which the modem locks, or hears much better."""
        values = np.frombuffer(bytes(head), np.uint8)
        if given not in FORMATS.values() or not values.any():
            return None
        start = int(np.argmax(values != 0)) // 16 * 16
        for form in likely_formats(values[start : start + (1 << 16)])[:2]:
            fits = form.complex or abs(self.waveform.shift) >= self.waveform.bandwidth / 2
            if form == given or form.hard or not fits:
                continue
            size = min(form.size_of(int(_TRIED_SYMBOLS * self.waveform.samples_per_symbol)), len(values) - start)
            trial = Demodulator(self.waveform, self.demodulator.max_offset)
            trial.process(form.decode(values[start : start + size - size % form.item_bytes].data))
            trial.flush()
            heard = trial.status.mean_esn0_db
            if heard is not None and (status.mean_esn0_db is None or heard > status.mean_esn0_db + 1):
                return form
        return None
