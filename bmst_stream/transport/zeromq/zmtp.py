"""The receiving side of ZeroMQ's wire protocol, ZMTP 3.0 (rfc.zeromq.org/spec/23), without any I/O.

Inputs speak it themselves because libzmq loses data without a sign. Over ipc it drops what is unread when a sender
hangs up, it shows an oversized or cut message as an ordinary goodbye, and it cannot bound a multipart message.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bmst_stream.errors import StreamError

LARGEST_MESSAGE = 16 << 20
GREETING = (b"\xff" + bytes(8) + b"\x7f\3\0NULL").ljust(64, b"\0")
SUBSCRIBE_TO_ALL = b"\0\1\1"
_LARGEST_COMMAND = 1 << 16
_MORE, _LONG, _COMMAND = 1, 2, 4


class WrongPeer(StreamError):
    """The peer is there, but cannot serve. The text goes on from "the peer"."""


class Received(NamedTuple):
    """A message, with its parts joined."""

    data: bytes
    first_part: int | None = None  # its length, if more parts followed it


class Command(NamedTuple):
    """What peers say to each other beside their messages."""

    name: bytes
    body: bytes

    def frame(self) -> bytes:
        return bytes([_COMMAND, 1 + len(self.name) + len(self.body), len(self.name)]) + self.name + self.body


class Oversized:
    """A message has grown beyond the limit, and is being skipped."""


def check_greeting(start: bytes) -> None:
    """Refuse a peer as soon as the start of its greeting shows that it is of no use."""
    if start[0] != GREETING[0]:
        raise WrongPeer("does not speak ZeroMQ")
    if len(start) > 10 and not (start[9] & 1 and start[10] >= 3):
        raise WrongPeer("does not speak the protocol of ZeroMQ 4 or later")
    if len(start) >= 32 and start[12:32] != GREETING[12:32]:
        raise WrongPeer("asks for a password or for encryption, which is not supported")


def ready(kind: str) -> bytes:
    """The command that tells the peer our socket type."""
    return Command(b"READY", b"\x0bSocket-Type" + len(kind).to_bytes(4, "big") + kind.encode()).frame()


def socket_type(command: Command) -> str:
    """The peer's socket type, from its READY.

    >>> socket_type(next(FrameParser().feed(ready("PULL"))))
    'PULL'
    """
    rest = command.body if command.name == b"READY" else b""
    while rest:
        name, start = rest[1 : 1 + rest[0]], 5 + rest[0]
        end = start + int.from_bytes(rest[start - 4 : start], "big")
        if name.lower() == b"socket-type":
            return rest[start:end].decode(errors="replace")
        rest = rest[end:]
    raise WrongPeer("does not say what kind of ZeroMQ socket it is")


def pong(ping: Command) -> bytes:
    """The answer to a heartbeat: it repeats the context, which follows two bytes of time to live."""
    return Command(b"PONG", ping.body[2:18]).frame()


class FrameParser:
    """Turns the bytes that follow the greeting into messages and commands, in bounded memory."""

    def __init__(self) -> None:
        self._header = b""  # the start of a frame's flags and length
        self._flags = 0
        self._left: int | None = None  # of the frame's body; None between frames
        self._command = bytearray()
        self._begin_message()

    @property
    def within_message(self) -> bool:
        """Whether a message would be lost, and not yet be counted, if the bytes ended here."""
        begun = self._header or self._left is not None or self._first_part is not None
        return bool(begun) and self._size <= LARGEST_MESSAGE

    def feed(self, data: bytes | memoryview) -> Iterator[Received | Command | Oversized]:
        view = memoryview(self._header + data if self._header else data)
        self._header = b""
        while view:
            if self._left is None:
                start = 9 if view[0] & _LONG else 2
                if start > len(view):
                    self._header = bytes(view)
                    return
                flags, size, view = view[0], int.from_bytes(view[1:start], "big"), view[start:]
                if flags in (0, _LONG) and self._first_part is None and size <= min(len(view), LARGEST_MESSAGE):
                    # The usual message, of one part and all there, is copied only once.
                    yield Received(bytes(view[:size]))
                    view = view[size:]
                    continue
                yield from self._begin_frame(flags, size)
            piece, view = view[: self._left], view[self._left :]
            yield from self._extend_frame(piece)

    def _begin_message(self) -> None:
        self._message, self._size = bytearray(), 0
        self._first_part: int | None = None

    def _begin_frame(self, flags: int, size: int) -> Iterator[Oversized]:
        if flags > _MORE | _LONG | _COMMAND or (flags & _COMMAND and not 0 < size <= _LARGEST_COMMAND):
            raise WrongPeer("broke ZeroMQ's protocol")
        self._flags, self._left = flags, size
        if not flags & _COMMAND:
            if self._size <= LARGEST_MESSAGE < self._size + size:
                self._message.clear()
                yield Oversized()
            self._size += size

    def _extend_frame(self, piece: memoryview) -> Iterator[Received | Command]:
        assert self._left is not None
        if self._flags & _COMMAND:
            self._command += piece
        elif self._size <= LARGEST_MESSAGE:
            self._message += piece
        self._left -= len(piece)
        if not self._left:
            self._left = None
            yield from self._end_frame()

    def _end_frame(self) -> Iterator[Received | Command]:
        if self._flags & _COMMAND:
            text, self._command = bytes(self._command), bytearray()
            yield Command(name=text[1 : 1 + text[0]], body=text[1 + text[0] :])
        elif not self._flags & _MORE:
            if self._size <= LARGEST_MESSAGE:
                yield Received(bytes(self._message), self._first_part)
            self._begin_message()
        elif self._first_part is None:
            self._first_part = self._size
