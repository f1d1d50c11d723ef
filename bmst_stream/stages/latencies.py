"""Latencies gathered in constant memory, and their percentiles."""

import numpy as np

from bmst_stream.formats.messages import Layers
from bmst_stream.stages.reports import LatencyReport, Percentiles

PARTS = ("waiting", "decoding", "transport")
PERCENTILES = {"p50": 0.5, "p99": 0.99, "p99.9": 0.999}
_STEP = np.log(1.005)
_BINS = int(np.log(2.0**63) / _STEP) + 2
_CURVE = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9999)
_MOST_HELD = 512


class Histogram:
    """Nanoseconds in bins half a percent wide. It takes whole arrays, as a call for each layer would be too slow."""

    def __init__(self) -> None:
        self.count = self._largest = 0
        self._counts = np.zeros(_BINS, np.int64)

    def add(self, values: np.ndarray) -> None:
        np.add.at(self._counts, (np.log(np.maximum(values, 1)) / _STEP).astype(np.intp), 1)
        self.count += len(values)
        self._largest = max(self._largest, int(values.max()))

    def quantiles_ms(self, fractions: tuple[float, ...]) -> list[float]:
        """The upper edge of each one's bin, so that no figure flatters."""
        bins = np.searchsorted(np.cumsum(self._counts), np.ceil(np.multiply(fractions, self.count)))
        return (np.minimum(np.exp((bins + 1) * _STEP), self._largest) / 1e6).round(4).tolist()

    def summary(self) -> Percentiles:
        figures = self.quantiles_ms((*PERCENTILES.values(), 1.0))
        return dict(zip((*PERCENTILES, "max"), figures, strict=True))


class Latencies:
    """Each layer's time from being due at tx to arriving here, whole and in parts."""

    def __init__(self) -> None:
        self._whole, self._recent = Histogram(), Histogram()
        self._parts = {part: Histogram() for part in PARTS}
        self._held: tuple[list[int], ...] = ([], [], [], [])

    def add(self, message: Layers, now: int) -> None:
        due, waited, decoding, arrived = self._held
        due += message.due
        waited += message.waited
        decoding += [message.decoding] * len(message.due)
        arrived += [now] * len(message.due)
        if len(due) >= _MOST_HELD:
            self._settle()

    def figures(self) -> LatencyReport:
        self._settle()
        return {"latency_ms": self._whole.summary()} if self._whole.count else {}

    def details(self, final: bool) -> LatencyReport:
        """Each call starts a new interval."""
        self._settle()
        if not self._whole.count:
            return {}
        report: LatencyReport = {
            "latency_parts_ms": {part: histogram.summary() for part, histogram in self._parts.items()}
        }
        if self._recent.count:
            report["latency_interval_ms"], self._recent = self._recent.summary(), Histogram()
        if final:
            report["latency_quantiles_ms"] = list(zip(_CURVE, self._whole.quantiles_ms(_CURVE), strict=True))
        return report

    def _settle(self) -> None:
        if not self._held[0]:
            return
        due, waited, decoding, arrived = np.array(self._held, np.int64)
        self._held = ([], [], [], [])
        whole = np.maximum(arrived - due, 0)
        waited = np.minimum(waited, whole)
        decoding = np.minimum(decoding, whole - waited)
        self._whole.add(whole)
        self._recent.add(whole)
        for part, values in zip(PARTS, (waited, decoding, whole - waited - decoding), strict=True):
            self._parts[part].add(values)
