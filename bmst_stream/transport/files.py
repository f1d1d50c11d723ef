"""Pipes, files and terminals."""

import codecs
import contextlib
import errno
import fcntl
import os
import select
import stat
from collections.abc import Iterator

from bmst_stream.errors import ParameterError
from bmst_stream.transport.ends import Input, Output
from bmst_stream.transport.watch import Watch

STANDARD = "-"
STANDARD_OUTPUT = "standard output"
_PIPE_BYTES = 1 << 20
_READ_BYTES = 1 << 18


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
        descriptor = os.dup(standard) if path == STANDARD else os.open(path, flags | os.O_NOCTTY, 0o666)
        mode = os.fstat(descriptor).st_mode
    if stat.S_ISFIFO(mode):
        # The usual 64 KiB would wake the stages in turn for every few layers.
        with contextlib.suppress(AttributeError, OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return descriptor, mode


def identity(path: str, standard: int) -> object | None:
    """A value that is equal for two names of one regular file, even one that is yet to be made; else None."""
    try:
        found = os.fstat(standard) if path == STANDARD else os.stat(path)
    except OSError:
        return None if path == STANDARD else os.path.realpath(path)
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


class FileInput(Input):
    def __init__(self, path: str, watch: Watch, *, start: int = 0, size: int | None = None) -> None:
        self.name = "standard input" if path == STANDARD else path
        self.watch = watch
        self._descriptor, mode = _open(path, self.name, 0, os.O_RDONLY)
        self.stored = stat.S_ISREG(mode)
        self.terminal = os.isatty(self._descriptor)
        self._left = size
        if start:
            os.lseek(self._descriptor, start, os.SEEK_SET)

    def poll(self, seconds: float) -> bytes | None:
        if not self.stored and not select.select([self._descriptor], [], [], seconds)[0]:
            return None
        try:
            data = os.read(self._descriptor, _READ_BYTES if self._left is None else min(_READ_BYTES, self._left))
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


class FileOutput(Output):
    """An old file is emptied only once there is something to put in it, so a mistaken call destroys nothing."""

    def __init__(self, path: str) -> None:
        self.name = STANDARD_OUTPUT if path == STANDARD else path
        self._descriptor, mode = _open(path, self.name, 1, os.O_WRONLY | os.O_CREAT)
        self.terminal = os.isatty(self._descriptor)
        self._stale = path != STANDARD and stat.S_ISREG(mode)
        self._poller = select.poll()
        if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode):
            self._poller.register(self._descriptor, 0)
        self._text = codecs.getincrementaldecoder("utf-8")()

    def write(self, *parts: bytes | memoryview) -> None:
        if self.terminal:
            self._refuse_binary(b"".join(parts))
        views = [memoryview(part).cast("B") for part in parts if len(part)]
        with naming(self.name):
            self._empty()
            while views:
                try:
                    written = os.writev(self._descriptor, views)
                except BlockingIOError:
                    select.select([], [self._descriptor], [])
                    continue
                while views and written >= len(views[0]):
                    written -= len(views.pop(0))
                if views:
                    views[0] = views[0][written:]

    def check(self) -> None:
        if self._poller.poll(0):
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE))

    def finish(self) -> None:
        self.write()

    def close(self) -> None:
        with naming(self.name):
            os.close(self._descriptor)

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
