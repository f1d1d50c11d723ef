"""A bounded record of a reception, for `rx --plot`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bmst_stream.formats.messages import Signal
from bmst_stream.formats.settings import Sampling
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.stages.reports import Readings

if TYPE_CHECKING:
    from bmst_stream.modem.record import Record

_MOST_MOMENTS = 1024
_FIRST_STEP = 2048  # symbols
_RECENT = 1 << 14


class Moment(NamedTuple):
    """The state of a reception after so many samples. What is not known is NaN."""

    samples: float
    level_db: float
    esn0_db: float
    threshold_db: float
    layers: float
    layers_lost: float


class Timeline:
    """Keeps moments at even steps. When it is full it drops every other one, and doubles the step."""

    def __init__(self) -> None:
        self.title = ""
        self.full_scale_db = 0.0  # levels are of the samples as they are stored
        self._stats = ReceiverStats()
        self.moments: list[Moment] = []
        self.sampling = Sampling()
        self.recent = np.zeros(0, np.float32)  # the last samples, without the modem
        self.record: Record | None = None  # the modem's own, which has more
        self._step = _FIRST_STEP
        self._samples = self._due = 0

    def in_steps(self, signals: Iterable[Signal]) -> Iterator[Signal]:
        """The same signals, cut small enough to show when things happened."""
        for signal in signals:
            while signal.count > (step := self._samples_in_step(signal.sampling)):
                yield replace(signal, symbols=signal.symbols[:step], end=False)
                signal = replace(
                    signal, symbols=signal.symbols[step:], position=signal.position + step, marks=[], due=[]
                )
            yield signal

    def add(
        self, signal: Signal, full_scale: float, readings: Readings, stats: ReceiverStats, record: "Record | None"
    ) -> None:
        self.full_scale_db = 20 * np.log10(full_scale)
        self.sampling, self.record, self._stats = signal.sampling, record, stats
        self._samples += signal.count
        if not signal.count or self._samples < self._due:
            return
        self._due = self._samples + self._samples_in_step(signal.sampling)
        level_db = np.nan if record else self._keep(signal.symbols)
        esn0_db, margin_db = np.array([readings["esn0_db"], readings["margin_db"]], float)
        moment = Moment(self._samples, level_db, esn0_db, esn0_db - margin_db, stats.layers, stats.layers_lost)
        self.moments.append(moment)
        if len(self.moments) == _MOST_MOMENTS:
            self.moments, self._step = self.moments[1::2], 2 * self._step

    def history(self) -> Moment:
        """The moments as one, with an array in each field. The last has the layers that came at the input's end."""
        counts = {"samples": self._samples, "layers": self._stats.layers, "layers_lost": self._stats.layers_lost}
        return Moment(*np.array([*self.moments, self.moments[-1]._replace(**counts)], float).T)

    def _samples_in_step(self, sampling: Sampling) -> int:
        return int(self._step * ((sampling.sample_rate or 1) / sampling.symbol_rate if sampling.symbol_rate else 1))

    def _keep(self, samples: np.ndarray) -> float:
        """Returns their level in dB."""
        samples = 2.0 * samples[-_RECENT:] - 1 if samples.dtype == np.uint8 else samples[-_RECENT:]
        samples = samples[np.isfinite(samples)].astype(np.result_type(samples, float))
        self.recent = np.concatenate([self.recent, samples])[-_RECENT:]
        return 10 * np.log10(np.mean(np.abs(samples) ** 2)) if samples.any() else np.nan
