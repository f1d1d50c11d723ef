"""Soft symbols to bytes: the chain of the receiver, in the order that the signal flows."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.codes.code import Code
from bmst_stream.coding.choose import settle_algorithm, settle_delay, window_decoder
from bmst_stream.inputs import as_samples
from bmst_stream.link.layout import Layout
from bmst_stream.link.llrs import Llrs
from bmst_stream.link.receive.buffer import SampleBuffer
from bmst_stream.link.receive.estimation import AirEstimator, LlrEstimator
from bmst_stream.link.receive.frame_decoder import FrameDecoder
from bmst_stream.link.receive.frames import FrameFollower
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.options import ReceiverOptions
from bmst_stream.link.receive.placing.assembler import Assembler
from bmst_stream.link.receive.placing.stream import OrderedStream
from bmst_stream.link.receive.rescue.gaps import MAX_HELD_SYMBOLS
from bmst_stream.link.receive.rescue.recovery import Recovery
from bmst_stream.link.receive.rescue.rescue import Rescue
from bmst_stream.link.receive.stats import ReceiverStats

_FLOAT32 = np.dtype(np.float32)


class Receiver:
    """The receiving end of the link. It finds frames, sign, phase, amplitude and noise by itself.

    With `rescue`, the rest of a failed frame is kept and decoded backward from its tail. `spread` must be the
    transmitter's. `sigma` gives the noise of symbols of amplitude 1, in place of the estimate. With a `clock`,
    `stats` times the decoder.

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
        spread: int | None = None,
        sigma: float | None = None,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self.code, self.layout = code, Layout(code, spread)
        self.spread = self.layout.spread
        self.delay, self.algorithm = settle_delay(code, delay), settle_algorithm(code, algorithm)
        sigma = None if sigma is None else real_number("sigma", sigma, 1e-12, 1e12)
        self._options, self._clock = ReceiverOptions(self.delay, self.algorithm, rescue, sigma), clock
        # Without memory, later layers say nothing of earlier ones.
        self._window = window_decoder(code, self.delay if code.memory else 0, self.algorithm, checked=True)
        self._piece = self._window.batch * code.n
        self.reset()

    def reset(self) -> None:
        layout, options, n = self.layout, self._options, self.code.n
        self._window.state.sweeps = 0
        self._stats = ReceiverStats()
        # From the output back to the input, since each link of the chain is given the next.
        self._stream = OrderedStream(layout, self.delay, self._stats)
        self._assembler = Assembler(layout, self._stream, self._stats)
        emit = self._assembler.take
        buffer = SampleBuffer(self._piece + 2 * (self.delay + 1) * n + 2 * layout.marker_length, layout.branch_delays)
        buffer.holds_llrs = bool(self.spread)
        recovery = Rescue(layout, options, buffer, emit) if options.rescue else Recovery(emit)
        self._estimator = LlrEstimator(layout, options.sigma, layout.lookahead if self.spread else n)
        self._decoder = FrameDecoder(layout, buffer, self._estimator, self._window, recovery.take, self._clock)
        self._follower = FrameFollower(layout, buffer, self._decoder, recovery, emit)
        self._buffer = buffer
        # A fade or a dropout shows only in the order of the air, so a spread signal is estimated as it arrives.
        self._air = AirEstimator(self._estimator) if self.spread else None
        self._given_llrs = False

    @property
    def stats(self) -> ReceiverStats:
        stats = self._stats
        stats.ebn0_db = self._decoder.sign_errors.ebn0_db() if stats.frames else None
        stats.iterations, stats.decoder_seconds = self._window.state.sweeps / 2, self._decoder.seconds
        return stats

    def process(self, symbols: ArrayLike) -> list[Layer]:
        """Real or complex symbols at any scale, hard bits as uint8 or bool, or a demodulator's `Llrs`."""
        if type(symbols) is np.ndarray and symbols.dtype is _FLOAT32 and symbols.ndim == 1:
            self._take(symbols, False)
        elif isinstance(symbols, Llrs):
            for missing, llrs in symbols.pieces():
                self._skip(missing)
                self._take(llrs, True)
        else:
            self._take(self._as_samples(symbols), False)
        return self._stream.take()

    def skip(self, count: int) -> list[Layer]:
        """Exactly `count` symbols are missing here. They count as erased, so the frame keeps its alignment."""
        self._skip(count)
        return self._stream.take()

    def flush(self) -> list[Layer]:
        """The input has ended. The receiver can take another, and `stats` runs on."""
        self._break_off(0)
        self._assembler.finish()
        return self._stream.take()

    def _take(self, samples: np.ndarray, are_llrs: bool) -> None:
        if are_llrs != self._given_llrs and len(samples):
            self._change_input(are_llrs)
        air = None if are_llrs else self._air
        if not air and len(samples) <= self._piece and self._buffer.append(samples):
            self._follower.run(False)  # a live link's usual call, in fewer steps
            return
        for start in range(0, len(samples), self._piece):
            piece = samples[start : start + self._piece]
            self._store(air.process(piece) if air else piece)
            self._follower.run(False)

    def _store(self, samples: np.ndarray) -> None:
        if not self._buffer.append(samples):
            self._buffer.make_room(len(samples), self._follower.keep_from)
            self._buffer.append(samples)

    def _change_input(self, to_llrs: bool) -> None:
        if self._air:
            self._store(self._air.flush())
        elif self._buffer.components == 2:
            return  # among complex samples, LLRs can only be taken as more samples
        self._given_llrs = to_llrs
        self._buffer.holds_llrs = to_llrs or self._air is not None
        self._decoder.note_input()

    def _skip(self, count: int) -> None:
        count = whole_number("the number of missing symbols", count, 0, 1 << 60)
        if count > min(self.layout.frame_symbols, MAX_HELD_SYMBOLS) + self._buffer.reach:
            self._break_off(count)
        elif count:
            self._take(np.broadcast_to(np.float32(np.nan), count), self._given_llrs)

    def _break_off(self, missing: int) -> None:
        if self._air:
            self._store(self._air.flush())
        resume_at = self._buffer.end + missing
        self._store(np.zeros(self._buffer.reach, np.float32))
        self._buffer.erase_beyond_end()
        self._follower.run(True)
        self._buffer.restart_at(resume_at)
        self._follower.restart()

    def _as_samples(self, symbols: ArrayLike) -> np.ndarray:
        samples = as_samples(symbols)
        if samples.dtype.kind == "c" and not self._air and self._buffer.components == 1:
            self._change_input(to_llrs=False)
            self._buffer.make_complex()
            self._decoder.note_input()
        return samples
