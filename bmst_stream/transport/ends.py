"""The two ends of a stage, whatever carries them."""

import contextlib
import time
from abc import ABC, abstractmethod

from bmst_stream.transport.watch import TICK, Watch


class Input(ABC):
    """Where a stage's bytes come from."""

    name: str
    watch: Watch
    framed = False  # a socket: each read is one whole message
    stored = False  # a regular file: all of it is there, and times in it are stale
    terminal = False
    perishable = False  # its sender cannot be slowed, so what waits for too long is dropped
    dropped = 0  # messages that were never given: too large, cut short, or too late
    ends_with_peer = False  # for raw data on a socket, which has no end mark
    follows = False  # it outlasts the end of a stream, and its sender
    _peeked: bytes | None = None
    _silent_since: float | None = None

    @abstractmethod
    def poll(self, seconds: float) -> bytes | None:
        """What has arrived, or None if nothing does in time. Raises EOFError at the end."""

    @abstractmethod
    def close(self) -> None: ...

    @property
    def awaited(self) -> str:
        return f"data from {self.name}"

    @property
    def buffered(self) -> bool:
        """Whether more has been received already, so that `poll` gives it at no cost."""
        return False

    def ready(self, seconds: float) -> bool:
        """Wait so long for something to read, and take none of it. False if none came, or that cannot be known."""
        return False

    def follow(self) -> None:
        """Go on listening when a stream ends or its sender leaves."""
        self.follows, self.ends_with_peer = True, False

    def read(self, deadline: float | None = None) -> bytes | None:
        """Wait for data. None only if there is none at `deadline`, a time.monotonic()."""
        if self._peeked is not None:
            data, self._peeked = self._peeked, None
            return data
        now = time.monotonic()
        self._silent_since = self._silent_since or now
        while (arrived := self.poll(TICK if deadline is None else min(TICK, max(0.0, deadline - now)))) is None:
            self.watch.waiting(self._silent_since, self.awaited, announce=self.framed)
            now = time.monotonic()
            if deadline is not None and now >= deadline:
                return None
        self._silent_since = None
        return arrived

    def peek(self, count: int) -> bytes:
        """The first message, or the first `count` bytes at least, which the next read gives again."""
        data = self.read() or b""
        with contextlib.suppress(EOFError):
            while len(data) < count and not self.framed:
                data += self.read() or b""
        self._peeked = data
        return data


class Output(ABC):
    """Where a stage's bytes go."""

    name: str
    framed = False
    terminal = False
    lossy = False  # it drops what a slow listener has no room for
    stored = False  # a regular file, which takes everything at once
    numbered = False  # what is written carries positions, so its reader sees any loss
    bytes_given = 0  # to `write`, if `backlog` can be known
    dropped = 0  # messages that could not be sent

    @abstractmethod
    def write(self, *parts: bytes | memoryview) -> None:
        """Write all the parts; on a socket they make one message."""

    @abstractmethod
    def finish(self) -> None:
        """Return when everything written is on its way and safe."""

    @abstractmethod
    def close(self) -> None:
        """Let go at once."""

    def wait_for_reader(self) -> None:  # noqa: B027
        """Return when a write would not wait for a peer."""

    def keep_waiting(self, since: float) -> None:  # noqa: B027
        """The reader has taken too little since this time.monotonic(). Raise PeerTimeout if that is too long."""

    def backlog(self) -> int:
        """The bytes that wait for the reader; 0 where that cannot be known."""
        return 0

    def problems(self) -> list[str]:
        """What was written and is lost, if no reader can tell."""
        return []

    def check(self) -> None:  # noqa: B027
        """Raise BrokenPipeError if the reader has gone for good."""
