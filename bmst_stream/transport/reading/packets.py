"""Reads packets, from a socket's messages or from KISS frames, and frames them for the link."""

from collections import deque
from collections.abc import Iterator

from bmst_stream.errors import StreamError
from bmst_stream.formats.kiss import KissParser
from bmst_stream.link.packets.slip import MAX_PACKET_BYTES, Wrapper
from bmst_stream.transport.backlog import Stride
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.reader import InputReport, counted

_MOST_BYTES = 1 << 15  # that are gathered into one piece


class PacketInputReport(InputReport, total=False):
    """The packets that tx has sent, and those that it could not."""

    packets: int
    packets_dropped: int


class PacketReader:
    """A payload for tx. It takes few packets at a time, so that an input can drop those that wait too long."""

    def __init__(self, source: Input, kiss: bool) -> None:
        self.source, self.perishable = source, source.perishable
        source.ends_with_peer = True
        self._parser = KissParser() if kiss else None
        self._wrapper, self._stride = Wrapper(), Stride(_MOST_BYTES)
        self._waiting: deque[bytes] = deque()
        self._packets = self._refused = 0
        self._ended = False

    def read(self, deadline: float | None = None) -> bytes | None:
        """As Input.read."""
        if self._ended:
            raise EOFError
        try:
            while not self._waiting:
                if (data := self.source.read(deadline)) is None:
                    self._wrapper.pause()
                    return None
                self._take(data)
                self.source.watch.tick()
        except EOFError:
            return self._end()
        return self._wrapper.process(self._gather(self._stride.next()))

    def report(self) -> PacketInputReport:
        return {"packets": self._packets, "packets_dropped": self._refused + self.source.dropped}

    def problems(self) -> list[str]:
        dropped = self._refused + self.source.dropped
        return [f"dropped {dropped} of {counted(dropped + self._packets, 'packet')}"] if dropped else []

    def _gather(self, room: int) -> Iterator[bytes]:
        while self._waiting and room > 0:
            room -= len(self._waiting[0]) + 1
            self._packets += 1
            yield self._waiting.popleft()
            if room > 0 and not self._waiting and self.source.buffered and (data := self.source.poll(0)) is not None:
                self._take(data)

    def _take(self, data: bytes) -> None:
        for packet in self._parser.feed(data) if self._parser else [data]:
            if isinstance(packet, StreamError):
                self._refuse(str(packet))
            elif len(packet) > MAX_PACKET_BYTES:
                self._refuse(f"it has more than {MAX_PACKET_BYTES >> 20} MiB")
            else:
                self._waiting.append(packet)

    def _refuse(self, cause: str) -> None:
        self._refused += 1
        self.source.watch.once(f"dropped a packet: {cause}")

    def _end(self) -> bytes:
        self._ended = True
        for fault in self._parser.finish() if self._parser else ():
            if not self._packets:
                raise StreamError(f"cannot use {self.source.name}: {fault}")
            self._refuse(str(fault))
        return self._wrapper.flush()
