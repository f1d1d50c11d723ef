"""Soft symbols to packets."""

from numpy.typing import ArrayLike

from bmst_stream.codes.code import Code
from bmst_stream.link.packets.slip import Unwrapper
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.receiver import Receiver
from bmst_stream.link.receive.stats import ReceiverStats


class PacketReceiver:
    """A `Receiver` that returns packets: each whole, verified and in order, or not at all.

    >>> from bmst_stream import PacketTransmitter
    >>> transmitter, receiver = PacketTransmitter(Code()), PacketReceiver(Code())
    >>> receiver.process(transmitter.process([b"one", b"two"])) + receiver.process(transmitter.end_frame())
    [b'one', b'two']
    """

    def __init__(
        self,
        code: Code,
        delay: int | None = None,
        algorithm: str = "fast",
        *,
        rescue: bool = False,
        spread: int | None = None,
    ) -> None:
        self._receiver, self._unwrapper = Receiver(code, delay, algorithm, rescue=rescue, spread=spread), Unwrapper()
        self.code, self.layout, self.spread = code, self._receiver.layout, self._receiver.spread

    @property
    def stats(self) -> ReceiverStats:
        """Of the bytes that carry the packets."""
        return self._receiver.stats

    @property
    def packets(self) -> int:
        return self._unwrapper.packets

    @property
    def packets_lost(self) -> int:
        """Exact once the sender's next count has arrived; until then, one for each loss."""
        return self._unwrapper.lost

    def problems(self) -> list[str]:
        """After `flush`, empty only if every packet arrived."""
        return self._unwrapper.problems() + self.stats.problems()

    def process(self, symbols: ArrayLike) -> list[bytes]:
        return self._unwrapped(self._receiver.process(symbols))

    def skip(self, count: int) -> list[bytes]:
        return self._unwrapped(self._receiver.skip(count))

    def flush(self) -> list[bytes]:
        packets = self._unwrapped(self._receiver.flush())
        self._unwrapper.flush()
        return packets

    def reset(self) -> None:
        self._receiver.reset()
        self._unwrapper = Unwrapper()

    def _unwrapped(self, layers: list[Layer]) -> list[bytes]:
        return [packet for layer in layers for packet in self._unwrapper.take(layer)]
