"""ZeroMQ as a stage's input and output: PUSH/PULL loses nothing, PUB/SUB never waits."""

import math
import time

import zmq

from bmst_stream.errors import StreamError
from bmst_stream.transport.ends import Input, Output
from bmst_stream.transport.watch import TICK, PeerTimeout, Watch
from bmst_stream.transport.zeromq.connection import Connection

# In messages, whose size is limited. A publisher's is longer, as it drops what does not fit.
_QUEUE = 4
_PUBLISHER_QUEUE = 64
_LISTENER_GRACE = 0.3
_PUBLISHER_LINGER = 1.0
_CALLS_BETWEEN_UPDATES = 256
_RCVMORE, _RCVTIMEO = int(zmq.RCVMORE), int(zmq.RCVTIMEO)


class ZmqInput(Input):
    framed = True

    def __init__(self, address: str, watch: Watch, *, bind: bool = False, sub: bool = False, key: str = "") -> None:
        self.name, self.watch = address, watch
        self._key = key.encode(errors="surrogateescape")
        # Keys are compared here and not by ZeroMQ, so that a wrong one can be named.
        self._connection = Connection(address, zmq.SUB if sub else zmq.PULL, bind, _QUEUE, watch)
        self._socket = self._connection.socket
        self._patience = -1
        self._received = self._taken = 0

    @property
    def awaited(self) -> str:
        return f"a sender at {self.name}" if self._connection.alone else f"data from {self.name}"

    def poll(self, seconds: float) -> bytes | None:
        data = self._receive(math.ceil(seconds * 1000))
        if data is None and seconds:
            # In this order: all that a peer sent is in the queue before its leaving is announced.
            self._connection.update()
            if (data := self._receive(0)) is None:
                self._idle()
        return data

    def close(self) -> None:
        self._connection.close()

    def _idle(self) -> None:
        self._connection.revive()
        if self._connection.expelled > self.dropped:
            self.dropped = self._connection.expelled
            self.watch.notice(f"refused a message of more than 16 MiB from {self.name}")
        if self.ends_with_peer and self._taken and self._connection.departures and self._connection.alone:
            raise EOFError

    def _receive(self, patience: int) -> bytes | None:
        if patience and patience != self._patience:
            self._socket.set(_RCVTIMEO, patience)
            self._patience = patience
        try:
            data = self._socket.recv(0 if patience else zmq.NOBLOCK)
        except zmq.Again:
            return None
        key = b""
        while self._socket.get(_RCVMORE):
            key, data = key or data, self._socket.recv()
        self._received += 1
        if self._received % _CALLS_BETWEEN_UPDATES == 0:
            self._connection.update()
        if not key.startswith(self._key):
            sent = f"the key {key[:40].decode(errors='replace')!r}" if key else "no key"
            self.watch.notice(f"skipping messages with {sent}: --input-key is {self._key.decode(errors='replace')!r}")
            return None
        self._taken += 1
        return data


class ZmqOutput(Output):
    framed = True

    def __init__(self, address: str, watch: Watch, *, bind: bool = True, pub: bool = False, key: str = "") -> None:
        self.name, self.lossy, self._watch = address, pub, watch
        self._key = key.encode(errors="surrogateescape")
        # XPUB is PUB that shows its subscriptions.
        kind, queue = (zmq.XPUB, _PUBLISHER_QUEUE) if pub else (zmq.PUSH, _QUEUE)
        self._connection = Connection(address, kind, bind, queue, watch)
        self._socket = self._connection.socket
        self._socket.sndtimeo = round(TICK * 1000)
        self._ready = False
        self._sent = 0

    def wait_for_reader(self) -> None:
        since = time.monotonic()
        if self.lossy:
            # Listeners that were started first need a moment to find the socket; none is waited for.
            time.sleep(_LISTENER_GRACE)
        try:
            while not self.lossy and not self._socket.poll(round(TICK * 1000), zmq.POLLOUT):
                self._wait(since)
        except PeerTimeout as timeout:
            # With no reader ever, nothing was cut short: the call itself was in vain.
            raise StreamError(str(timeout)) from None
        self._ready = True

    def write(self, *parts: bytes | memoryview) -> None:
        if not self._ready:
            self.wait_for_reader()
        if self._key:
            self._send(self._key, zmq.SNDMORE)
        self._send(b"".join(parts), 0)
        self._sent += 1
        if self._sent % _CALLS_BETWEEN_UPDATES == 0:
            self.check()

    def check(self) -> None:
        if self._socket.closed:
            return
        self._connection.update()
        self._connection.revive()
        while self.lossy and self._socket.poll(0):
            subscription = self._socket.recv()
            if subscription[:1] == b"\1" and not self._key.startswith(subscription[1:]):
                wanted, key = (text.decode(errors="replace") for text in (subscription[1:41], self._key))
                self._watch.notice(f"a listener asks for the key {wanted!r} and gets nothing: --output-key is {key!r}")

    def finish(self) -> None:
        # Over ipc, a reader whose queue is full when the sender hangs up loses what the kernel still holds.
        since, unread, calm = time.monotonic(), -1, 0
        while calm < 3:
            time.sleep(0.005)
            before, unread = unread, self._connection.unread_bytes()
            calm = 0 if unread else calm + 1
            if self.lossy and time.monotonic() - since > _PUBLISHER_LINGER:
                break
            if not self.lossy:
                since = since if unread == before else time.monotonic()
                self._wait(since)
        patience = _PUBLISHER_LINGER if self.lossy else self._watch.timeout
        self._connection.close(-1 if patience is None else round(min(patience, 1e6) * 1000))

    def close(self) -> None:
        self._connection.close()

    def _send(self, data: bytes, flags: int) -> None:
        since = time.monotonic()
        while True:
            try:
                self._socket.send(data, flags)
                return
            except zmq.Again:
                self._wait(since)

    def _wait(self, since: float) -> None:
        self.check()
        alone = self._connection.alone
        self._watch.waiting(since, f"a reader at {self.name}" if alone else f"the reader at {self.name} to go on")
