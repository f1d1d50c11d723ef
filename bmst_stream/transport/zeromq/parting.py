"""How an output ends. Over ipc a libzmq reader drops what is unread when its sender hangs up, so we hang up last."""

import contextlib
import errno
import math
import os
import select
import socket
import time

from bmst_stream.transport.backlog import unread_in_socket
from bmst_stream.transport.watch import TICK, PeerTimeout, Watch
from bmst_stream.transport.zeromq.connection import MonitoredSocket

_PUBLISHER_LINGER = 1.0
_PAUSE = 0.005
_CALM_PAUSES = 3


class Parting:
    """Closes a socket, but holds on to its connections until the readers have all. Listeners get only a moment."""

    def __init__(self, connection: MonitoredSocket, name: str, watch: Watch, lossy: bool) -> None:
        self._connection, self._lossy = connection, lossy
        self._watch = Watch(_PUBLISHER_LINGER, tick=watch.tick) if lossy else watch
        self._awaited = f"the reader at {name} to go on"
        self._lines: list[socket.socket] = []
        self._unread: list[int | None] = []
        self._since = time.monotonic()

    def see_through(self) -> None:
        self._connection.update()
        for descriptor in self._connection.descriptors:
            with contextlib.suppress(OSError):  # it has just been closed
                self._lines.append(socket.socket(fileno=socket.dup(descriptor)))
        try:
            self._empty_the_queue()
            for line in self._lines:
                self._await_reader(line)
        except (PeerTimeout, BrokenPipeError):
            if not self._lossy:
                raise
        finally:
            for line in self._lines:
                line.close()

    def _empty_the_queue(self) -> None:
        # libzmq's own lingering can cut the last message short if the kernel has no room for it.
        calm = 0
        while self._lines and calm < _CALM_PAUSES:
            time.sleep(_PAUSE)
            has_room = len(select.select([], self._lines, [], 0)[1]) == len(self._lines)
            calm = calm + 1 if has_room else 0
            self._wait(progress=has_room)
        began, patience = time.monotonic(), self._watch.timeout
        self._connection.close(-1 if patience is None else math.ceil(1000 * min(patience + TICK, 1e6)))
        self._watch.waiting(began + TICK, self._awaited, announce=False)

    def _await_reader(self, line: socket.socket) -> None:
        """A reader that finds the end of the data closes its side. Some systems tell sooner that all is read."""
        with contextlib.suppress(OSError):
            line.shutdown(socket.SHUT_WR)
        while True:
            all_read = unread_in_socket(line.fileno()) == 0
            if _has_closed(line, 0 if all_read else _PAUSE) or all_read:
                return
            self._wait(progress=False)

    def _wait(self, progress: bool) -> None:
        before, self._unread = self._unread, [unread_in_socket(line.fileno()) for line in self._lines]
        if (progress or self._unread != before) and not self._lossy:
            self._since = time.monotonic()
        self._watch.waiting(self._since, self._awaited)


def _has_closed(line: socket.socket, seconds: float) -> bool:
    try:
        return bool(select.select([line], [], [], seconds)[0]) and not line.recv(4096)
    except BlockingIOError:
        return False
    except ConnectionError:
        # The system resets a connection that is closed with data unread.
        raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
