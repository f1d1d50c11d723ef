"""The rates and the shape of a signal, as a small frozen value."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bmst_stream.codes.checks import brief, real_number
from bmst_stream.errors import ParameterError
from bmst_stream.kernels.modem.slots import BATCH_SLOTS, LOOKAHEAD_SLOTS
from bmst_stream.modem import slots
from bmst_stream.modem.constellations import BITS_PER_SYMBOL, constellation
from bmst_stream.modem.pulses import pulse_span, root_raised_cosine

MIN_SAMPLES_PER_SYMBOL, MAX_SAMPLES_PER_SYMBOL = 2, 1000
MIN_ROLLOFF = 0.1
MAX_OFFSET_SYMBOL_RATES = 10
_MAX_RATE = 1e12
_SLACK = 1 + 1e-9  # a limit that is met exactly must not fail by rounding


@dataclass(frozen=True)
class Waveform:
    """A root raised cosine signal, centred at `shift` Hz. Rates are in symbols and samples a second.

    >>> waveform = Waveform(symbol_rate=250e3, sample_rate=1e6, modulation="qpsk")
    >>> waveform.samples_per_symbol, waveform.bandwidth, round(waveform.overhead_db, 3)
    (4.0, 312500.0, 0.135)
    """

    symbol_rate: float
    sample_rate: float
    modulation: str = "bpsk"
    rolloff: float = 0.25
    shift: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.modulation, str) or self.modulation.lower() not in BITS_PER_SYMBOL:
            raise ParameterError(f"the modulation is one of {', '.join(BITS_PER_SYMBOL)}, not {brief(self.modulation)}")
        settled = {
            "symbol_rate": real_number("the symbol rate", self.symbol_rate, 1e-3, _MAX_RATE),
            "sample_rate": real_number("the sample rate", self.sample_rate, 1e-3, _MAX_RATE),
            "modulation": self.modulation.lower(),
            "rolloff": real_number("the roll-off", self.rolloff, MIN_ROLLOFF, 1),
            "shift": real_number("the shift in Hz", self.shift, -_MAX_RATE, _MAX_RATE),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if not MIN_SAMPLES_PER_SYMBOL / _SLACK <= self.samples_per_symbol <= MAX_SAMPLES_PER_SYMBOL * _SLACK:
            raise ParameterError(
                f"{self.sample_rate:,.10g} samples and {self.symbol_rate:,.10g} symbols a second make "
                f"{self.samples_per_symbol:,.7g} samples a symbol, and the modem needs from "
                f"{MIN_SAMPLES_PER_SYMBOL} to {MAX_SAMPLES_PER_SYMBOL:,}"
            )
        if (edge := abs(self.shift) + self.bandwidth / 2) > self.sample_rate / 2 * _SLACK:
            raise ParameterError(
                f"a shift of {self.shift:,.10g} Hz puts the signal's edge at {edge:,.10g} Hz, "
                f"beyond the {self.sample_rate / 2:,.10g} Hz that this sample rate holds"
            )

    @property
    def samples_per_symbol(self) -> float:
        return self.sample_rate / self.symbol_rate

    @property
    def bandwidth(self) -> float:
        """From edge to edge, in Hz."""
        return self.symbol_rate * (1 + self.rolloff)

    @property
    def bits_per_symbol(self) -> int:
        """Coded bits in a data symbol."""
        return BITS_PER_SYMBOL[self.modulation]

    @property
    def overhead_db(self) -> float:
        """What pilots and recurring headers cost."""
        return -10 * math.log10(slots.DATA_SHARE)

    def payload_per_symbol(self, rate: float = 1.0) -> float:
        """Payload bits a symbol, pilots and headers paid, for a link of `rate` payload bits a coded bit.

        Es/N0 is Eb/N0 times this.
        """
        return rate * self.bits_per_symbol * slots.DATA_SHARE

    def payload_per_sample(self, rate: float = 1.0) -> float:
        return self.payload_per_symbol(rate) / self.samples_per_symbol

    @property
    def peak(self) -> float:
        """A bound on I and on Q, for any data, when the mean power is 1."""
        span = pulse_span(self.rolloff)
        times = np.arange(-span // 2, span // 2) + np.linspace(0, 1, 257)[:, None]
        overshoot = np.abs(root_raised_cosine(times, self.rolloff)).sum(axis=1).max()
        points = constellation(self.modulation)
        return float(1.001 * overshoot * np.abs(points if self.shift else points.real).max())

    @property
    def latency_symbols(self) -> int:
        """The longest that the two ends together hold a bit of a steady signal, in symbols."""
        filling, filters = 1, 2
        held_slots = filling + filters + slots.HEADER_SLOTS + BATCH_SLOTS + LOOKAHEAD_SLOTS
        return held_slots * slots.SLOT_SYMBOLS + pulse_span(self.rolloff)

    @property
    def burst_symbols(self) -> int:
        """What each burst adds, apart from padding: its opening and closing headers, and the silence after it."""
        return 2 * slots.HEADER_SYMBOLS + slots.GUARD_SYMBOLS

    def require_audio(self) -> None:
        """Refuse a waveform that real samples cannot carry, because it would overlap its own mirror image."""
        if abs(self.shift) * _SLACK >= self.bandwidth / 2:
            return
        least, most = self.bandwidth / 2, (self.sample_rate - self.bandwidth) / 2
        if least > most:
            raise ParameterError(f"real samples need a sample rate of at least {2 * self.bandwidth:,.10g} here")
        raise ParameterError(
            f"real samples carry this signal only with a shift from {least:,.10g} to {most:,.10g} Hz, "
            f"not {self.shift:,.10g}"
        )


def require_waveform(waveform: Any) -> Waveform:
    if not isinstance(waveform, Waveform):
        raise ParameterError(f"expected a Waveform, such as Waveform(250e3, 1e6), not {brief(waveform)}")
    return waveform
