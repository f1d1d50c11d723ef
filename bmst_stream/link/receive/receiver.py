"""Soft symbols to bytes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.codes.code import Code
from bmst_stream.coding.choose import settle_algorithm, settle_delay, window_decoder
from bmst_stream.errors import ParameterError
from bmst_stream.inputs import as_float32, as_numbers
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.assembler import Assembler
from bmst_stream.link.receive.frames import FrameFollower
from bmst_stream.link.receive.front_end import FrontEnd
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.output import Output
from bmst_stream.link.receive.rescue import MAX_HELD_SYMBOLS, Rescuer
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.link.receive.tape import Tape

_FLOAT32 = np.dtype(np.float32)


class Receiver:
    """The receiving end of the link. It finds frames, sign, phase, amplitude and noise by itself.

    With `rescue`, the rest of a failed frame is kept and decoded backward from its tail. `sigma` gives the
    noise of symbols of amplitude 1, in place of the estimate. With a `clock`, `stats` times the decoder.

    >>> from bmst_stream import Transmitter
    >>> transmitter, receiver = Transmitter(Code()), Receiver(Code())
    >>> bits = np.concatenate([transmitter.process(b"hello"), transmitter.flush()])
    >>> [(layer.data, layer.verified) for layer in receiver.process(0.5 - bits) + receiver.flush()]
    [(b'hello', True)]
    """

    def __init__(
        self,
        code: Code,
        delay: int | None = None,
        algorithm: str = "fast",
        *,
        rescue: bool = False,
        sigma: float | None = None,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self.code, self.layout = code, Layout(code)
        self.delay, self.algorithm = settle_delay(code, delay), settle_algorithm(code, algorithm)
        self._sigma = None if sigma is None else real_number("sigma", sigma, 1e-12, 1e12)
        self._rescue, self._clock = rescue, clock
        self._rescuer: Rescuer | None = None
        # Without memory, later layers say nothing of earlier ones.
        self._window = window_decoder(code, self.delay if code.memory else 0, self.algorithm, checked=True)
        self._piece = self._window.batch * code.n
        self.reset()

    @property
    def stats(self) -> ReceiverStats:
        self._stats.ebn0_db, self._stats.iterations = self._front_end.ebn0_db, self._window.state.sweeps / 2
        return self._stats

    def process(self, symbols: ArrayLike) -> list[Layer]:
        """Real or complex symbols at any scale, or hard bits as uint8 or bool."""
        if type(symbols) is not np.ndarray or symbols.dtype is not _FLOAT32 or symbols.ndim != 1:
            symbols = self._as_samples(symbols)
        if len(symbols) <= self._piece and self._tape.append(symbols):
            self._frames.run(False)
        else:
            for start in range(0, len(symbols), self._piece):
                self._take(symbols[start : start + self._piece])
        return self._output.take()

    def skip(self, count: int) -> list[Layer]:
        """Exactly `count` symbols are missing here. They count as erased, so the frame keeps its alignment."""
        count = whole_number("the number of missing symbols", count, 0, 1 << 60)
        if count > min(self.layout.frame_symbols, MAX_HELD_SYMBOLS):
            self._break_off(count)
        else:
            zeros = np.zeros(self._piece, np.float32)
            for start in range(0, count, self._piece):
                self._take(zeros[: count - start])
        return self._output.take()

    def flush(self) -> list[Layer]:
        """The input has ended. The receiver can take another, and `stats` runs on."""
        self._break_off(0)
        self._assembler.finish()
        return self._output.take()

    def reset(self) -> None:
        layout, window = self.layout, self._window
        window.state.sweeps = 0
        self._stats = ReceiverStats()
        self._tape = Tape(self._piece + 2 * (self.delay + 1) * self.code.n + 2 * layout.marker_length)
        self._front_end = FrontEnd(layout, self._sigma)
        self._output = Output(layout.layer_bytes, self.delay, self._stats)
        self._assembler = Assembler(layout, self._output)
        rescuer = self._get_rescuer if self._rescue else None
        self._frames = FrameFollower(
            layout, self._tape, window, self._front_end, self._assembler, self._stats, rescuer, self._clock
        )

    def _get_rescuer(self) -> Rescuer:
        if self._rescuer is None:
            self._rescuer = Rescuer(self.layout, self.delay, self.algorithm, self._sigma)
        return self._rescuer

    def _take(self, samples: np.ndarray) -> None:
        if not self._tape.append(samples):
            self._tape.make_room(len(samples), self._frames.keep_from)
            self._tape.append(samples)
        self._frames.run(False)

    def _break_off(self, missing: int) -> None:
        self._frames.run(True)
        self._tape.jump(missing)
        self._frames.restart()

    def _as_samples(self, symbols: ArrayLike) -> np.ndarray:
        array = as_numbers(symbols, "symbols", "biufc")
        if not len(array):
            return np.empty(0, np.float32)
        if array.dtype.kind == "c":
            if self._tape.parts == 1:
                self._tape.make_complex()
                self._front_end.state.parts = 2
            return as_float32(np.ascontiguousarray(array).view(array.real.dtype)).view(np.complex64)
        if array.dtype in (np.uint8, np.bool_):
            if array.max() > 1:
                raise ParameterError("uint8 symbols are hard bits, 0 or 1; subtract 127.5 from soft 8-bit samples")
            return 2 * array.astype(np.float32) - 1
        return as_float32(array)
