"""Puts a stream's bytes in order: fills gaps, counts losses and checks the whole against its digest."""

import hashlib
from typing import Any

from bmst_stream.kernels.coding.window import DELAY
from bmst_stream.link.layout import DIGEST_BYTES, KIND_SHIFT, Layout
from bmst_stream.link.receive.events import VerifiedRun
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.stats import ReceiverStats

MAX_FILL_BYTES = 64 << 20
_MOST_FILL_LAYERS = 4096  # a longer gap comes in larger pieces


class OrderedStream:
    """The receiver's output. It only moves forward: what has been put in it is never taken back."""

    def __init__(self, layout: Layout, delay: int, stats: ReceiverStats) -> None:
        self._layer_bytes, self._layer_symbols, self._spread = layout.layer_bytes, layout.code.n, layout.spread
        self._delay, self._stats = delay + layout.spread, stats
        self._ready: list[Layer] = []
        self._digest: Any = None  # exists only within a stream, so that a block at rest can go to another process
        self.offset = self.verified_end = self._earlier_bytes = 0
        self.sent_digest = b""  # as much of it as has come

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
        self.sent_digest = b""
        self._stream = self._stats.streams
        self._stats.streams += 1

    def close_stream(self, length: int) -> None:
        self.fill_to(length)
        has_digest = len(self.sent_digest) >= DIGEST_BYTES
        self._stats.streams_ended += has_digest
        if self._whole and has_digest and self.sent_digest[:DIGEST_BYTES] != self._digest.digest():
            self._stats.streams_corrupt += 1
            self.lose(0, self.offset)
        self.abandon_stream()

    def abandon_stream(self) -> None:
        self._digest = None

    def put_run(self, run: VerifiedRun, full_kind: int) -> int:
        """`put` in less time, for the full layers that a run starts with. Says how many there were."""
        rows, stride, position, spacing = run.rows, run.stride, run.position, self._layer_symbols
        size, stats, start, count = self._layer_bytes, self._stats, 0, 0
        while self._digest and start < len(rows) and rows[start + size] >> KIND_SHIFT == full_kind:
            data = rows[start : start + size]
            start += stride
            delay = rows[start + DELAY] + self._spread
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
        stats, delay = self._stats, delay + self._spread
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
