"""The queue between a writer and its reader: how long it is, as far as the system tells, and how to keep it short."""

import contextlib
import sys
import time

if sys.platform != "win32":
    import fcntl
    import termios

_WIDE_PIPE = 1 << 20
_SHORT_STEP, _LONG_STEP = 0.01, 0.025


def unread_in_pipe(descriptor: int) -> int | None:
    return _ask(descriptor, "FIONREAD")


def unread_in_socket(descriptor: int) -> int | None:
    """Over tcp, what the peer's kernel has taken counts as read."""
    return _ask(descriptor, "TIOCOUTQ")


def widen_pipe(descriptor: int) -> None:
    """The usual 64 KiB would wake fast stages in turn for every few layers."""
    with contextlib.suppress(NameError, AttributeError, OSError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _WIDE_PIPE)


def _ask(descriptor: int, request: str) -> int | None:
    try:
        return int.from_bytes(fcntl.ioctl(descriptor, getattr(termios, request), bytes(4)), sys.byteorder)
    except (NameError, AttributeError, OSError):
        return None


class Stride:
    """How much to pass on in one step, so that a step takes 10 to 25 ms at any speed."""

    def __init__(self, most: int) -> None:
        self._size, self._most = 1, most
        self._last = time.monotonic()

    @property
    def at_most(self) -> bool:
        return self._size == self._most

    def next(self) -> int:
        now = time.monotonic()
        took, self._last = now - self._last, now
        if took < _SHORT_STEP:
            self._size = min(2 * self._size, self._most)
        elif took > _LONG_STEP:
            self._size = max(self._size // 2, 1)
        return self._size
