"""When tx may send more."""

import time

from bmst_stream.transport.backlog import Stride
from bmst_stream.transport.ends import Output
from bmst_stream.transport.watch import TICK, Watch

_STEP_SECONDS = 0.001
_POLL_SECONDS = 0.002
_FAR_BEHIND = 1_000_000_000


def layers_in_a_step(bits_per_second: float, layer_bytes: int) -> int:
    """Layers that are due within a millisecond share a message, as each message wakes every later stage.

    >>> layers_in_a_step(500e3, 186), layers_in_a_step(5e6, 186)
    (1, 3)
    """
    return max(1, int(_STEP_SECONDS * bits_per_second / (8 * layer_bytes)))


class Timetable:
    """Makes each offset due at a fixed time, so that errors in sleeping do not add up. Times are in nanoseconds."""

    def __init__(self, bits_per_second: float, watch: Watch) -> None:
        self.behind = 0  # how late the last wait ended
        self._per_byte, self._watch = 8e9 / bits_per_second, watch
        self._origin = 0

    @property
    def far_behind(self) -> bool:
        return self.behind > _FAR_BEHIND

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
        if self.far_behind:
            self._watch.notice("more than a second behind --rate: this stage or a later one cannot hold it")
        return offset + int(self.behind / self._per_byte)


class ReaderPace:
    """Lets the reader set the pace, with so little signal waiting for it that new input soon follows."""

    def __init__(self, output: Output, watch: Watch, most_layers: int) -> None:
        self._output, self._watch = output, watch
        self._stride = Stride(most_layers)

    @property
    def reader_has_begun(self) -> bool:
        return self._output.backlog() < self._output.bytes_given

    def await_layers(self) -> int:
        """Wait for the reader, and return how many layers to send next."""
        # A fast reader is left to the system, which wakes us sooner than any sleep.
        if not self._stride.at_most:
            self.await_room()
        return self._stride.next()

    def await_room(self) -> None:
        """Wait until half of the signal that waits has been read. The queue then never holds more than two steps."""
        since, half = time.monotonic(), self._output.backlog() // 2
        while half and self._output.backlog() > half:
            time.sleep(_POLL_SECONDS)
            self._output.keep_waiting(since)
            self._watch.tick()
