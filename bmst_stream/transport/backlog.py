"""How much a reader has yet to take, as far as the system tells."""

import contextlib
import sys

if sys.platform != "win32":
    import fcntl
    import termios

_WIDE_PIPE = 1 << 20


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
