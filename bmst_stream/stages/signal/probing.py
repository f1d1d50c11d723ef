"""Tells `channel` what raw samples of the modem's signal do not state: their modulation, code and amplitude."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import Signal
from bmst_stream.modem.demodulator import Demodulator
from bmst_stream.modem.header import Settings
from bmst_stream.modem.waveform import Waveform
from bmst_stream.transport.reading.samples import SampleReader

_MOST_SAMPLES = 1 << 24  # that are held back while it listens
_BLOCK_SYMBOLS = 32
_SAME_LEVEL_DB = 0.4


def identified(reader: SampleReader) -> Iterator[Signal]:
    """The reader's signals, held back until a demodulator has read their header. Flags go before what it reads."""
    signals, stated = iter(reader), reader.stated
    demodulator = Demodulator(reader.sampling.waveform())
    held, settings = _listen(signals, demodulator)
    if settings is None:
        if stated.modulation is None:
            cause = demodulator.explain() or "it holds no header"
            raise StreamError(f"cannot tell the modulation of {reader.source.name}, as {cause}: give --modulation")
        settings = Settings(stated.modulation, None, reader.spread)
    code = stated.code or (Code.preset(settings.preset) if settings.preset else Code())
    sampling = replace(reader.sampling, modulation=stated.modulation or settings.modulation)
    unit = usual = reader.form.unit(peak=sampling.waveform().peak, fill=True)
    if (esn0_db := demodulator.status.mean_esn0_db) is not None:
        unit = _amplitude(np.concatenate([signal.symbols for signal in held]), sampling.waveform(), esn0_db)
    # A measured amplitude is a little off, so tx's own is taken wherever it fits.
    unit = usual if abs(20 * math.log10(unit / usual)) < _SAME_LEVEL_DB else unit
    for signal in chain(held, signals):
        yield replace(signal, code=code, spread=settings.spread, sampling=sampling, unit=unit)


def _listen(signals: Iterator[Signal], demodulator: Demodulator) -> tuple[list[Signal], Settings | None]:
    held, count = [], 0
    for signal in signals:
        held.append(signal)
        count += signal.count
        if (pieces := demodulator.process_pieces(signal.symbols)) or count > _MOST_SAMPLES:
            break
    else:
        pieces = demodulator.flush_pieces()
    return held, pieces[0].settings if pieces else None


def _amplitude(samples: np.ndarray, waveform: Waveform, esn0_db: float) -> float:
    """The RMS of the complex signal in these samples, leaving out silences and any white noise."""
    size = round(_BLOCK_SYMBOLS * waveform.samples_per_symbol)
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    powers = np.nan_to_num(np.mean(np.abs(blocks.astype(np.complex64)) ** 2, axis=1, dtype=float))
    power = np.mean(powers[powers > 0.5 * np.percentile(powers[powers > 0.01 * powers.max()], 75)])
    share = 1.0 if samples.dtype.kind == "c" else 0.5  # audio has half the power, and half the band for noise
    noise = share * waveform.samples_per_symbol * 10 ** (-esn0_db / 10) if esn0_db < 20 else 0
    return math.sqrt(power / share / (1 + noise))
