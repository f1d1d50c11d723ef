"""What the four stages have in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

_STALL_SECONDS = 0.3
_MOST_STALLS = 3  # one for each stage that may follow
_START_BITS = 1 << 26  # more than all the queues after a stage can hold


class Meter:
    """Counts bits, and their rate from the first arrival to the last.

    While a later stage is starting, this one fills the queues and stalls. The rate is then taken from the stall's end.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.total = 0
        self._clock = clock
        self._made = self._last = clock()
        self._starts: list[tuple[float, int]] = []  # the time and the total, at the first arrival and after each stall

    def add(self, bits: int) -> None:
        if bits:
            now = self._clock()
            stalled = now - self._last > _STALL_SECONDS and self.total < _START_BITS
            self.total, self._last = self.total + bits, now
            if not self._starts or (stalled and len(self._starts) <= _MOST_STALLS):
                self._starts.append((now, self.total))

    @property
    def mbps(self) -> float:
        # A stall that most of the bits came before was a pause, and no start.
        usable = self._starts[:1] + [start for start in self._starts if 2 * start[1] < self.total]
        since, before = usable[-1] if usable and usable[0][1] < self.total else (self._made, 0)
        return (self.total - before) / max(self._last - since, 1e-6) / 1e6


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
