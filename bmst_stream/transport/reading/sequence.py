"""Keeps a stream in order: counts its gaps, and skips what comes twice or too late."""

from collections import deque

from bmst_stream.transport.watch import Watch

_CONVINCING_RUN = 3


class StreamOrder:
    """Follows the positions of an input's messages, and decides which of them to use."""

    def __init__(self, items: str, watch: Watch) -> None:
        self.gaps = self.missing = self.repeated = 0
        self.abandoned = 0  # streams that gave way to another before their end
        self.ended = False
        self._items, self._watch = items, watch
        self._stream: object = None
        self._past: deque[object] = deque(maxlen=16)
        self._expected = 0
        self._since_jump = 0
        self._stale_run = 0
        self._stale_next: tuple[object, int] | None = None

    def admit(self, stream: object, position: int, count: int, end: bool = False) -> bool:
        """Whether to use a message that holds `count` items from `position` on."""
        current = stream == self._stream
        stale = (self.ended or position < self._expected and not end) if current else stream in self._past
        if stale and end and not count:
            return False  # a publisher repeats its end
        if stale and not self._outvoted(stream, position, count):
            self.repeated += 1
            self._watch.once("skipping messages that are repeated or out of order")
            return False
        if not current:
            self._begin(stream)
        if position > self._expected:
            self.gaps += 1
            self.missing += position - self._expected
            self._since_jump = 0
            self._watch.notice(f"a gap in the input: {self._items} {self._expected} to {position} never arrived")
        self._since_jump += 1
        self._stale_run = 0
        self._expected, self.ended = position + count, end
        return True

    def _outvoted(self, stream: object, position: int, count: int) -> bool:
        """One stray message from far ahead must not make all the true ones look old."""
        self._stale_run = self._stale_run + 1 if (stream, position) == self._stale_next else 1
        self._stale_next = (stream, position + count)
        return self._since_jump == 1 and not self.ended and self._stale_run >= _CONVINCING_RUN

    def _begin(self, stream: object) -> None:
        if self._stream is not None:
            self._past.append(self._stream)
            self.abandoned += not self.ended
            self._watch.notice("a new stream begins")
        self._stream, self._expected, self._since_jump = stream, 0, 0
