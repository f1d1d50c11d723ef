"""The tx stage: bytes in, coded layers out, on time."""

import time
from collections import deque

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.formats.messages import BATCH_SYMBOLS, Signal
from bmst_stream.link.prbs import Prbs
from bmst_stream.link.transmitter import Transmitter
from bmst_stream.stages.reports import TxReport
from bmst_stream.stages.stage import Stage
from bmst_stream.transport.clock import clock_name
from bmst_stream.transport.reading.payload import ByteReader
from bmst_stream.transport.watch import TICK, PeerTimeout, Watch
from bmst_stream.transport.writing.signals import SignalWriter

_FAR_BEHIND = 1_000_000_000


class PatternSource:
    """PRBS-31 in place of an input."""

    def __init__(self, bits: int) -> None:
        self._left = -(-bits // 8)
        self._pattern = Prbs()

    def read(self, deadline: float | None = None) -> bytes:
        if not self._left:
            raise EOFError
        data = self._pattern.take(min(self._left, 1 << 18))
        self._left -= len(data)
        return data


class TxStage(Stage):
    """`rate` is in payload bits a second, `max_latency` in seconds, and every other time in nanoseconds."""

    def __init__(
        self,
        code: Code,
        payload: ByteReader | PatternSource,
        writer: SignalWriter,
        watch: Watch,
        rate: float | None,
        max_latency: float,
    ) -> None:
        super().__init__()
        self._code, self._payload, self._writer, self._watch = code, payload, writer, watch
        self._rate, self._max_latency = rate, max_latency
        self._transmitter = Transmitter(code)
        layer_bytes = self._transmitter.layout.layer_bytes
        self._batch_bytes = max(1, (BATCH_SYMBOLS - 2 * self._transmitter.layout.marker_length) // code.n) * layer_bytes
        self._window_bytes = (code.default_delay + 1) * layer_bytes
        self._last = Signal(code=code, stream=time.time_ns(), position=0, symbols=np.zeros(0, np.uint8))
        self._offset = 0
        self._origin = 0  # when offset 0 was due
        self._in_window: deque[tuple[int, int]] = deque()  # the end and the time of each piece a receiver may hold
        self._behind = self._ended_early = 0
        self._problems: list[str] = []

    def warm_up(self) -> None:
        self._transmitter.flush()
        self._transmitter.reset()

    def run(self) -> None:
        if self._rate:
            self._writer.output.wait_for_reader()
        self._origin = time.monotonic_ns()
        while (data := self._read()) is not None:
            self._feed(memoryview(data))
        # A stream that was given up gets no checksum, or a receiver would take it for whole.
        self._send_rest(self._transmitter.end_frame() if self._problems else self._transmitter.flush())
        self._writer.finish(self._last)

    def figures(self) -> TxReport:
        return {
            "payload_bits": self.meter.total,
            "symbols": self._last.position + self._last.count,
            "frames_ended_early": self._ended_early,
            "behind_ms": self._behind / 1e6,
        }

    def problems(self) -> list[str]:
        return self._problems + (self._payload.problems() if isinstance(self._payload, ByteReader) else [])

    def _read(self) -> bytes | None:
        """The next bytes, or None at the end. A frame is ended early only while there are none."""
        try:
            if (data := self._payload.read(0)) is not None:
                return data
            while (data := self._read_until(self._deadline())) is None:
                self._ended_early += 1
                self._send_rest(self._transmitter.end_frame())
        except EOFError:
            if isinstance(self._payload, ByteReader) and self._payload.spare_bits:
                self._problems.append(f"the input's last {len(self._payload.spare_bits)} bits make no whole byte")
            return None
        # Time spent without input is not made up for by a burst.
        self._origin += max(0, time.monotonic_ns() - self._due(self._offset))
        return data

    def _read_until(self, deadline: float | None) -> bytes | None:
        try:
            return self._payload.read(deadline)
        except PeerTimeout as timeout:
            if not self._offset:
                raise
            self._problems.append(str(timeout))
            raise EOFError from None

    def _deadline(self) -> float | None:
        if not (self._in_window and self._transmitter.holding):
            self._in_window.clear()
            return None
        return self._in_window[0][1] / 1e9 + self._max_latency

    def _due(self, offset: int) -> int:
        return self._origin + int(offset * 8e9 / self._rate) if self._rate else self._origin

    def _feed(self, data: memoryview) -> None:
        arrived = time.monotonic_ns()
        while data:
            size = min(len(data), self._batch_bytes)
            if self._rate:
                size = self._wait_until_due(size)
            bits = self._transmitter.process(data[:size])
            data, self._offset = data[size:], self._offset + size
            self.meter.add(8 * size)
            self._in_window.append((self._offset, self._due(self._offset) if self._rate else arrived))
            while self._in_window[0][0] <= self._offset - self._window_bytes:
                self._in_window.popleft()
            if self._rate:
                self._send(bits, [(position, self._due(end)) for position, end in self._transmitter.last_layers()])
            else:
                self._send(bits, [(self._last.position + self._last.count, arrived)])
            self._watch.tick()

    def _wait_until_due(self, size: int) -> int:
        """Wait for the next layer's time, and return how many of `size` bytes are due by then."""
        assert self._rate
        least = min(size, self._transmitter.room)
        due = self._due(self._offset + least)
        while (early := due - time.monotonic_ns()) > 0:
            time.sleep(min(TICK, early / 1e9))
            if early > TICK * 1e9:
                self._watch.tick()
        self._behind = -early
        if self._behind > _FAR_BEHIND:
            self._watch.notice("more than a second behind --rate: this stage or a later one cannot hold it")
        return min(size, least + int(self._behind * self._rate / 8e9))

    def _send_rest(self, bits: np.ndarray) -> None:
        """Send a frame's last data layer, due since its last byte came, and its tail, due now."""
        now, start = time.monotonic_ns(), self._last.position + self._last.count
        marks = [(start, self._in_window[-1][1] if self._in_window else now)]
        layers = self._transmitter.last_layers()
        self._send(bits, [*marks, (layers[-1][0] + self._code.n, now)] if layers else [(start, now)])
        self._in_window.clear()

    def _send(self, bits: np.ndarray, marks: list[tuple[int, int]]) -> None:
        if len(bits):
            self._last = Signal(
                code=self._code,
                stream=self._last.stream,
                position=self._last.position + self._last.count,
                clock=clock_name(),
                symbols=bits,
                marks=[int(position) for position, _ in marks],
                due=[due for _, due in marks],
            )
            self._writer.write(self._last)
