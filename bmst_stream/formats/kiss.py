"""KISS, the framing in which amateur radio programs pass packets through a pipe or keep them in a file."""

import re
from collections.abc import Iterator

from bmst_stream.errors import StreamError
from bmst_stream.link.packets.slip import MAX_PACKET_BYTES, wrap

_END = b"\xc0"
_ESCAPE = re.compile(rb"\xdb(.?)", re.DOTALL)
_ESCAPED = {b"\xdc": _END, b"\xdd": b"\xdb"}
_DATA = 0
# Settings for a radio's controller, gr-satellites' time stamp, and the order to leave KISS mode. None holds data.
_CONTROLS = (1, 2, 3, 4, 5, 6, 9, 15)
_LONGEST_FRAME = 2 * MAX_PACKET_BYTES + 2


def kiss_frame(packet: bytes) -> bytes:
    """A data frame for port 0.

    >>> kiss_frame(b"A\\xc0").hex(" ")
    'c0 00 41 db dc c0'
    """
    return _END + wrap(bytes([_DATA]) + packet)


class KissParser:
    """Yields the packet of each data frame, whatever its port, and a fault for each frame that cannot be used."""

    def __init__(self) -> None:
        self._frame = bytearray()
        self._opened = False

    def feed(self, data: bytes) -> Iterator[bytes | StreamError]:
        *closed, rest = data.split(_END)
        for piece in closed:
            self._extend(piece)
            yield from self._close()
        self._extend(rest)

    def finish(self) -> Iterator[StreamError]:
        if self._frame:
            yield StreamError("the input ends within a KISS frame" if self._opened else "it holds no KISS frame")
        self._frame.clear()

    def _extend(self, piece: bytes) -> None:
        self._frame += piece[: _LONGEST_FRAME + 1 - len(self._frame)]

    def _close(self) -> Iterator[bytes | StreamError]:
        text, was_opened = bytes(self._frame), self._opened
        self._frame, self._opened = bytearray(), True
        try:
            if text and (packet := _packet_of(text, was_opened)) is not None:
                yield packet
        except StreamError as fault:
            yield fault.with_traceback(None)


def _packet_of(text: bytes, opened: bool) -> bytes | None:
    if not opened:
        raise StreamError("the input does not start with a KISS frame")
    too_long = StreamError(f"a KISS frame holds more than {MAX_PACKET_BYTES >> 20} MiB")
    if len(text) > _LONGEST_FRAME:
        raise too_long
    try:
        frame = _ESCAPE.sub(lambda found: _ESCAPED[found[1]], text)
    except KeyError:
        raise StreamError("a KISS frame is wrongly escaped") from None
    if len(frame) > 1 + MAX_PACKET_BYTES:
        raise too_long
    command = frame[0] & 0x0F  # the upper half is the port
    if command != _DATA and command not in _CONTROLS:
        raise StreamError(f"a KISS frame has the unknown command {command}")
    return frame[1:] if command == _DATA else None
