"""Pipes, files and terminals."""

import codecs
import contextlib
import errno
import os
import select
import stat
import time
from collections.abc import Iterator

from bmst_stream.errors import ParameterError
from bmst_stream.transport.backlog import unread_in_pipe, unread_in_socket, widen_pipe
from bmst_stream.transport.ends import Input, Output
from bmst_stream.transport.watch import Watch

STANDARD = "-"
STANDARD_OUTPUT = "standard output"
CAN_WAIT = os.name == "posix"  # Windows can wait only for sockets, so a read of a pipe blocks there
_READ_BYTES = 1 << 20
_OPEN_FLAGS = getattr(os, "O_NOCTTY", 0) | getattr(os, "O_BINARY", 0)
_FAST_BYTES, _FAST_SECONDS = 1 << 20, 0.1  # a reader that takes so much so soon gets a longer queue


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a name to the system's errors, which for an open file have none."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or name
        raise


def _open(path: str, name: str, standard: int, flags: int) -> tuple[int, int]:
    """A descriptor of our own, and its mode."""
    with naming(name):
        descriptor = os.dup(standard) if path == STANDARD else os.open(path, flags | _OPEN_FLAGS, 0o666)
        return descriptor, os.fstat(descriptor).st_mode


def identity(path: str, standard: int) -> object | None:
    """A value that is equal for two names of one regular file, even one that is yet to be made; else None."""
    try:
        found = os.fstat(standard) if path == STANDARD else os.stat(path)
    except OSError:
        return None if path == STANDARD else os.path.realpath(path)
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


class FileInput(Input):
    """A pipe, a terminal or a file; of a file, `size` bytes from `start` on."""

    def __init__(self, path: str, watch: Watch, *, start: int = 0, size: int | None = None) -> None:
        self.name = "standard input" if path == STANDARD else path
        self.watch = watch
        self._descriptor, mode = _open(path, self.name, 0, os.O_RDONLY)
        self.stored = stat.S_ISREG(mode)
        self.terminal = os.isatty(self._descriptor)
        self._left = size
        self._queues = stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)
        self._named_pipe = stat.S_ISFIFO(mode) and path != STANDARD
        self._own_writer: int | None = None
        if stat.S_ISFIFO(mode):
            widen_pipe(self._descriptor)
        if start:
            os.lseek(self._descriptor, start, os.SEEK_SET)

    def follow(self) -> None:
        super().follow()
        if self._named_pipe:
            self._own_writer = os.open(self.name, os.O_WRONLY)  # a pipe ends only when it has no writer

    def ready(self, seconds: float) -> bool:
        return self.stored or (CAN_WAIT and bool(select.select([self._descriptor], [], [], seconds)[0]))

    def poll(self, seconds: float) -> bytes | None:
        if CAN_WAIT and not self.ready(seconds):
            return None
        try:
            data = os.read(self._descriptor, self._bytes_to_read())
        except BlockingIOError:
            return None
        except OSError as error:
            error.filename = self.name
            raise
        if not data:
            raise EOFError
        if self._left is not None:
            self._left -= len(data)
        return data

    def close(self) -> None:
        os.close(self._descriptor)
        if self._own_writer is not None:
            os.close(self._own_writer)

    def _bytes_to_read(self) -> int:
        # A read of less than was asked for shrinks its block, and the offcuts break the heap up: 25 MB in a minute.
        waiting = unread_in_pipe(self._descriptor) if self._queues else None
        most = min(waiting or _READ_BYTES, _READ_BYTES)
        return most if self._left is None else min(most, self._left)


class FileOutput(Output):
    """An old file is emptied only once there is something to put in it, so a mistaken call destroys nothing."""

    def __init__(self, path: str) -> None:
        self.name = STANDARD_OUTPUT if path == STANDARD else path
        self._descriptor, mode = _open(path, self.name, 1, os.O_WRONLY | os.O_CREAT)
        self.terminal = os.isatty(self._descriptor)
        self.stored, self._pipe, self._socket = stat.S_ISREG(mode), stat.S_ISFIFO(mode), stat.S_ISSOCK(mode)
        self._stale = self.stored and path != STANDARD
        self._poller = select.poll() if CAN_WAIT and (self._pipe or self._socket) else None
        if self._poller:
            self._poller.register(self._descriptor, 0)
        self._narrow, self._given_before, self._recent_since = self._pipe, 0, time.monotonic()
        self._text = codecs.getincrementaldecoder("utf-8")()

    def write(self, *parts: bytes | memoryview) -> None:
        if self.terminal:
            self._refuse_binary(b"".join(parts))
        views = [memoryview(part).cast("B") for part in parts if len(part)]
        if self._narrow:
            self._widen_for_a_fast_reader()
        self.bytes_given += sum(map(len, views))
        with naming(self.name):
            self._empty()
            while views:
                try:
                    written = os.writev(self._descriptor, views) if CAN_WAIT else os.write(self._descriptor, views[0])
                except BlockingIOError:
                    select.select([], [self._descriptor], [])
                    continue
                while views and written >= len(views[0]):
                    written -= len(views.pop(0))
                if views:
                    views[0] = views[0][written:]

    def backlog(self) -> int:
        if self._socket:
            return unread_in_socket(self._descriptor) or 0
        return (self._pipe and unread_in_pipe(self._descriptor)) or 0

    def check(self) -> None:
        if self._poller and self._poller.poll(0):
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))

    def finish(self) -> None:
        self.write()

    def close(self) -> None:
        with naming(self.name):
            os.close(self._descriptor)

    def _widen_for_a_fast_reader(self) -> None:
        if (recent_bytes := self.bytes_given - self._given_before) >= _FAST_BYTES:
            now = time.monotonic()
            if (now - self._recent_since) * _FAST_BYTES < _FAST_SECONDS * recent_bytes:
                self._narrow = False
                widen_pipe(self._descriptor)
            self._given_before, self._recent_since = self.bytes_given, now

    def _empty(self) -> None:
        if self._stale:
            os.ftruncate(self._descriptor, 0)
            self._stale = False

    def _refuse_binary(self, data: bytes) -> None:
        with contextlib.suppress(UnicodeDecodeError):
            if all(" " <= char < "\x7f" or char >= "\xa0" or char in "\t\n\r" for char in self._text.decode(data)):
                return
        raise terminal_refusal()


def terminal_refusal() -> ParameterError:
    return ParameterError("will not write binary data to a terminal: pipe the output on, or name a file with -o")
