"""Puts a stream's bytes in order: fills gaps, counts losses and checks the whole against its digest."""

import hashlib
from typing import Any

from bmst_stream.kernels.coding.window import DELAY
from bmst_stream.link.layout import FULL, KIND_SHIFT
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.stats import ReceiverStats

MAX_FILL_BYTES = 64 << 20
_MOST_FILL_LAYERS = 4096  # a longer gap comes in larger pieces


class Output:
    def __init__(self, layer_bytes: int, delay: int, stats: ReceiverStats) -> None:
        self._layer_bytes, self._delay, self._stats = layer_bytes, delay, stats
        self._ready: list[Layer] = []
        self._digest: Any = None  # exists only within a stream, so that a block at rest can go to another process
        self.offset = self.verified_end = self._earlier_bytes = 0

    @property
    def is_open(self) -> bool:
        return self._digest is not None

    def take(self) -> list[Layer]:
        ready, self._ready = self._ready, []
        return ready

    def open_stream(self) -> None:
        self._earlier_bytes += self.offset
        self.offset = self.verified_end = 0
        self._whole, self._digest = True, hashlib.sha256()
        self._stream = self._stats.streams
        self._stats.streams += 1

    def close_stream(self, length: int, digest: bytes | None) -> None:
        """`digest` is None if part of it was lost."""
        self.fill_to(length)
        self._stats.streams_ended += digest is not None
        if self._whole and digest not in (None, self._digest.digest()):
            self._stats.streams_corrupt += 1
            self.lose(0, self.offset)
        self.abandon_stream()

    def abandon_stream(self) -> None:
        self._digest = None

    def put_run(self, rows: bytes, stride: int, position: int, spacing: int) -> int:
        """`put` in less time, for the full ones of verified layers that lie `stride` bytes apart. Says how many."""
        size, stats, start, count = self._layer_bytes, self._stats, 0, 0
        while self._digest and start < len(rows) and rows[start + size] >> KIND_SHIFT == FULL:
            data = rows[start : start + size]
            start += stride
            delay = rows[start + DELAY]
            self._digest.update(data)
            self._ready.append(Layer(data, self.offset, True, delay, position + count * spacing, self._stream))
            self.offset = self.verified_end = self.offset + size
            count += 1
            stats.delay_layers_total += delay
            if delay > stats.delay_layers_max:
                stats.delay_layers_max = delay
        stats.layers += count
        stats.layers_decoded += count
        stats.payload_bits += 8 * size * count
        return count

    def put(self, data: bytes, offset: int, verified: bool, delay: int, position: int) -> None:
        stats = self._stats
        self.fill_to(offset)
        # Where a guess has been written already, it stands: those bytes are reported as lost.
        data, offset = data[self.offset - offset :], self.offset
        if not data:
            return
        end = offset + len(data)
        if verified:
            self._digest.update(data)
            self.verified_end = end
        else:
            stats.layers_lost += 1
            self.lose(offset, end)
        self.offset = end
        stats.payload_bits += 8 * len(data)
        stats.layers += 1
        stats.layers_decoded += 1
        stats.delay_layers_total += delay
        stats.delay_layers_max = max(stats.delay_layers_max, delay)
        self._ready.append(Layer(data, offset, verified, delay, position, self._stream))

    def fill_to(self, end: int) -> None:
        start, stats = self.offset, self._stats
        if end <= start:
            return
        layers = -(-(end - start) // self._layer_bytes)
        stats.layers += layers
        stats.layers_lost += layers
        self.lose(start, end)
        self.offset = end
        if end - start > MAX_FILL_BYTES:
            stats.bytes_unfilled += end - start
            return
        stats.payload_bits += 8 * (end - start)
        zeros = bytes(self._layer_bytes * -(-layers // _MOST_FILL_LAYERS))
        for at in range(start, end, len(zeros)):
            self._ready.append(Layer(zeros[: end - at], at, False, self._delay, -1, self._stream))

    def lose(self, start: int, end: int) -> None:
        self._whole = False
        self._stats.lose(self._earlier_bytes + start, self._earlier_bytes + end)
