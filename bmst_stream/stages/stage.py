"""What the four stages have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping


class Meter:
    """Counts bits, and their rate from the first arrival to the last."""

    def __init__(self) -> None:
        self.total = 0
        self._made = self._first = self._last = time.monotonic()
        self._untimed = 0

    def add(self, bits: int) -> None:
        if bits:
            self._last = time.monotonic()
            if not self.total:
                self._first, self._untimed = self._last, bits
            self.total += bits

    @property
    def mbps(self) -> float:
        if not self.total:
            return 0.0
        if self.total == self._untimed:
            return self.total / max(self._last - self._made, 1e-6) / 1e6
        return (self.total - self._untimed) / max(self._last - self._first, 1e-6) / 1e6


class Stage(ABC):
    """A program that works through its input until it ends, and can say at any time how far it has come."""

    def __init__(self) -> None:
        self.meter = Meter()

    def warm_up(self) -> None:  # noqa: B027
        """Load the kernels, so that the first layer does not wait for them."""

    @abstractmethod
    def run(self) -> None: ...

    @abstractmethod
    def figures(self) -> Mapping[str, object]:
        """Totals so far, for the status and the report: one of the types in reports.py."""

    def report_details(self, final: bool) -> Mapping[str, object]:
        """What only the report has. Called once for each of its lines."""
        return {}

    @abstractmethod
    def problems(self) -> list[str]:
        """After run(): what was lost, damaged or cut short."""
