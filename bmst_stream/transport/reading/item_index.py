"""From the item index in GNU Radio's tag headers to a position in bytes."""

_CONVINCING_RUN = 4


class ItemIndex:
    """Learns how wide the sender's items are, which no header says: they may be vectors, or half a complex sample.

    A message that follows another without a gap shows the width, as the earlier one's bytes over the step of the index.
    A gap makes the items look narrower, so the widest that has been seen is the true one.

    >>> index = ItemIndex(sample_bytes=1, part_bytes=1)
    >>> [index.locate(item, size=2 * 188) for item in (0, 2, 6)]
    [0, 376, 1128]
    """

    def __init__(self, sample_bytes: int, part_bytes: int) -> None:
        self.missed_a_gap = False  # the last message showed that an earlier step had hidden one
        self._sample_bytes, self._part_bytes = sample_bytes, part_bytes
        self._width: int | None = None
        self._run = 0  # steps that have agreed with the width
        self._index = self._size = self._position = 0  # of the last message

    def locate(self, index: int, size: int) -> int:
        """The position of the next message, which has this index and so many bytes."""
        step, known = index - self._index, self._width
        self.missed_a_gap = False
        if step > 0 and self._size and self._run < _CONVINCING_RUN:
            self._learn(step)
        self._position += step * (self._width or self._guess(step))
        if self._width and not known:
            # A listener that joined late may have begun between I and Q.
            self._position += (index * self._width - self._position) % self._sample_bytes
        self._index, self._size = index, size
        return self._position

    def _learn(self, step: int) -> None:
        width, spare = divmod(self._size, step)
        if spare or (width % self._sample_bytes and width not in (1, self._part_bytes)):
            return
        if width > (self._width or 0):
            self.missed_a_gap = self._width is not None
            self._width, self._run = width, 0
        self._run += width == self._width

    def _guess(self, step: int) -> int:
        """The narrowest item of whole samples by which the messages do not overlap."""
        samples = -(-self._size // (step * self._sample_bytes)) if step > 0 else 1
        return max(1, samples) * self._sample_bytes
