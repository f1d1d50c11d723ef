"""The link, for streams of bytes."""

from typing import Any

import numpy as np
import pmt

from bmst_stream.codes import splitmix
from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.link import transmitter
from bmst_stream.link.receive import receiver
from bmst_stream.link.receive.layer import Layer
from gr_bmst.block import Block, ReportingBlock
from gr_bmst.codes import CodeChoice, as_code

MAX_PADDING = 1 << 24
MAX_IDLE_MS = 1e9
_PADDING_SEED = 1
_LOSING = "layers of the stream have been lost"


class SendingBlock(Block):
    """What the two transmitters share: bursts with their padding, and the end of the stream."""

    def __init__(self, name: str, in_type: type | None, code: CodeChoice, idle_ms: float | None, padding: int) -> None:
        sender = transmitter.Transmitter(as_code(code))
        idle_seconds = np.inf if idle_ms is None else real_number("idle_ms", idle_ms, 0, MAX_IDLE_MS) / 1000
        padding = whole_number("padding", padding, 0, MAX_PADDING)
        super().__init__(name, in_type, np.uint8)
        self._transmitter, self._idle_seconds = sender, idle_seconds
        self._padding = splitmix.bits(_PADDING_SEED, padding)
        self._in_burst = self._lost_input = False

    def _holds_data(self) -> bool:
        return self._transmitter.holding

    def _lose_input(self, problem: str, count: int = 1) -> None:
        super()._lose_input(problem, count)
        self._lost_input = True

    def _process(self, chunk: Any) -> None:
        self._send(self._transmitter.process(chunk))

    def _idle(self, seconds: float) -> None:
        if seconds >= self._idle_seconds and (self._in_burst or self._transmitter.holding):
            self._end_burst(self._transmitter.end_frame())

    def _flush(self) -> None:
        # Without its checksum a stream counts as cut short, so the far end learns of a loss at this one.
        self._end_burst(self._transmitter.end_frame() if self._lost_input else self._transmitter.flush())
        self._transmitter.reset()
        self._lost_input = False

    def _send(self, bits: np.ndarray) -> None:
        if len(bits) and not self._in_burst:
            self._worker.emit(self._padding)
            self._in_burst = True
        self._worker.emit(bits)

    def _end_burst(self, bits: np.ndarray) -> None:
        self._send(bits)
        if self._in_burst:
            self._worker.emit(self._padding)
            self._in_burst = False


class Transmitter(SendingBlock):
    """Bytes to coded bits, one a byte. The end of the input ends the stream.

    When no byte has come for `idle_ms`, the frame ends early so that all so far can be decoded. `padding` random
    bits go before and after each such burst, for a demodulator to lock on and to empty its filters.
    """

    def __init__(self, code: CodeChoice = "default", idle_ms: float | None = None, padding: int = 0) -> None:
        super().__init__("bmst_transmitter", np.uint8, code, idle_ms, padding)


class ReceivingBlock(ReportingBlock):
    """What the two receivers share: the library's receiver, its report and its losses."""

    def __init__(self, name: str, core: receiver.Receiver, complex_input: bool, out_type: type | None) -> None:
        super().__init__(name, np.complex64 if complex_input else np.float32, out_type)
        self._receiver = core

    def report(self) -> dict[str, Any]:
        """The receiver's counts, under the names that `bmst-stream rx --report` gives them."""
        return dict(self._receiver.stats.report())

    def problems(self) -> list[str]:
        """What went wrong, in sentences. Until the input ends, losses are given as a count."""
        lost = 0 if self.ended else self._receiver.stats.layers_lost
        return super().problems() + [f"{_LOSING}: {lost}"] * bool(lost)

    def _holds_data(self) -> bool:
        stats = self._receiver.stats
        return stats.streams_ended < stats.streams

    def _send_report(self, final: bool) -> None:
        if not final and self._receiver.stats.layers_lost:
            self._guard.tell(_LOSING)
        super()._send_report(final)

    def _deliver(self, layer: Layer) -> None:
        raise NotImplementedError

    def _process(self, chunk: np.ndarray) -> None:
        for layer in self._receiver.process(chunk):
            self._deliver(layer)
        self._progressed()

    def _flush(self) -> None:
        for layer in self._receiver.flush():
            self._deliver(layer)
        for problem in self._receiver.stats.problems():
            self._guard.complain(problem)
        self._send_report(final=True)


class Receiver(ReceivingBlock):
    """Soft symbols, of any scale, sign and constant phase, to bytes.

    Lost bytes come as zeros or as a best guess, so that later ones keep their places. The tag `bmst_verified` says
    whether the bytes from there on passed their checksum, and `bmst_offset` where they lie in their stream.
    """

    def __init__(
        self,
        code: CodeChoice = "default",
        delay: int | None = None,
        algorithm: str = "fast",
        *,
        rescue: bool = False,
        complex_input: bool = False,
    ) -> None:
        core = receiver.Receiver(as_code(code), delay, algorithm, rescue=rescue)
        super().__init__("bmst_receiver", core, complex_input, np.uint8)
        self._stream, self._offset, self._verified = -1, 0, False

    def _deliver(self, layer: Layer) -> None:
        same_stream = layer.stream == self._stream
        # What has been written cannot be taken back, even for better bytes.
        offset = max(layer.offset, self._offset) if same_stream else layer.offset
        data = layer.data[offset - layer.offset :]
        if not data:
            return
        tags = None
        if not (same_stream and offset == self._offset and layer.verified == self._verified):
            tags = {"bmst_offset": pmt.from_uint64(offset % 2**64), "bmst_verified": pmt.from_bool(layer.verified)}
        self._worker.emit(np.frombuffer(data, np.uint8), tags)
        self._stream, self._offset, self._verified = layer.stream, offset + len(data), layer.verified
