"""Reads bare samples or bare bytes, as other programs write them."""

import time
from collections.abc import Iterator

from bmst_stream.errors import StreamError
from bmst_stream.formats.tags import has_tag_header, split_tags
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.messages import Reader
from bmst_stream.transport.watch import PeerTimeout


class RawReader(Reader):
    """Whole items. GNU Radio's tag headers are recognised and taken off, and their index shows gaps and restarts."""

    def __init__(self, source: Input, item_bytes: int, items: str) -> None:
        super().__init__(source, items)
        source.ends_with_peer = True
        self.stream = time.time_ns()
        self.index = 0  # of the first item that `read` last gave
        self.partial = b""  # the start of an item
        self._item_bytes, self._items = item_bytes, items
        self._next = 0
        self._tagged: bool | None = None

    def read(self, deadline: float | None = None) -> bytes | None:
        """As Input.read."""
        while (data := self.source.read(deadline)) is not None:
            try:
                self.index, data = self._from_frame(data) if self.source.framed else self._from_bytes(data)
            except StreamError as fault:
                self.refused += 1
                self.source.watch.notice(f"refused a message: {fault}")
                data = b""
            count = len(data) // self._item_bytes
            if count and self.sequence.admit(self.stream, self.index, count):
                self._next = self.index + count
                return data
            self.source.watch.tick()
        return None

    def __iter__(self) -> Iterator:
        try:
            while (data := self.read(self._deadline())) is not None:
                yield data
                self.source.watch.tick()
        except EOFError:
            pass
        except PeerTimeout as timeout:
            if not self._next:
                raise
            self.cut = str(timeout)
        if not self._next:
            raise StreamError(f"{self.source.name} {'holds less than one sample' if self.partial else 'is empty'}")

    def _deadline(self) -> float | None:
        return None

    def _from_bytes(self, data: bytes) -> tuple[int, bytes]:
        data = self.partial + data
        whole = len(data) - len(data) % self._item_bytes
        self.partial = data[whole:]
        return self._next, data[:whole]

    def _from_frame(self, data: bytes) -> tuple[int, bytes]:
        index, tagged = self._next, has_tag_header(data)
        if data and self._tagged is None:
            self._tagged = tagged
        if self._tagged:
            if not tagged:
                raise StreamError("it lacks the pass_tags header that those before it had")
            index, data = split_tags(data)
            self.stream += index == 0 and self._next > 0
        if len(data) % self._item_bytes:
            raise StreamError(f"it is not a whole number of {self._items}; the sender's item type must be the same")
        return index, data
