"""The link's transmitter, for streams of bytes."""

from typing import Any

import numpy as np
import pmt

from bmst_stream.codes import splitmix
from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.link import transmitter
from gr_bmst.codes import CodeChoice, as_code, spread_of
from gr_bmst.runtime.block import Block
from gr_bmst.tags import BURST_END

MAX_PADDING = 1 << 24
MAX_IDLE_MS = 1e9
_PADDING_SEED = 1
_CONTINUOUS_BUFFER_BITS = 4096  # fill keeps the buffer full, so each new byte waits behind all of it


class SendingBlock(Block):
    """What the two transmitters share: bursts with their padding, fill, and the end of the stream."""

    def __init__(
        self, name: str, in_type: type | None, core: transmitter.Transmitter, idle_ms: float | None, padding: int
    ) -> None:
        idle_seconds = np.inf if idle_ms is None else real_number("idle_ms", idle_ms, 0, MAX_IDLE_MS) / 1000
        padding = whole_number("padding", padding, 0, MAX_PADDING)
        super().__init__(name, in_type, np.uint8, _CONTINUOUS_BUFFER_BITS if core.continuous else None)
        self._transmitter, self._idle_seconds = core, idle_seconds
        self._padding = splitmix.bits(_PADDING_SEED, padding)
        self._in_burst = self._lost_input = False
        self._may_idle, self._last_bit = idle_ms is not None, np.empty(0, np.uint8)
        self._fill_layers = 0  # since the last input

    def _holds_data(self) -> bool:
        core = self._transmitter
        if core.continuous and self._worker.mid_stream:
            return self._fill_layers <= core.code.default_delay + core.spread + 1
        return not core.continuous and (core.holding or self._worker.output_waits)

    def _lose_input(self, problem: str, count: int = 1) -> None:
        super()._lose_input(problem, count)
        self._lost_input = True

    def _process(self, chunk: Any) -> None:
        self._fill_layers = 0
        bits = self._transmitter.process(chunk)
        if len(bits) and not self._transmitter.holding and self._may_idle:
            # A frame ends exactly here. If the burst does too, its tag will need a bit that has not yet left.
            self._send(bits[:-1])
            self._last_bit = bits[-1:]
        else:
            self._send(bits)

    def _idle(self, seconds: float) -> None:
        if self._transmitter.continuous:
            self._pause()
            self._fill_layers += 1
            self._send(self._transmitter.fill())
        elif seconds >= self._idle_seconds and (self._in_burst or self._transmitter.holding):
            self._pause()
            self._end_burst(self._transmitter.end_frame())

    def _pause(self) -> None:
        """The input has paused, and all so far is being sent."""

    def _flush(self) -> None:
        # Without its checksum a stream counts as cut short, so the far end learns of a loss at this one.
        self._end_burst(self._transmitter.end_frame() if self._lost_input else self._transmitter.flush())
        self._transmitter.reset()
        self._lost_input = False

    def _send(self, bits: np.ndarray) -> None:
        self._worker.emit(self._last_bit)
        self._last_bit = self._last_bit[:0]
        if len(bits) and not self._in_burst:
            self._worker.emit(self._padding)
            self._in_burst = True
        self._worker.emit(bits)

    def _end_burst(self, bits: np.ndarray) -> None:
        self._send(bits)
        if self._in_burst:
            self._worker.emit(self._padding)
            self._worker.tag_last({BURST_END: pmt.PMT_T})
            self._in_burst = False


class Transmitter(SendingBlock):
    """Bytes to coded bits, one a byte. The end of the input ends the stream.

    When no byte has come for `idle_ms`, the frame ends early so that all so far can be decoded. `padding` random
    bits go before and after each such burst, for a demodulator to lock on and to empty its filters. A `continuous`
    transmitter sends fill instead, as fast as the next block takes it. `spread` interleaves over so many layers.
    """

    def __init__(
        self,
        code: CodeChoice = "default",
        idle_ms: float | None = None,
        padding: int = 0,
        *,
        spread: int | None = None,
        continuous: bool = False,
    ) -> None:
        core = transmitter.Transmitter(as_code(code), spread=spread_of(code, spread), continuous=continuous)
        super().__init__("bmst_transmitter", np.uint8, core, idle_ms, padding)
