"""The connection to one sender, once the handshake is done."""

import contextlib
import re
import socket
import threading
from collections.abc import Iterator

from bmst_stream.transport.watch import TICK
from bmst_stream.transport.zeromq import zmtp

_PING = re.compile(rb"\x04[\x07-\x17]\x04PING")
_MOST_UNREAD = 1 << 20


class SenderLine:
    """Gives the sender's messages, and answers its heartbeats even while the stage is too busy to read."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.ended = False
        self.loss: str | None = None  # once it has ended: what it took with it
        self._socket, self._parser = connection, zmtp.FrameParser()
        self._closed = threading.Event()
        threading.Thread(target=self._answer_unread_pings, daemon=True).start()

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self, buffer: memoryview) -> Iterator[zmtp.Received | zmtp.Oversized]:
        try:
            size = self._socket.recv_into(buffer)
            for found in self._parser.feed(buffer[:size]):
                if not isinstance(found, zmtp.Command):
                    yield found
                elif found.name == b"PING":
                    with self._noting_a_reset():
                        self._socket.send(zmtp.pong(found))
        except BlockingIOError:
            return
        except (OSError, zmtp.WrongPeer) as fault:
            self._note(fault)
            size = 0
        self.ended = not size
        if self.ended and self._parser.within_message:
            self.loss = self.loss or "got only the start of the last message"

    def close(self) -> None:
        self._closed.set()
        self._socket.close()

    def _answer_unread_pings(self) -> None:
        """Or a sender would hang up on a stage that is compiling, and the stage would take that for the end."""
        while not self._closed.wait(TICK):
            with self._noting_a_reset():
                if _PING.search(self._socket.recv(_MOST_UNREAD, socket.MSG_PEEK)):
                    self._socket.send(zmtp.pong(zmtp.Command(b"PING", b"")))

    @contextlib.contextmanager
    def _noting_a_reset(self) -> Iterator[None]:
        """The system tells of a reset only once. Any other fault is left for `read` to meet."""
        try:
            yield
        except ConnectionResetError as fault:
            self._note(fault)
        except OSError:
            pass

    def _note(self, fault: Exception) -> None:
        # Over ipc a reset says only that the sender left an answer unread. All that it sent has arrived.
        over_ipc = self._socket.family not in (socket.AF_INET, socket.AF_INET6)
        if not (over_ipc and isinstance(fault, ConnectionResetError)):
            self.loss = "the connection broke, with whatever was on its way"
