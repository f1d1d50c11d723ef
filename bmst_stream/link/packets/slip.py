"""Packets in the link's stream of bytes: each is escaped and closed as in SLIP, RFC 1055."""

from collections.abc import Iterator

from bmst_stream.link.receive.layer import Layer

MAX_PACKET_BYTES = 1 << 22
_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"


def wrap(packet: bytes) -> bytes:
    return packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class Unwrapper:
    """Finds the packets that lie wholly in verified layers. After a loss, it starts again at the next packet."""

    def __init__(self) -> None:
        self.malformed = 0  # verified, but too long or wrongly escaped
        self._stream, self._offset = -1, 0
        self._begun: bytearray | None = None  # None while the current packet is beyond saving

    @property
    def holding(self) -> bool:
        return bool(self._begun)

    def take(self, layer: Layer) -> Iterator[bytes]:
        if layer.stream != self._stream:
            self._stream, self._offset, self._begun = layer.stream, 0, bytearray()
        if layer.offset != self._offset or not layer.verified:
            self._begun = None
        self._offset = layer.offset + len(layer.data)
        if not layer.verified:
            return
        *closed, rest = layer.data.split(_END)
        for piece in closed:
            self._extend(piece)
            if self._begun is not None:
                yield from self._unescaped(bytes(self._begun))
            self._begun = bytearray()
        self._extend(rest)

    def _extend(self, piece: bytes) -> None:
        if self._begun is not None:
            self._begun += piece
            if len(self._begun) > 2 * MAX_PACKET_BYTES:
                self.malformed += 1
                self._begun = None

    def _unescaped(self, text: bytes) -> Iterator[bytes]:
        if text.count(_ESCAPE) == text.count(_ESCAPED_END) + text.count(_ESCAPED_ESCAPE):
            yield text.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
        else:
            self.malformed += 1
