"""Finds an input's senders. It works in the background, so that a stage that is still starting misses none."""

import contextlib
import os
import queue
import socket
import threading
from collections.abc import Callable

from bmst_stream.errors import ParameterError
from bmst_stream.transport.addresses import Address
from bmst_stream.transport.watch import TICK
from bmst_stream.transport.zeromq.handshake import connect, shake_hands
from bmst_stream.transport.zeromq.line import SenderLine
from bmst_stream.transport.zeromq.zmtp import WrongPeer

KERNEL_BUFFER = 1 << 19
MOST_SENDERS = 64
RETRY_SECONDS = 0.025
LOOKUP_SECONDS = 0.25  # between tries that each ask for a host's address
# A host that vanishes sends no goodbye, and its successor is found only once the old connection is given up.
KEEPALIVE_IDLE, KEEPALIVE_INTERVAL = 5, 1


class Arrivals:
    """Puts each new connection in `queue` once it is ready for messages, or else the reason why it is of no use."""

    def __init__(self, address: Address, kind: str, bind: bool) -> None:
        self.queue: queue.SimpleQueue[SenderLine | WrongPeer] = queue.SimpleQueue()
        self._address, self._kind = address, kind
        self._closed = threading.Event()
        self._greeting: set[socket.socket] = set()
        self._listener = _listen(address) if bind else None
        self._file = address.file_identity() if bind else None
        self._thread = _start(self._accept if bind else self._dial)

    @property
    def pending(self) -> bool:
        """Whether a sender has connected, and has yet to be taken from the queue."""
        return bool(self._greeting) or not self.queue.empty()

    def expect_another(self) -> None:
        """Connect again. It is not done unasked, or an input that is about to end would take a new sender's data."""
        if not (self._listener or self._thread.is_alive()) and self.queue.empty():
            self._thread = _start(self._dial)

    def close(self) -> None:
        self._closed.set()
        for line in filter(None, [self._listener, *self._greeting]):
            with contextlib.suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)
        self._thread.join(2 * TICK)
        if self._listener:
            self._listener.close()
            self._address.remove_file(self._file)
        while not self.queue.empty():
            if isinstance(arrival := self.queue.get(), SenderLine):
                arrival.close()

    def _dial(self) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(OSError):
                if self._greet(connect(self._address, KERNEL_BUFFER)):
                    return
            self._closed.wait(LOOKUP_SECONDS if self._address.named else RETRY_SECONDS)
            self._address = self._address.resolved_again()

    def _accept(self) -> None:
        assert self._listener
        while not self._closed.is_set():
            try:
                line = self._listener.accept()[0]
            except OSError:
                self._closed.wait(RETRY_SECONDS)
                continue
            if len(self._greeting) + self.queue.qsize() < MOST_SENDERS:
                _start(self._greet, line)
            else:
                line.close()

    def _greet(self, line: socket.socket) -> bool:
        """Whether anyone was there. A tunnel accepts a connection, and closes it if its far end is absent."""
        self._greeting.add(line)
        try:
            if self._closed.is_set():
                raise ConnectionAbortedError
            _keep_alive(line)
            shake_hands(line, self._kind)
            self.queue.put(SenderLine(line))
        except WrongPeer as fault:
            line.close()
            self.queue.put(fault)
        except OSError:
            line.close()
            return False
        finally:
            self._greeting.discard(line)
        return True


def _start(work: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _listen(address: Address) -> socket.socket:
    try:
        if address.path:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(address.path)  # a socket that nothing listens on, as the address was checked
        both_families = address.host == "::" and socket.has_dualstack_ipv6()
        listener = socket.create_server(address.place, family=address.family, dualstack_ipv6=both_families)
    except OSError as error:
        raise ParameterError(f"cannot bind {address.given}: {os.strerror(error.errno or 0)}") from None
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, KERNEL_BUFFER)
    listener.settimeout(TICK)
    return listener


def _keep_alive(line: socket.socket) -> None:
    with contextlib.suppress(AttributeError, OSError):
        line.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, KEEPALIVE_INTERVAL)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, KEEPALIVE_IDLE)
