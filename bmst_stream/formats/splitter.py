"""Finds the messages in a run of bytes, and the next one after any damage."""

from collections.abc import Iterator

from bmst_stream.errors import StreamError
from bmst_stream.formats.messages import Message
from bmst_stream.formats.wire import OPENING, OPENING_BYTES, Garbled, read_head, read_small_head, unpack


class Foreign(Garbled):
    """Bytes that do not even open as a message does."""

    def __init__(self) -> None:
        super().__init__("it is not a bmst-stream message")


def parse_frame(frame: bytes) -> Message | StreamError:
    """One ZeroMQ frame is one message."""
    if not OPENING.match(frame):
        return Foreign()
    view = memoryview(frame)
    try:
        head = read_small_head(frame) or read_head(view)
        if head is None or head.end != len(frame):
            raise Garbled("it is damaged")
        return unpack(head, view)
    except StreamError as fault:
        return fault.with_traceback(None)


class Splitter:
    """Yields each message, and one fault for each stretch that is no message."""

    def __init__(self) -> None:
        self.cut = False  # the input ended within a message
        self._pieces: list[bytes | memoryview] = []
        self._size = 0
        self._needed = 0
        self._searching = False

    def feed(self, data: bytes) -> Iterator[Message | StreamError]:
        self._pieces.append(data)
        self._size += len(data)
        if self._size >= self._needed:
            yield from self._split(final=False)

    def finish(self) -> Iterator[Message | StreamError]:
        yield from self._split(final=True)

    def _split(self, final: bool) -> Iterator[Message | StreamError]:
        view = memoryview(b"".join(self._pieces))
        self._needed = 0
        while view:
            if self._searching:
                found = OPENING.search(view)
                view = view[found.start() if found else -OPENING_BYTES :]
                if not found:
                    break
                self._searching = False
            try:
                head = read_head(view)
                if head is None or head.end > len(view):
                    self._needed = head.end if head else 0
                    if not final:
                        break
                    if OPENING.search(view, 1) or not OPENING.match(view):
                        raise Garbled("it is damaged")
                    self.cut = True
                    if head is None:
                        break
                message = unpack(head, view)
            except StreamError as fault:
                yield fault.with_traceback(None) if OPENING.match(view) else Foreign()
                self._searching, view = True, view[1:]
            else:
                view = view[head.end :]
                yield message
        self._pieces, self._size = [view] if view else [], len(view)
