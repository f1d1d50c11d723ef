"""A PULL or a SUB socket as a stage's input."""

import time
from collections import deque

from bmst_stream.transport.addresses import EXPOSED, parse_address
from bmst_stream.transport.ends import Input
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.zeromq.senders import InprocSenders, SocketSenders
from bmst_stream.transport.zeromq.zmtp import Received

_LONGEST_KEY = 255


class ZmqInput(Input):
    """Gives one message at a time, with its parts joined. Of a publisher's several parts, the first is the key."""

    framed = True

    def __init__(self, address: str, watch: Watch, *, bind: bool = False, sub: bool = False, key: str = "") -> None:
        self.name, self.watch = address, watch
        self._sub, self._key = sub, key.encode(errors="surrogateescape")
        place = parse_address(address, bind)
        self._senders = (InprocSenders if place.inproc else SocketSenders)(place, "SUB" if sub else "PULL", bind, watch)
        self._waiting: deque[bytes] = deque()
        self._heard = False
        if bind and place.exposed:
            watch.once(f"{address} {EXPOSED}")

    @property
    def awaited(self) -> str:
        return f"data from {self.name}" if self._senders.present else f"a sender at {self.name}"

    @property
    def buffered(self) -> bool:
        return bool(self._waiting)

    def ready(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not self._waiting and (left := deadline - time.monotonic()) > 0:
            self._receive(left)
        return self.buffered

    def poll(self, seconds: float) -> bytes | None:
        if not self._waiting:
            if self.ends_with_peer and (self._heard or self.dropped) and self._senders.gone:
                raise EOFError
            if seconds or not self._heard:
                self._senders.seek()
            self._receive(seconds)
        return self._waiting.popleft() if self._waiting else None

    def close(self) -> None:
        self._senders.close()

    def _receive(self, seconds: float) -> None:
        for message in self._senders.receive(seconds):
            self._take(message)
        self.dropped = self._senders.lost

    def _take(self, message: Received) -> None:
        key, data = b"", message.data
        if self._sub and message.first_part and (self._key or message.first_part <= _LONGEST_KEY):
            key, data = data[: message.first_part], data[message.first_part :]
        # Keys are compared here and not by the publisher, so that a wrong one can be named.
        if key.startswith(self._key):
            self._waiting.append(data)
            self._heard = True
        else:
            sent = f"the key {key[:40].decode(errors='replace')!r}" if key else "no key"
            self.watch.notice(f"skipping messages with {sent}: --input-key is {self._key.decode(errors='replace')!r}")
