"""Bytes to coded bits."""

import hashlib
from typing import Any, NamedTuple

import numpy as np

from bmst_stream.codes.checks import whole_number
from bmst_stream.codes.code import Code
from bmst_stream.coding.superposition import FrameEncoder
from bmst_stream.errors import ParameterError
from bmst_stream.kernels.coding.checksum import new_checksum, seal
from bmst_stream.link.layout import (
    DIGEST,
    FILL,
    FULL,
    KIND_SHIFT,
    LAST,
    OFFSET_BYTES,
    PADDING_MARK,
    SHORT,
    STEADY,
    Layout,
)
from bmst_stream.link.spread import Interleaver

MAX_FILL_LAYERS = 1 << 12  # in one call


class _Run(NamedTuple):
    """Consecutive layers of one frame, sealed but not yet encoded."""

    first_index: int
    rows: np.ndarray
    end_offset: int | None  # just past its last data byte; None if it holds no data


def _as_bytes(data: Any) -> bytes:
    if isinstance(data, bytes | bytearray | memoryview):
        return bytes(data)
    if isinstance(data, np.ndarray) and (data.dtype == np.uint8 or not data.size):
        return data.tobytes()
    given = f"an array of {data.dtype}" if isinstance(data, np.ndarray) else type(data).__name__
    raise ParameterError(f"the transmitter takes bytes or an array of uint8, not {given}")


