"""Reads the data that is to be sent or measured."""

import numpy as np

from bmst_stream.errors import StreamError
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.raw import RawReader


class ByteReader(RawReader):
    """Payload, as plain bytes or as one bit a byte."""

    def __init__(self, source: Input, bits: bool = False) -> None:
        super().__init__(source, 1, "bits" if bits else "bytes")
        self._bits = bits
        self.spare_bits = b""

    def read(self, deadline: float | None = None) -> bytes | None:
        data = super().read(deadline)
        if data is None or not self._bits:
            return data
        data = self.spare_bits + data
        if data.translate(None, b"\0\1"):
            raise StreamError(f"{self.source.name} holds bytes other than 0 and 1, so it is not in the format bits")
        whole = len(data) - len(data) % 8
        self.spare_bits = data[whole:]
        return np.packbits(np.frombuffer(data, np.uint8, whole)).tobytes()
