"""The libzmq socket of an output, and what its monitor tells of its readers."""

import contextlib
import os
import time

import zmq
from zmq.utils.monitor import parse_monitor_message

from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.transport.addresses import EXPOSED, parse_address
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.zeromq import arrivals
from bmst_stream.transport.zeromq.handshake import inspect_peer
from bmst_stream.transport.zeromq.zmtp import LARGEST_MESSAGE, WrongPeer

_GIVEN_UP_AFTER = 0.3
_REFUSALS = {
    zmq.PUSH: "if it is a SUB socket, add --pub",
    zmq.XPUB: "if it is a PULL socket, leave out --pub",
}
_EVENTS = (
    zmq.EVENT_CONNECTED
    | zmq.EVENT_ACCEPTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_CONNECT_RETRIED
)


class MonitoredSocket:
    """A PUSH or an XPUB socket that knows who is connected to it, as of the last `update`."""

    def __init__(self, text: str, kind: zmq.SocketType, bind: bool, queue: int, watch: Watch) -> None:
        self._address = parse_address(text, bind)
        self._kind, self._bind, self._watch = kind, bind, watch
        self.readers = 0
        self.successors = 0  # readers that came in place of one that had left
        self.descriptors: set[int] = set()  # of the connections
        self._vacant = self._refused = False
        self._lost_at: float | None = None
        self._next_lookup = 0.0
        self._file: int | None = None
        # Only a context of its own can be made to wait for what a socket has queued; inproc needs a shared one.
        self._context = zmq.Context.instance() if self._address.inproc else zmq.Context()
        self.socket = self._new_socket(queue)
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
        if bind:
            self._file = self._address.file_identity()
        if bind and self._address.exposed:
            watch.once(f"{text} {EXPOSED}")

    @property
    def alone(self) -> bool:
        return not self.readers and not self._address.inproc

    def update(self) -> None:
        """Catch up with the monitor."""
        while self._monitor.poll(0):
            event = parse_monitor_message(self._monitor.recv_multipart())
            self._note(event["event"], int(event["value"]))

    def seek_reader(self) -> None:
        """Help a connecting socket that has no reader: libzmq does not say why, and may have given up."""
        now = time.monotonic()
        if self._bind or self.readers or now < self._next_lookup:
            return
        self._next_lookup = now + arrivals.LOOKUP_SECONDS
        if self._refused:
            self._refused = False
            try:
                inspect_peer(self._address, self._kind.name)
            except WrongPeer as fault:
                raise StreamError(f"the peer at {self._address.given} {fault}") from None
            except OSError:
                pass  # a tunnel whose far end is absent
        address = self._address.resolved_again()
        if address != self._address or (self._lost_at is not None and now - self._lost_at > _GIVEN_UP_AFTER):
            with contextlib.suppress(zmq.ZMQError):
                self.socket.disconnect(self._address.text)
            self._address, self._lost_at = address, None
            self.descriptors.clear()
            self.socket.ipv6 = "[" in address.text
            self.socket.connect(address.text)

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
            self._address.remove_file(self._file)

    def _new_socket(self, queue: int) -> zmq.Socket:
        made = self._context.socket(self._kind)
        made.linger, made.hwm = 0, queue
        made.sndbuf, made.maxmsgsize = arrivals.KERNEL_BUFFER, LARGEST_MESSAGE
        made.reconnect_ivl = round(arrivals.RETRY_SECONDS * 1000)
        made.immediate = self._kind == zmq.PUSH
        made.ipv6 = "[" in self._address.text
        made.zap_domain = b"bmst"  # without one, libzmq takes any server at all for a peer of the oldest protocol
        made.tcp_keepalive = 1
        made.tcp_keepalive_idle, made.tcp_keepalive_intvl = arrivals.KEEPALIVE_IDLE, arrivals.KEEPALIVE_INTERVAL
        return made

    def _note(self, event: int, descriptor: int) -> None:
        if event in (zmq.EVENT_CONNECTED, zmq.EVENT_ACCEPTED):
            self.descriptors.add(descriptor)
        elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._joined()
        elif event == zmq.EVENT_DISCONNECTED:
            self._disconnected(descriptor)
        else:
            self._lost_at = None  # libzmq is trying again by itself

    def _joined(self) -> None:
        self.readers += 1
        self.successors += self._vacant
        self._vacant = self._refused = False
        if self._kind == zmq.PUSH and self.readers > 1:
            self._watch.notice(
                f"several readers at {self._address.given} each get only a share; for listeners use --pub"
            )

    def _disconnected(self, descriptor: int) -> None:
        was_reader = self.readers >= len(self.descriptors) > 0
        self.descriptors.discard(descriptor)
        self._lost_at = time.monotonic()
        if was_reader:
            self.readers, self._vacant = self.readers - 1, True
        elif self._bind:
            self._watch.notice(f"a peer at {self._address.given} left before it had joined; {_REFUSALS[self._kind]}")
        else:
            self._refused = True
