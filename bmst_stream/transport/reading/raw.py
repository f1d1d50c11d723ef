"""Reads bare samples or bare bytes, as other programs write them."""

import time
from collections.abc import Iterator

from bmst_stream.errors import StreamError
from bmst_stream.formats.tags import has_tag_header, split_tags
from bmst_stream.transport.ends import Input
from bmst_stream.transport.reading.item_index import ItemIndex
from bmst_stream.transport.reading.reader import Reader, counted
from bmst_stream.transport.watch import PeerTimeout

_QUIET_SECONDS = 0.3
_WINDING_SECONDS = 1.0


class RawReader(Reader):
    """Whole items. GNU Radio's tag headers are recognised and taken off, and their index shows gaps and restarts.

    A message may end within an item only at a multiple of `part_bytes`, as between I and Q.
    """

    def __init__(self, source: Input, item_bytes: int, items: str, part_bytes: int | None = None) -> None:
        super().__init__(source, items)
        source.ends_with_peer = True
        self.stream = time.time_ns()
        self.index = 0  # of the first item that `read` last gave
        self.partial = b""  # the start of an item
        self._item_bytes, self._part_bytes, self._items = item_bytes, part_bytes or item_bytes, items
        self._position = 0  # in bytes, of what is expected next
        self._tagged: bool | None = None
        self._tag_index = ItemIndex(self._item_bytes, self._part_bytes)
        self._resting_since: float | None = None
        self._faults_judged = 0

    def read(self, deadline: float | None = None) -> bytes | None:
        """As Input.read."""
        while (data := self.source.read(deadline)) is not None:
            try:
                items = self._whole_items(*self._from_frame(data) if self.source.framed else (self._position, data))
            except StreamError as fault:
                self.refused += 1
                self.source.watch.once(f"refused a message: {fault}")
            else:
                if items:
                    return items
            self.source.watch.tick()
        return None

    def __iter__(self) -> Iterator:
        try:
            while (data := self._read_unless_done()) is not None:
                yield data
                self.source.watch.tick()
        except EOFError:
            pass
        except PeerTimeout as timeout:
            if self._position < self._item_bytes:
                raise
            self.cut = str(timeout) if self._resting_since is None else None
        self._judge_faults()
        if self._position < self._item_bytes:
            raise StreamError(f"{self.source.name} {self._nothing()}")

    def rest(self, between_streams: bool) -> None:
        """Say before and after using each piece whether the signal has ended. Raw data itself has no end mark."""
        self._resting_since = (self._resting_since or time.monotonic()) if between_streams else None
        self._judge_faults()

    def problems(self) -> list[str]:
        # Without positions of its own, whatever was skipped may have been data.
        found = super().problems()
        if refused := self.refused + self.source.dropped:
            found.append(f"{counted(refused, 'message')} of the input could not be used")
        if self.sequence.repeated:
            found.append(f"{counted(self.sequence.repeated, 'message')} of the input came twice or too late")
        return found

    def _read_unless_done(self) -> bytes | None:
        """A sender on a socket need never leave. Once the signal has ended, take what it has at hand, and stop."""
        if self._resting_since is None or not (self.source.framed and self.source.ends_with_peer):
            return self.read()
        if time.monotonic() - self._resting_since < _WINDING_SECONDS:
            return self.read(time.monotonic() + _QUIET_SECONDS)
        self.source.watch.once(f"the stream has ended, but {self.source.name} goes on; to stay for more, give --follow")
        return None

    def _judge_faults(self) -> None:
        faults = self.sequence.gaps + self.refused + self.source.dropped
        if self._resting_since is not None:
            self.lost_between_streams += faults - self._faults_judged
        self._faults_judged = faults

    def _nothing(self) -> str:
        if self.refused or self.source.dropped:
            return "gave no message that could be used"
        return "holds less than one sample" if self.partial else "is empty"

    def _whole_items(self, position: int, data: bytes) -> bytes:
        size, end, follows_on = self._item_bytes, position + len(data), position == self._position
        data = self.partial + data if follows_on else data[-position % size :]
        index, count = (end - len(data)) // size, len(data) // size
        if not (self.sequence.admit(self.stream, index, count) if count else follows_on):
            return b""
        self.index, self._position, self.partial = index, end, data[count * size :]
        return data[: count * size]

    def _from_frame(self, data: bytes) -> tuple[int, bytes]:
        index, tagged = None, has_tag_header(data)
        if data and self._tagged is None:
            self._tagged = tagged
        if data and self._tagged:
            if not tagged:
                raise StreamError("it lacks the pass_tags header that those before it had")
            index, data = split_tags(data)
        if len(data) % self._part_bytes:
            raise StreamError(f"it is not a whole number of {self._items}; the sender's item type must be the same")
        return (self._position if index is None or not data else self._locate(index, len(data))), data

    def _locate(self, index: int, size: int) -> int:
        if index == 0 and self._position:
            self.stream, self._position, self.partial = self.stream + 1, 0, b""
            self._tag_index = ItemIndex(self._item_bytes, self._part_bytes)
        position = self._tag_index.locate(index, size)
        if self._tag_index.missed_a_gap:
            self.sequence.gaps += 1
            self.source.watch.notice("a gap in the input: some of its first messages never arrived")
        return position
