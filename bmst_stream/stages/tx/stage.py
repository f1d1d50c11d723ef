"""What tx does, however its signal is timed: it reads a payload, sends coded bits, and ends the stream."""

import contextlib
import time
from abc import abstractmethod

import numpy as np

from bmst_stream.formats.messages import BATCH_SYMBOLS, Signal
from bmst_stream.link.transmitter import Transmitter
from bmst_stream.stages.reports import TxReport
from bmst_stream.stages.stage import Stage
from bmst_stream.stages.tx.pacing import ReaderPace, Timetable, layers_in_a_step
from bmst_stream.transport.clock import clock_name
from bmst_stream.transport.reading.payload import Payload
from bmst_stream.transport.watch import PeerTimeout, Watch
from bmst_stream.transport.writing.signals import SignalWriter


class TxStage(Stage):
    """Sends one stream. `rate` is in payload bits a second, and the times at which layers are due in nanoseconds."""

    def __init__(
        self, transmitter: Transmitter, payload: Payload, writer: SignalWriter, watch: Watch, rate: float | None
    ) -> None:
        super().__init__()
        self._transmitter, self._payload, self._writer, self._watch = transmitter, payload, writer, watch
        self._code, layout = transmitter.code, transmitter.layout
        self._layer_bytes = layout.layer_bytes
        self._most_layers = max(1, (BATCH_SYMBOLS - 2 * layout.marker_length) // self._code.n)  # in one message
        self._step_layers = min(layers_in_a_step(rate, layout.layer_bytes), self._most_layers) if rate else 1
        self._timetable = Timetable(rate, watch) if rate else None
        self._reader_pace = ReaderPace(writer.output, watch, self._most_layers)
        self._stream = time.time_ns()
        self._offset = self._position = 0  # bytes taken, and symbols sent
        self._ended_early = 0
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

    @abstractmethod
    def _send_input(self) -> None:
        """Until the input ends, which it may show by raising EOFError."""

    def _send_rest(self, bits: np.ndarray) -> None:
        """Send the end of a frame."""
        self._send(bits, [self._position], [time.monotonic_ns()])

    def _read_until(self, deadline: float | None) -> bytes | None:
        try:
            return self._payload.read(deadline)
        except PeerTimeout as timeout:
            if not self._offset:
                raise
            self._gave_up.append(str(timeout))
            raise EOFError from None

    def _encode(self, data: bytes | memoryview) -> np.ndarray:
        self._offset += len(data)
        self.meter.add(8 * len(data))
        return self._transmitter.process(data)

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
