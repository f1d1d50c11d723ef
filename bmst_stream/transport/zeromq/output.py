"""A PUSH socket, which loses nothing, or a PUB socket, which never waits, as a stage's output."""

import time

import zmq

from bmst_stream.errors import StreamError
from bmst_stream.transport.backlog import unread_in_socket
from bmst_stream.transport.ends import Output
from bmst_stream.transport.watch import TICK, PeerTimeout, Watch
from bmst_stream.transport.zeromq.connection import MonitoredSocket
from bmst_stream.transport.zeromq.parting import Parting
from bmst_stream.transport.zeromq.senders import QUEUE

_PUBLISHER_QUEUE = 64  # longer than a PUSH socket's, as it drops what does not fit
_PACKET_PUBLISHER_QUEUE = 4096  # packets are small, and come in bursts
_LISTENER_GRACE = 0.3
_CHECK_SECONDS = 0.01


class ZmqOutput(Output):
    """Sends each write as one message. A publisher's key goes before it, as a part of its own."""

    framed = True

    def __init__(
        self, address: str, watch: Watch, *, bind: bool = True, pub: bool = False, key: str = "", packets: bool = False
    ) -> None:
        self.name, self.lossy, self._watch = address, pub, watch
        self._key = key.encode(errors="surrogateescape")
        # XPUB is PUB that shows its subscriptions.
        listener_queue = _PACKET_PUBLISHER_QUEUE if packets else _PUBLISHER_QUEUE
        kind, queue = (zmq.XPUB, listener_queue) if pub else (zmq.PUSH, QUEUE)
        self._connection = MonitoredSocket(address, kind, bind, queue, watch)
        self._socket = self._connection.socket
        self._socket.sndtimeo = round(TICK * 1000)
        if pub:
            self._socket.xpub_nodrop = True
        self._ready = self._left_a_listener_behind = False
        self._next_check = 0.0

    def wait_for_reader(self) -> None:
        since = time.monotonic()
        if self.lossy:
            # Listeners that were started first need a moment to find the socket; none is waited for.
            time.sleep(_LISTENER_GRACE)
        try:
            while not self.lossy and not self._socket.poll(round(TICK * 1000), zmq.POLLOUT):
                self.keep_waiting(since)
        except PeerTimeout as timeout:
            # With no reader ever, nothing was cut short: the call itself was in vain.
            raise StreamError(str(timeout)) from None
        self._connection.update()
        self._ready, self._connection.successors = True, 0

    def write(self, *parts: bytes | memoryview) -> None:
        if not self._ready:
            self.wait_for_reader()
        now = time.monotonic()
        if now >= self._next_check:
            self._next_check = now + _CHECK_SECONDS
            self.check()
        # For a moment, libzmq still takes messages for a reader that has left.
        while self._connection.alone and not self.lossy:
            time.sleep(_CHECK_SECONDS)
            self.keep_waiting(now)
        data = b"".join(parts)
        self.bytes_given += len(data)
        if self.lossy:
            self._publish(data)
        else:
            self._push(data)

    def check(self) -> None:
        if self._socket.closed:
            return
        self._connection.update()
        self._connection.seek_reader()
        while self.lossy and self._socket.poll(0):
            subscription = self._socket.recv()
            if subscription[:1] == b"\1" and not self._key.startswith(subscription[1:]):
                wanted, key = (text.decode(errors="replace") for text in (subscription[1:41], self._key))
                self._watch.notice(f"a listener asks for the key {wanted!r} and gets nothing: --output-key is {key!r}")

    def keep_waiting(self, since: float) -> None:
        self.check()
        alone = self._connection.alone
        self._watch.waiting(since, f"a reader at {self.name}" if alone else f"the reader at {self.name} to go on")

    def backlog(self) -> int:
        return 0 if self.lossy else sum(unread_in_socket(line) or 0 for line in self._connection.descriptors)

    def problems(self) -> list[str]:
        if self.numbered:
            return []
        if self._left_a_listener_behind:
            return [f"a listener at {self.name} was too slow, and has missed some of the data"]
        if self._connection.successors and not self.lossy:
            return [f"a reader at {self.name} left before the end, and what was on its way to it is lost"]
        return []

    def finish(self) -> None:
        Parting(self._connection, self.name, self._watch, self.lossy).see_through()

    def close(self) -> None:
        self._connection.close()

    def _publish(self, data: bytes) -> None:
        """libzmq tells of a full queue only while it is forbidden to drop."""
        parts = [self._key, data] if self._key else [data]
        try:
            self._socket.send_multipart(parts, zmq.NOBLOCK)
        except zmq.Again:
            self._left_a_listener_behind = True
            self._watch.once(f"a listener at {self.name} is too slow, so messages for it are dropped")
            self._socket.xpub_nodrop = False
            self._socket.send_multipart(parts)
            self._socket.xpub_nodrop = True

    def _push(self, data: bytes) -> None:
        since = time.monotonic()
        while True:
            try:
                self._socket.send(data)
                return
            except zmq.Again:
                self.keep_waiting(since)
