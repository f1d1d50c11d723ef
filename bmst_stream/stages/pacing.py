"""When tx may send more."""

import time

from bmst_stream.transport.watch import TICK, Watch

_FAR_BEHIND = 1_000_000_000


class Timetable:
    """Makes each offset due at a fixed time, so that errors in sleeping do not add up. Times are in nanoseconds."""

    def __init__(self, bits_per_second: float, watch: Watch) -> None:
        self.behind = 0  # how late the last wait ended
        self._per_byte, self._watch = 8e9 / bits_per_second, watch
        self._origin = 0

    def start(self) -> None:
        self._origin = time.monotonic_ns()

    def due(self, offset: int) -> int:
        return self._origin + int(offset * self._per_byte)

    def forgive(self, offset: int) -> None:
        """Move the timetable so that this offset is not overdue: no burst makes up for the time that has passed."""
        self._origin += max(0, time.monotonic_ns() - self.due(offset))

    def wait_for(self, offset: int) -> int:
        """Sleep until this offset is due, and return the last one that is due by then."""
        due = self.due(offset)
        while (early := due - time.monotonic_ns()) > 0:
            time.sleep(min(TICK, early / 1e9))
            if early > TICK * 1e9:
                self._watch.tick()
        self.behind = -early
        if self.behind > _FAR_BEHIND:
            self._watch.notice("more than a second behind --rate: this stage or a later one cannot hold it")
        return offset + int(self.behind / self._per_byte)