class Transmitter:
    """The sending end of the link. A layer leaves as soon as it is full.

    `spread` interleaves the signal in time over so many layers. With `continuous`, `fill` can keep the signal going
    while there is no data.

    >>> transmitter = Transmitter(Code.preset("default"))
    >>> len(transmitter.process(b"hello")), len(transmitter.flush())
    (0, 31232)
    """

    _held: bytes
    _digest: Any  # exists only within a stream, so that a block at rest can go to another process
    _index: int  # of the next layer in its frame
    _offset: int
    _position: int
    _flushed: bool
    _sent: list[tuple[int, int, int]]

    def __init__(self, code: Code, *, spread: int | None = None, continuous: bool = False) -> None:
        self.code, self.layout, self.continuous = code, Layout(code, spread), continuous
        self.spread = self.layout.spread
        self._interleaver = Interleaver(self.layout) if self.spread else None
        self._full_kind = STEADY if continuous else FULL
        self._encoder = FrameEncoder(code, self.layout.scrambler)
        self._checksum, self._row_bytes = new_checksum(code.k), -(-code.k // 8)
        self._markers = tuple(self.layout.markers)
        self.reset()

    @property
    def holding(self) -> bool:
        """Whether some byte cannot be decoded until more is sent, or `end_frame` is called."""
        return bool(self._index or self._held or (self._interleaver and self._interleaver.holding))

    @property
    def room(self) -> int:
        """The bytes that would complete the next layer."""
        return self._capacity - len(self._held)

    def process(self, data: bytes | bytearray | memoryview | np.ndarray) -> np.ndarray:
        if data := _as_bytes(data):
            self._digest, self._flushed = self._digest or hashlib.sha256(), False
            self._digest.update(data)
        waiting, start, runs, size = self._held + data, 0, [], self.layout.layer_bytes
        while (spare := len(waiting) - start - (first := self._capacity)) >= 0:
            count = min(self.code.length - self._index, 1 + spare // size)
            taken = first + (count - 1) * size
            runs.append(self._layers(self._full_kind, count, waiting[start : start + taken], taken))
            start += taken
        self._held = waiting[start:]
        return self._encode(runs, ending=False)

    def fill(self, layers: int = 1) -> np.ndarray:
        """Send so many layers now, with the bytes that are held and otherwise with none."""
        if not self.continuous:
            raise ParameterError("only a transmitter made with continuous=True can send fill")
        count = whole_number("the number of layers", layers, 0, MAX_FILL_LAYERS)
        self._flushed = self._flushed and not count
        return self._encode([self._fill_layer() for _ in range(count)], ending=False)

    def end_frame(self) -> np.ndarray:
        """Send what is held and end the frame early, so that the receiver can decode every byte so far."""
        return self._encode(self._rest(), ending=True)

    def flush(self) -> np.ndarray:
        """End the stream with its length and its SHA-256. More input would begin a new stream."""
        if self._flushed:
            return self._encode([], ending=False)
        runs, share = self._rest(), self.layout.layer_bytes - OFFSET_BYTES
        digest = (self._digest or hashlib.sha256()).digest()
        for start in range(0, len(digest), share):
            body = self._later_offset_field() + digest[start : start + share]
            runs.append(self._layers(DIGEST if start + share < len(digest) else LAST, 1, body, 0))
        coded = self._encode(runs, ending=True)
        self._offset, self._digest, self._flushed = 0, None, True
        return coded

    def reset(self) -> None:
        self._encoder.restart()
        if self._interleaver:
            self._interleaver.reset()
        self._held = b""
        self._digest = None
        self._index = self._offset = self._position = 0
        self._flushed = False
        self._sent = []

    def last_layers(self) -> list[tuple[int, int]]:
        """For each data layer of the last call: the position of its first symbol, and the offset just past it."""
        n, size = self.code.n, self.layout.layer_bytes
        return [
            (position + layer * n, end - (count - 1 - layer) * size)
            for position, count, end in self._sent
            for layer in range(count)
        ]

    @property
    def _capacity(self) -> int:
        return self.layout.layer_bytes - (0 if self._index else OFFSET_BYTES)

    def _offset_field(self) -> bytes:
        return self._offset.to_bytes(OFFSET_BYTES, "big")

    def _later_offset_field(self) -> bytes:
        """For a layer that must state its offset. A frame's first layer does so anyway."""
        return self._offset_field() if self._index else b""

    def _rest(self) -> list[_Run]:
        runs = []
        while self._held:
            runs.append(self._fill_layer() if self.continuous else self._short_layer())
        return runs

    def _short_layer(self) -> _Run:
        held, self._held = self._held, b""
        return self._layers(SHORT, 1, held + bytes([PADDING_MARK]), len(held))

    def _fill_layer(self) -> _Run:
        room = self.layout.layer_bytes - OFFSET_BYTES - 1
        data, self._held = self._held[:room], self._held[room:]
        return self._layers(FILL, 1, self._later_offset_field() + data + bytes([PADDING_MARK]), len(data))

    def _layers(self, kind: int, count: int, body: bytes, data_bytes: int) -> _Run:
        size, index = self.layout.layer_bytes, self._index
        payload = (body if index else self._offset_field() + body).ljust(size, b"\0")
        trailer = bytes([kind << KIND_SHIFT]).ljust(self._row_bytes - size, b"\0")
        pieces = [payload[start : start + size] for start in range(0, count * size, size)]
        rows = np.ndarray((count, self._row_bytes), np.uint8, bytearray(trailer).join([*pieces, b""]))
        seal(self._checksum.address, rows, index)
        self._index = (index + count) % self.code.length
        self._offset += data_bytes
        return _Run(index, rows, self._offset if data_bytes else None)

    def _encode(self, runs: list[_Run], ending: bool) -> np.ndarray:
        coded = self._frames(runs, ending)
        if self._interleaver:
            coded = self._interleaver.process(coded)
            if ending:
                coded = np.concatenate([coded, self._interleaver.drain()])
        self._position += len(coded)
        return coded

    def _frames(self, runs: list[_Run], ending: bool) -> np.ndarray:
        """The layers, with the markers and the tails that fall among them."""
        code, n = self.code, self._encoder.n
        start_marker, tail_marker = self._markers
        ending = ending and self._index > 0
        tails = ending + sum(run.first_index + len(run.rows) == code.length for run in runs)
        markers = tails + sum(run.first_index == 0 for run in runs)
        layers = tails * code.memory + sum(len(run.rows) for run in runs)
        coded = rest = np.empty(markers * len(start_marker) + layers * n, np.uint8)
        self._sent = []
        for first_index, rows, end_offset in runs:
            if first_index == 0:
                rest = _put(start_marker, rest)
            if end_offset is not None:
                self._sent.append((self._position + len(coded) - len(rest), len(rows), end_offset))
            rest = self._encoder.encode(rows, rest)
            if first_index + len(rows) == code.length:
                rest = self._encoder.encode_tail(_put(tail_marker, rest))
        if ending:
            self._encoder.encode_tail(_put(tail_marker, rest))
            self._index = 0
        return coded


def _put(marker: np.ndarray, out: np.ndarray) -> np.ndarray:
    out[: len(marker)] = marker
    return out[len(marker) :]
