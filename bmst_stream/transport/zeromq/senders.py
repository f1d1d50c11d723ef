"""The senders that feed one input: over sockets, or within this process."""

import contextlib
import math
import queue
import selectors
from abc import ABC, abstractmethod
from collections.abc import Iterator

from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.transport.addresses import Address
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.zeromq import zmtp
from bmst_stream.transport.zeromq.arrivals import MOST_SENDERS, Arrivals
from bmst_stream.transport.zeromq.line import SenderLine

QUEUE = 4  # messages that libzmq holds for a socket
_READ_BYTES = 1 << 20
_OVERSIZED = f"refused a message of more than {zmtp.LARGEST_MESSAGE >> 20} MiB"


class Senders(ABC):
    """Gives the messages of all who send to an address, and counts those that cannot be had."""

    present = True

    def __init__(self, address: Address, watch: Watch) -> None:
        self.lost = 0
        self._name, self._watch = address.given, watch

    @property
    def gone(self) -> bool:
        """Whether it is known that no sender is connected, or is about to be."""
        return False

    def seek(self) -> None:  # noqa: B027
        """Look for another sender, if the last has left."""

    @abstractmethod
    def receive(self, seconds: float) -> list[zmtp.Received]:
        """The messages that are there. It waits so long at most, and may return none sooner."""

    @abstractmethod
    def close(self) -> None: ...

    def _lose(self, what_happened: str) -> None:
        self.lost += 1
        self._watch.once(f"{what_happened} from {self._name}")


class SocketSenders(Senders):
    """Over tcp or ipc. Nothing is read ahead, so the kernel's buffer is the only queue."""

    def __init__(self, address: Address, kind: str, bind: bool, watch: Watch) -> None:
        super().__init__(address, watch)
        self.present, self._bind = False, bind
        self._arrivals = Arrivals(address, kind, bind)
        self._lines = selectors.DefaultSelector()
        self._buffer = memoryview(bytearray(_READ_BYTES))

    @property
    def gone(self) -> bool:
        return not (self.present or self._arrivals.pending)

    def seek(self) -> None:
        if not self.present:
            self._arrivals.expect_another()

    def receive(self, seconds: float) -> list[zmtp.Received]:
        if not self.present:
            with contextlib.suppress(queue.Empty):
                self._admit(self._arrivals.queue.get(timeout=seconds))
            seconds = 0
        while not self._arrivals.queue.empty():
            self._admit(self._arrivals.queue.get())
        ready = self._lines.select(seconds) if self.present else []
        return [message for key, _ in ready for message in self._read(key.data)]

    def close(self) -> None:
        self._arrivals.close()
        for key in list(self._lines.get_map().values()):
            self._part_with(key.data)
        self._lines.close()

    def _admit(self, line: SenderLine | zmtp.WrongPeer) -> None:
        if isinstance(line, zmtp.WrongPeer):
            if not self._bind:
                raise StreamError(f"the peer at {self._name} {line}")
            self._watch.notice(f"a peer at {self._name} {line}")
        elif len(self._lines.get_map()) < MOST_SENDERS:
            self._lines.register(line, selectors.EVENT_READ, line)
            self.present = True
        else:
            line.close()
            self._lose(f"turned away a sender, as {MOST_SENDERS} are sending already,")

    def _read(self, line: SenderLine) -> Iterator[zmtp.Received]:
        for found in line.read(self._buffer):
            if isinstance(found, zmtp.Oversized):
                self._lose(_OVERSIZED)
            else:
                yield found
        if line.ended:
            if line.loss:
                self._lose(line.loss)
            self._part_with(line)

    def _part_with(self, line: SenderLine) -> None:
        self._lines.unregister(line)
        line.close()
        self.present = bool(self._lines.get_map())


class InprocSenders(Senders):
    """Within this process, where only libzmq can carry messages. It does not tell when a sender leaves."""

    def __init__(self, address: Address, kind: str, bind: bool, watch: Watch) -> None:
        import zmq

        super().__init__(address, watch)
        self._socket: zmq.Socket = zmq.Context.instance().socket(getattr(zmq, kind))
        self._socket.setsockopt(zmq.LINGER, 0)
        self._socket.set_hwm(QUEUE)
        if kind == "SUB":
            self._socket.subscribe(b"")
        try:
            (self._socket.bind if bind else self._socket.connect)(address.text)
        except zmq.ZMQError as error:
            self.close()
            raise ParameterError(f"cannot bind {address.given}: {zmq.strerror(error.errno or 0)}") from None

    def receive(self, seconds: float) -> list[zmtp.Received]:
        if not self._socket.poll(math.ceil(seconds * 1000)):
            return []
        parts = self._socket.recv_multipart()
        return [zmtp.Received(b"".join(parts), len(parts[0]) if len(parts) > 1 else None)]

    def close(self) -> None:
        self._socket.close()
