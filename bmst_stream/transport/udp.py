"""UDP datagrams, as tx's input and as rx's output."""

import contextlib
import ipaddress
import queue
import socket
import struct
import sys
import threading
import time

from bmst_stream.errors import ParameterError
from bmst_stream.transport.addresses import EXPOSED, Address, parse_address
from bmst_stream.transport.ends import Input, Output
from bmst_stream.transport.watch import TICK, PeerTimeout, Watch

SHORTEST_PATIENCE = 0.5  # seconds; long enough for a video's key frame, or a busy moment of the system
_LARGEST_DATAGRAM = 1 << 16
_KERNEL_BUFFER = 4 << 20
_MOST_HELD_BYTES = 32 << 20
_BYTES_BESIDE_EACH = 128  # what Python needs to hold a datagram
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("32xI")  # Linux's counts for a socket; the ninth is of its drops


class UdpInput(Input):
    """Listens on a thread of its own, and drops each datagram that has waited for longer than `patience` seconds."""

    framed = perishable = True

    def __init__(self, address: str, watch: Watch, patience: float = 0.0) -> None:
        self.name, self.watch = address, watch
        self._patience = max(patience, SHORTEST_PATIENCE)
        place = parse_address(address, bind=True, udp=True)
        self._socket = _listen(place)
        self._queue: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        # Each of these is written by one thread only.
        self._bytes_in = self._bytes_out = self._overflowed = self._expired = 0
        self._first_poll = self._next_count = 0.0
        self._closed = False
        self._thread = threading.Thread(target=self._gather, daemon=True)
        self._thread.start()
        if place.exposed:
            watch.once(f"{address} {EXPOSED}")

    @property
    def buffered(self) -> bool:
        return not self._queue.empty()

    def read(self, deadline: float | None = None) -> bytes | None:
        try:
            return super().read(deadline)
        except PeerTimeout:
            if not self._bytes_in:
                raise
            self._count_drops()
            raise EOFError from None  # silence is the only end that UDP has

    def poll(self, seconds: float) -> bytes | None:
        now = time.monotonic()
        self._first_poll = self._first_poll or now
        if now >= self._next_count:
            self._next_count = now + TICK
            self._count_drops()
        with contextlib.suppress(queue.Empty):
            while True:
                arrived, datagram = self._queue.get(timeout=seconds)
                self._bytes_out += len(datagram) + _BYTES_BESIDE_EACH
                # What came while the stage was starting is not yet late.
                if now - max(arrived, self._first_poll) <= self._patience:
                    return datagram
                self._expired += 1
        return None

    def close(self) -> None:
        self._closed = True
        self._thread.join()
        self._socket.close()

    def _gather(self) -> None:
        while not self._closed:
            try:
                datagram = self._socket.recv(_LARGEST_DATAGRAM)
            except OSError:
                continue
            if self._bytes_in - self._bytes_out > _MOST_HELD_BYTES:
                self._overflowed += 1
            else:
                self._bytes_in += len(datagram) + _BYTES_BESIDE_EACH
                self._queue.put((time.monotonic(), datagram))

    def _count_drops(self) -> None:
        self.dropped = self._expired + self._overflowed + _dropped_by_kernel(self._socket)
        if self.dropped:
            self.watch.once(f"packets come to {self.name} faster than the link takes them, so some are dropped")


class UdpOutput(Output):
    """Sends each write as one datagram, whether or not anyone listens."""

    framed = lossy = True

    def __init__(self, address: str, watch: Watch) -> None:
        self.name, self._watch = address, watch
        self._address = parse_address(address, bind=False, udp=True)
        self._socket = socket.socket(self._address.family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4 * _LARGEST_DATAGRAM)

    def write(self, *parts: bytes | memoryview) -> None:
        try:
            self._socket.sendto(b"".join(parts), self._address.place)
        except OSError as error:
            self.dropped += 1
            self._watch.once(f"cannot send a packet to {self.name}: {error.strerror}")

    def finish(self) -> None:
        """Each datagram has left already."""

    def close(self) -> None:
        self._socket.close()


def _listen(address: Address) -> socket.socket:
    listener = socket.socket(address.family, socket.SOCK_DGRAM)
    try:
        with contextlib.suppress(OSError):  # Linux cuts the size to its limit, and others refuse it
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _KERNEL_BUFFER)
        listener.bind(address.place)
        if (group := ipaddress.ip_address(address.host)).is_multicast:
            ipv4, ipv6 = (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP), (socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP)
            any_interface = bytes(4)
            listener.setsockopt(*(ipv4 if group.version == 4 else ipv6), group.packed + any_interface)
    except OSError as error:
        listener.close()
        raise ParameterError(f"cannot listen on {address.given}: {error.strerror}") from None
    listener.settimeout(TICK)
    return listener


def _dropped_by_kernel(listener: socket.socket) -> int:
    with contextlib.suppress(OSError, struct.error):
        if sys.platform == "linux":
            return _MEMINFO.unpack(listener.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[0]
    return 0
