"""Tells a user whose raw samples have several to a symbol, where one was expected."""

from collections.abc import Iterator

import numpy as np

from bmst_stream.formats.messages import Signal
from bmst_stream.formats.samples import SampleFormat
from bmst_stream.formats.settings import Sampling
from bmst_stream.stages.signal import spectra
from bmst_stream.transport.reading.samples import SampleReader

_CHECKED_SAMPLES = 1 << 16


def several_samples_hint(ratio: float, sampling: Sampling, form: SampleFormat) -> str:
    """
    >>> several_samples_hint(4.01, Sampling(sample_rate=8000), SampleFormat("s16", np.dtype("<i2"))).split(": ")
    ... # doctest: +NORMALIZE_WHITESPACE
    ['the signal has about 4.01 samples a symbol, or 1,995 symbols a second',
     "if it is bmst-stream's modem, give --symbol-rate and --shift"]
    """
    rate = sampling.sample_rate
    flags = ["--symbol-rate", *([] if rate else ["--sample-rate"]), *([] if form.complex else ["--shift"])]
    seen = f"about {ratio:.3g} samples a symbol" + (f", or {rate / ratio:,.0f} symbols a second" if rate else "")
    return f"the signal has {seen}: if it is bmst-stream's modem, give {' and '.join(flags)}"


def checked(reader: SampleReader) -> Iterator[Signal]:
    """The reader's signals, with a notice if they are not the symbols that the noise will be sized for."""
    signals, head = iter(reader), np.zeros(0, np.float32)
    for signal in signals:
        yield signal
        head = np.append(head, signal.symbols[: _CHECKED_SAMPLES - len(head)])
        if len(head) == _CHECKED_SAMPLES:
            break
    if ratio := spectra.samples_per_symbol(spectra.tamed(head)):
        hint = several_samples_hint(ratio, reader.sampling, reader.form)
        reader.source.watch.notice(f"the noise is sized for one sample a symbol, but {hint}")
    yield from signals
