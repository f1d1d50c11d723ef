"""Reads the data that is to be sent or measured."""

from typing import Protocol

import numpy as np

from bmst_stream.errors import StreamError
from bmst_stream.link.prbs import Prbs
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.raw import RawReader
from bmst_stream.transport.reading.reader import InputReport


class Payload(Protocol):
    """What tx sends."""

    perishable: bool  # as Input.perishable

    def read(self, deadline: float | None = None) -> bytes | None:
        """As Input.read."""

    def report(self) -> InputReport: ...

    def problems(self) -> list[str]:
        """What is missing from the bytes that were read."""


class PatternSource:
    """PRBS-31 in place of an input."""

    perishable = False

    def __init__(self, bits: int) -> None:
        self._left = -(-bits // 8)
        self._pattern = Prbs()

    def read(self, deadline: float | None = None) -> bytes:
        if not self._left:
            raise EOFError
        data = self._pattern.take(min(self._left, 1 << 18))
        self._left -= len(data)
        return data

    def report(self) -> InputReport:
        return {"gaps": 0, "messages_repeated": 0, "messages_refused": 0}

    def problems(self) -> list[str]:
        return []


class ByteReader(RawReader):
    """Payload, as plain bytes or as one bit a byte."""

    perishable = False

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

    def problems(self) -> list[str]:
        spare = [f"the input's last {len(self.spare_bits)} bits make no whole byte"] if self.spare_bits else []
        return spare + super().problems()
