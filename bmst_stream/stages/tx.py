"""The tx stage: bytes in, coded layers out, on time."""

import contextlib
import time
from collections import deque

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.formats.messages import BATCH_SYMBOLS, Signal
from bmst_stream.link.transmitter import Transmitter
from bmst_stream.stages.pacing import Timetable
from bmst_stream.stages.reports import TxReport
from bmst_stream.stages.stage import Stage
from bmst_stream.transport.clock import clock_name
from bmst_stream.transport.reading.payload import Payload
from bmst_stream.transport.watch import PeerTimeout, Watch
from bmst_stream.transport.writing.signals import SignalWriter

_RECHECK_SECONDS = 0.005
_LATE_SECONDS = 0.05


class TxStage(Stage):
    """Sends each layer once it is full, and ends a frame early when the input pauses.

    `rate` is in payload bits a second, `max_latency` in seconds, and every other time in nanoseconds.
    """

    def __init__(
        self,
        code: Code,
        payload: Payload,
        writer: SignalWriter,
        watch: Watch,
        rate: float | None,
        max_latency: float,
        spread: int = 0,
    ) -> None:
        super().__init__()
        self._code, self._payload, self._writer, self._watch = code, payload, writer, watch
        self._timetable = Timetable(rate, watch) if rate else None
        self._max_latency = max_latency
        self._transmitter = Transmitter(code, spread=spread)
        layout = self._transmitter.layout
        self._batch_layers = max(1, (BATCH_SYMBOLS - 2 * layout.marker_length) // code.n)
        self._layer_bytes = layout.layer_bytes
        self._window_bytes = (code.default_delay + 1 + spread) * layout.layer_bytes
        self._stream = time.time_ns()
        self._offset = self._position = 0  # bytes taken, and symbols sent
        self._in_window: deque[tuple[int, int]] = deque()  # the end and the time of each piece a receiver may hold
        self._ended_early = self._backlog = 0
        self._gave_up: list[str] = []

    def warm_up(self) -> None:
        self._transmitter.flush()
        self._transmitter.reset()

    def run(self) -> None:
        if self._timetable:
            self._writer.output.wait_for_reader()
            self._timetable.start()
        with contextlib.suppress(EOFError):
            self._send_input()
        # A stream that lacks some of its input gets no checksum, or a receiver would take it for whole.
        self._send_rest(self._transmitter.end_frame() if self.problems() else self._transmitter.flush())
        self._writer.finish(self._signal(np.zeros(0, np.uint8), [], []))

    def figures(self) -> TxReport:
        return {
            "payload_bits": self.meter.total,
            "symbols": self._position,
            "frames_ended_early": self._ended_early,
            "behind_ms": self._timetable.behind / 1e6 if self._timetable else 0.0,
            **self._payload.report(),
        }

    def problems(self) -> list[str]:
        return self._gave_up + self._payload.problems()

    def _send_input(self) -> None:
        """Until the input raises EOFError. A frame is ended early only while no input waits."""
        while True:
            data = self._read_until(0)
            self._feed(memoryview(self._await_input() if data is None else data))

    def _await_input(self) -> bytes:
        while (data := self._read_until(deadline := self._deadline())) is None:
            assert deadline is not None
            if (data := self._await_reader(deadline)) is not None:
                break
            self._ended_early += 1
            self._send_rest(self._transmitter.end_frame())
            self._writer.pause()
        if self._timetable:
            self._timetable.forgive(self._offset)
        return data

    def _await_reader(self, deadline: float) -> bytes | None:
        """An early end behind signal that still waits would only lengthen the queue. Returns any input that comes."""
        while waiting := self._writer.output.backlog():
            # A reader that takes nothing at all is still starting.
            if waiting < self._backlog and time.monotonic() > deadline + _LATE_SECONDS:
                self._watch.once("--max-latency cannot be held: the reader takes the signal too slowly for it")
            self._backlog = waiting
            if (data := self._read_until(time.monotonic() + _RECHECK_SECONDS)) is not None:
                return data
        self._backlog = 0
        return None

    def _read_until(self, deadline: float | None) -> bytes | None:
        try:
            return self._payload.read(deadline)
        except PeerTimeout as timeout:
            if not self._offset:
                raise
            self._gave_up.append(str(timeout))
            raise EOFError from None

    def _deadline(self) -> float | None:
        if not (self._in_window and self._transmitter.holding):
            self._in_window.clear()
            return None
        return self._in_window[0][1] / 1e9 + self._max_latency

    def _feed(self, data: memoryview) -> None:
        arrived, timetable = time.monotonic_ns(), self._timetable
        while data:
            size = min(len(data), self._batch_layers * self._layer_bytes)
            if timetable:
                least = min(size, self._transmitter.room)
                size = min(size, timetable.wait_for(self._offset + least) - self._offset)
            bits = self._transmitter.process(data[:size])
            data, self._offset = data[size:], self._offset + size
            self.meter.add(8 * size)
            self._in_window.append((self._offset, timetable.due(self._offset) if timetable else arrived))
            while self._in_window[0][0] <= self._offset - self._window_bytes:
                self._in_window.popleft()
            if timetable:
                layers = self._transmitter.last_layers()
                self._send(bits, [start for start, _ in layers], [timetable.due(end) for _, end in layers])
            else:
                self._send(bits, [self._position], [arrived])
            self._watch.tick()

    def _send_rest(self, bits: np.ndarray) -> None:
        """Send a frame's last data layer, due since its last byte came, and its tail, due now."""
        now = time.monotonic_ns()
        if layers := self._transmitter.last_layers():
            last_byte = self._in_window[-1][1] if self._in_window else now
            self._send(bits, [self._position, layers[-1][0] + self._code.n], [last_byte, now])
        else:
            self._send(bits, [self._position], [now])
        self._in_window.clear()

    def _send(self, bits: np.ndarray, marks: list[int], due: list[int]) -> None:
        if len(bits):
            signal = self._signal(bits, marks, due)
            self._position += len(bits)
            self._writer.write(signal)

    def _signal(self, bits: np.ndarray, marks: list[int], due: list[int]) -> Signal:
        return Signal(
            code=self._code,
            stream=self._stream,
            position=self._position,
            clock=clock_name(),
            symbols=bits,
            marks=marks,
            due=due,
        )
