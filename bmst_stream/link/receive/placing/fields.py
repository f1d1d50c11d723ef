"""The fields of a decoded layer. docs/specs/format.md specifies them."""

from bmst_stream.kernels.coding.window import HOPELESS
from bmst_stream.link.layout import DIGEST, FILL, FULL, KIND_SHIFT, LAST, OFFSET_BYTES, PADDING_MARK, SHORT
from bmst_stream.link.receive.events import DecodedLayer


class LayerFields:
    """Reads layers whose payload has `size` bytes."""

    def __init__(self, size: int) -> None:
        self.size = size

    def kind(self, layer: DecodedLayer) -> int:
        return FULL if layer.status == HOPELESS else layer.bits[self.size] >> KIND_SHIFT

    def is_digest(self, layer: DecodedLayer) -> bool:
        return self.kind(layer) in (DIGEST, LAST)

    def offset(self, layer: DecodedLayer) -> int:
        """What a frame's first layer, a fill layer or a digest layer starts with."""
        return int.from_bytes(layer.bits[:OFFSET_BYTES], "big")

    def after_offset(self, layer: DecodedLayer) -> bytes:
        return layer.bits[OFFSET_BYTES : self.size]

    def as_if_full(self, layer: DecodedLayer) -> bytes:
        return layer.bits[: self.size] if layer.number else self.after_offset(layer)

    def data(self, layer: DecodedLayer) -> bytes:
        """The layer's data bytes, by what it says of itself."""
        if self.is_digest(layer):
            return b""
        if self.kind(layer) == FILL and layer.verified:
            return _unpadded(self.after_offset(layer))
        return _unpadded(self.as_if_full(layer)) if self.kind(layer) == SHORT else self.as_if_full(layer)


def _unpadded(body: bytes) -> bytes:
    marked = body.rstrip(b"\0")
    return marked[:-1] if marked.endswith(bytes([PADDING_MARK])) else body
