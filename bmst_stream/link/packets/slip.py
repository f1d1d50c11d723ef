"""Packets in the link's stream of bytes: each is escaped and closed as in SLIP, RFC 1055.

Version 2 of this framing puts counts among the packets, from which a receiver learns how many it has missed.
docs/specs/format.md specifies both versions.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bmst_stream.errors import ParameterError
from bmst_stream.link.receive.layer import Layer

MAX_PACKET_BYTES = 1 << 22
_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_COUNT = b"\xdb\xde"  # no packet holds this, so a count is recognised even just after a loss
_LONGEST_COUNT = len(_COUNT) + 16
_BYTES_BETWEEN_COUNTS = 2048


def wrap(packet: bytes) -> bytes:
    return packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class Wrapper:
    """Turns packets into a stream's bytes. Without `counted`, it writes version 1 of the framing."""

    def __init__(self, counted: bool = True) -> None:
        self._counted = counted
        self.reset()

    def process(self, packets: Iterable[bytes | bytearray | memoryview | np.ndarray]) -> bytes:
        pieces = []
        for packet in _checked(packets):
            if self._since_count >= _BYTES_BETWEEN_COUNTS:
                pieces.append(self._count())
            pieces.append(wrap(packet))
            self._packets += 1
            self._since_count += len(pieces[-1])
        return b"".join(pieces)

    def pause(self) -> None:
        """The next packet comes after a pause, so it should arrive even if all before it is lost."""
        self._since_count = _BYTES_BETWEEN_COUNTS

    def flush(self) -> bytes:
        """The last count. More packets would begin a new stream."""
        last = self._count() if self._packets else b""
        self.reset()
        return last

    def reset(self) -> None:
        self._packets = 0
        self.pause()

    def _count(self) -> bytes:
        self._since_count = 0
        number = self._packets.to_bytes(-(-self._packets.bit_length() // 8), "big")
        return _COUNT + wrap(number) if self._counted else b""


def _checked(packets: Any) -> list[bytes]:
    if isinstance(packets, bytes | bytearray | memoryview | str) or not isinstance(packets, Iterable):
        raise ParameterError(f"packets come as a list of bytes, such as [b'one', b'two'], not {type(packets).__name__}")
    checked = []
    for packet in packets:
        is_array = isinstance(packet, np.ndarray) and packet.dtype == np.uint8
        if not (is_array or isinstance(packet, bytes | bytearray | memoryview)):
            raise ParameterError(f"a packet is bytes or an array of uint8, not {type(packet).__name__}")
        checked.append(bytes(packet))
        if len(checked[-1]) > MAX_PACKET_BYTES:
            raise ParameterError(f"a packet of {len(checked[-1])} bytes is beyond the limit of {MAX_PACKET_BYTES}")
    return checked


class Unwrapper:
    """Finds the packets that lie wholly in verified layers. After a loss, it starts again at the next packet."""

    def __init__(self) -> None:
        self.packets = 0
        self.malformed = 0  # verified, but too long or wrongly escaped
        self._lost_earlier = 0  # in streams before this one
        self._stream: int | None = None
        self._offset = 0
        self._begin_stream()

    @property
    def lost(self) -> int:
        """Exact up to the last count that arrived. After that, each loss stands for one packet."""
        return self._lost_earlier + self._lost

    @property
    def holding(self) -> bool:
        return self._is_whole and bool(self._begun)

    def problems(self) -> list[str]:
        found = [f"{self.lost} of {self.lost + self.packets} packets were lost"] if self.lost else []
        return found + ["some bytes are not packets: the sender must send packets too"] * bool(self.malformed)

    def take(self, layer: Layer) -> Iterator[bytes]:
        if layer.stream != self._stream:
            self.flush()
            self._stream = layer.stream
        if layer.offset != self._offset or not layer.verified:
            self._lose()
        self._offset = layer.offset + len(layer.data)
        if not layer.verified:
            return
        *closed, rest = layer.data.split(_END)
        for piece in closed:
            self._extend(piece)
            yield from self._close()
        self._extend(rest)

    def flush(self) -> None:
        """The stream has ended, perhaps within a packet."""
        self._lost_earlier += self._lost + (self.holding and not self._begun.startswith(_COUNT))
        self._stream = None
        self._begin_stream()

    def _begin_stream(self) -> None:
        self._offset = self._lost = self._delivered = 0
        self._begun = bytearray()
        self._is_whole = True  # whether the piece at hand was seen from its start

    def _lose(self) -> None:
        self._lost += self._is_whole
        self._begun, self._is_whole = bytearray(), False

    def _extend(self, piece: bytes) -> None:
        if self._is_whole or len(self._begun) <= _LONGEST_COUNT:
            self._begun += piece
        if len(self._begun) > 2 * MAX_PACKET_BYTES:
            self.malformed += self._is_whole
            self._lose()

    def _close(self) -> Iterator[bytes]:
        text, was_whole = bytes(self._begun), self._is_whole
        self._begun, self._is_whole = bytearray(), True
        is_count = text.startswith(_COUNT) and len(text) <= _LONGEST_COUNT
        if not (was_whole or is_count):
            return
        content = _unescaped(text.removeprefix(_COUNT) if is_count else text)
        if content is None:
            self.malformed += 1
            self._lost += 1
        elif is_count:
            self._lost = max(int.from_bytes(content, "big") - self._delivered, 0)
        else:
            self.packets += 1
            self._delivered += 1
            yield content


def _unescaped(text: bytes) -> bytes | None:
    if text.count(_ESCAPE) != text.count(_ESCAPED_END) + text.count(_ESCAPED_ESCAPE):
        return None
    return text.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
