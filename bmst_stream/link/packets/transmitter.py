"""Packets to coded bits."""

from collections.abc import Iterable

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.link.packets.slip import Wrapper
from bmst_stream.link.transmitter import Transmitter


class PacketTransmitter:
    """A `Transmitter` for lists of packets. They share layers, so small ones cost no more than large ones.

    As with bytes, the last packets wait for more input, or for `end_frame`, `fill` or `flush`.
    """

    def __init__(self, code: Code, *, spread: int | None = None, continuous: bool = False) -> None:
        self._transmitter, self._wrapper = Transmitter(code, spread=spread, continuous=continuous), Wrapper()
        self.code, self.layout, self.spread = code, self._transmitter.layout, self._transmitter.spread

    @property
    def holding(self) -> bool:
        """Whether some packet cannot be decoded until more is sent, or `end_frame` is called."""
        return self._transmitter.holding

    def process(self, packets: Iterable[bytes | bytearray | memoryview | np.ndarray]) -> np.ndarray:
        return self._transmitter.process(self._wrapper.process(packets))

    def fill(self, layers: int = 1) -> np.ndarray:
        bits = self._transmitter.fill(layers)
        self._wrapper.pause()
        return bits

    def end_frame(self) -> np.ndarray:
        self._wrapper.pause()
        return self._transmitter.end_frame()

    def flush(self) -> np.ndarray:
        return np.concatenate([self._transmitter.process(self._wrapper.flush()), self._transmitter.flush()])

    def reset(self) -> None:
        self._transmitter.reset()
        self._wrapper.reset()
