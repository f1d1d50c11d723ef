"""One ZeroMQ socket, and what its monitor tells of its peers."""

import contextlib
import fcntl
import os
import sys
import termios
import time

import zmq
from zmq.utils.monitor import parse_monitor_message

from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.transport.addresses import parse_address
from bmst_stream.transport.watch import Watch

LARGEST_FRAME = 16 << 20
_KERNEL_BUFFER = 1 << 19
_RECONNECT_MS = 25
_GIVEN_UP_AFTER = 0.3
_MOST_REFUSALS = 3
_MISMATCHES = {
    zmq.PULL: "is not a ZeroMQ PUSH socket; if it publishes, add --sub",
    zmq.SUB: "is not a ZeroMQ PUB socket; if it pushes, leave out --sub",
    zmq.PUSH: "is not a ZeroMQ PULL socket; if it subscribes, add --pub",
    zmq.XPUB: "is not a ZeroMQ SUB socket; if it pulls, leave out --pub",
}
_EVENTS = (
    zmq.EVENT_CONNECTED
    | zmq.EVENT_ACCEPTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_CONNECT_RETRIED
)


class Connection:
    def __init__(self, text: str, kind: zmq.SocketType, bind: bool, queue: int, watch: Watch) -> None:
        self._address = parse_address(text, bind)
        self._name, self._kind, self._bind, self._watch = text, kind, bind, watch
        self.peers = 0
        self.departures = 0  # peers that left of their own accord
        self.expelled = 0  # peers that ZeroMQ dropped for an oversized frame
        self._descriptors: set[int] = set()
        self._refusals = 0
        self._lost_at: float | None = None
        self._lost_a_peer = False
        self._file: int | None = None
        # Only a context of its own can be made to wait for what a socket has queued; inproc needs a shared one.
        self._context = zmq.Context.instance() if self._address.inproc else zmq.Context()
        self.socket = self._context.socket(kind)
        self.socket.linger = 0
        self.socket.hwm = queue
        self.socket.sndbuf = self.socket.rcvbuf = _KERNEL_BUFFER
        self.socket.maxmsgsize = LARGEST_FRAME
        self.socket.reconnect_ivl = _RECONNECT_MS
        self.socket.immediate = kind == zmq.PUSH
        self.socket.ipv6 = "[" in self._address.text
        # A host that vanishes sends no goodbye, and its successor is found only once the old connection is given up.
        self.socket.tcp_keepalive, self.socket.tcp_keepalive_idle, self.socket.tcp_keepalive_intvl = 1, 5, 1
        if kind == zmq.SUB:
            self.socket.subscribe(b"")
        self._monitor = self._context.socket(zmq.PAIR)
        self._monitor.hwm = 0  # a full monitor would block ZeroMQ's own thread
        self.socket.monitor(monitor_address := f"inproc://bmst-monitor-{os.urandom(8).hex()}", _EVENTS)
        self._monitor.connect(monitor_address)
        try:
            (self.socket.bind if bind else self.socket.connect)(self._address.text)
        except zmq.ZMQError as error:
            self.close()
            raise ParameterError(
                f"cannot {'bind' if bind else 'connect to'} {text}: {zmq.strerror(error.errno or 0)}"
            ) from None
        if bind and self._address.path:
            self._file = os.stat(self._address.path).st_ino
        if bind and self._address.exposed:
            watch.notice(f"{text} is open to other hosts, and nothing on it is authenticated or encrypted")

    @property
    def alone(self) -> bool:
        return not self.peers and not self._address.inproc

    def update(self) -> None:
        """Catch up with the monitor."""
        while self._monitor.poll(0):
            event = parse_monitor_message(self._monitor.recv_multipart())
            self._note(event["event"], int(event["value"]))

    def revive(self) -> None:
        """Connect anew where ZeroMQ has given up, as it does after a protocol error. This empties the queue."""
        if self._lost_at is not None and time.monotonic() - self._lost_at > _GIVEN_UP_AFTER:
            self.expelled += self._lost_a_peer
            self._lost_at = None
            with contextlib.suppress(zmq.ZMQError):
                self.socket.disconnect(self._address.text)
            self.socket.connect(self._address.text)

    def unread_bytes(self) -> int:
        """What the kernel still holds for the peers, where it tells."""
        self.update()
        total = 0
        for descriptor in self._descriptors:
            with contextlib.suppress(OSError):
                total += int.from_bytes(fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4)), sys.byteorder)
        return total

    def close(self, linger_ms: int = 0) -> None:
        if self.socket.closed:
            return
        self.socket.monitor(None, 0)
        self._monitor.close(0)
        self.socket.close(linger_ms)
        try:
            if not self._address.inproc:
                self._context.term()
        finally:
            with contextlib.suppress(OSError):
                if self._address.path and os.stat(self._address.path).st_ino == self._file:
                    os.unlink(self._address.path)

    def _note(self, event: int, descriptor: int) -> None:
        if event in (zmq.EVENT_CONNECTED, zmq.EVENT_ACCEPTED):
            self._descriptors.add(descriptor)
        elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.peers += 1
            self._refusals = 0
            if self._kind == zmq.PUSH and self.peers > 1:
                self._watch.notice(f"several readers at {self._name} each get only a share; for listeners use --pub")
        elif event == zmq.EVENT_DISCONNECTED:
            self._disconnected(descriptor)
        elif self._lost_at is not None:
            self.departures += self._lost_a_peer
            self._lost_at = None

    def _disconnected(self, descriptor: int) -> None:
        self._lost_a_peer = self.peers >= len(self._descriptors) > 0
        self._descriptors.discard(descriptor)
        self.peers -= self._lost_a_peer
        if self._bind:
            self.departures += self._lost_a_peer
        else:
            self._lost_at = time.monotonic()
        if self._lost_a_peer:
            return
        mismatch = f"the peer at {self._name} {_MISMATCHES[self._kind]}"
        self._refusals += 1
        if self._bind:
            self._watch.notice(mismatch)
        elif self._refusals >= _MOST_REFUSALS:
            raise StreamError(mismatch)
