"""Soft symbols to bytes: the chain of the receiver, in the order that the signal flows."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.codes.code import Code
from bmst_stream.coding.choose import settle_algorithm, settle_delay
from bmst_stream.inputs import as_samples
from bmst_stream.link.layout import Layout
from bmst_stream.link.llrs import Llrs
from bmst_stream.link.receive.chain import FrameChain, forward_window
from bmst_stream.link.receive.estimation import AirEstimator, LlrEstimator
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.options import ReceiverOptions
from bmst_stream.link.receive.parallel import ParallelChains, useful_jobs
from bmst_stream.link.receive.placing.assembler import Assembler
from bmst_stream.link.receive.placing.stream import OrderedStream
from bmst_stream.link.receive.rescue.gaps import MAX_HELD_SYMBOLS
from bmst_stream.link.receive.stats import ReceiverStats

MAX_JOBS = 1024
_FLOAT32 = np.dtype(np.float32)


class Receiver:
    """The receiving end of the link. It finds frames, sign, phase, amplitude and noise by itself.

    With `rescue`, the rest of a failed frame is kept and decoded backward from its tail. `spread` must be the
    transmitter's. `sigma` gives the noise of symbols of amplitude 1, in place of the estimate. With a `clock`,
    `stats` times the decoder. With several `jobs`, so many threads decode frames side by side, and the same layers
    come out some frames later.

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
        jobs: int = 1,
    ) -> None:
        self.code, self.layout = code, Layout(code, spread)
        self.spread = self.layout.spread
        self.delay, self.algorithm = settle_delay(code, delay), settle_algorithm(code, algorithm)
        sigma = None if sigma is None else real_number("sigma", sigma, 1e-12, 1e12)
        self.jobs = useful_jobs(self.layout, whole_number("the number of jobs", jobs, 1, MAX_JOBS))
        self._options = ReceiverOptions(self.delay, self.algorithm, rescue, sigma, self.jobs, clock)
        self._window = forward_window(code, self._options) if self.jobs == 1 else None
        self.reset()

    def reset(self) -> None:
        layout, options = self.layout, self._options
        self._stats = ReceiverStats()
        # From the output back to the input, since each link of the chain is given the next.
        self._stream = OrderedStream(layout, self.delay, self._stats)
        self._assembler = Assembler(layout, self._stream, self._stats)
        # A fade or a dropout shows only in the order of the air, so a spread signal is estimated as it arrives.
        estimator = LlrEstimator(layout, options.sigma, layout.lookahead) if self.spread else None
        self._frames = self._new_chain(estimator)
        self._air = AirEstimator(estimator) if estimator else None
        self._piece, self._components, self._given_llrs = self._frames.piece, 1, False

    @property
    def stats(self) -> ReceiverStats:
        self._frames.update(self._stats)
        if not self._stats.frames:
            self._stats.ebn0_db = None
        return self._stats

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

    def catch_up(self) -> list[Layer]:
        """With several jobs: wait for the layers that one job would have given by now. For when the input pauses."""
        self._frames.catch_up()
        return self._stream.take()

    def flush(self) -> list[Layer]:
        """The input has ended. The receiver can take another, and `stats` runs on."""
        self._break_off(0)
        self._assembler.finish()
        return self._stream.take()

    def _new_chain(self, air: LlrEstimator | None) -> FrameChain | ParallelChains:
        if self._window:
            return FrameChain(self.layout, self._options, self._window, air, self._assembler.take)
        return ParallelChains(self.layout, self._options, air, self._assembler.take)

    def _take(self, samples: np.ndarray, are_llrs: bool) -> None:
        if are_llrs != self._given_llrs and len(samples):
            self._change_input(are_llrs)
        air = None if are_llrs else self._air
        if len(samples) <= self._piece:
            self._frames.take(air.process(samples) if air else samples)  # a live link's usual call, in fewer steps
            return
        for start in range(0, len(samples), self._piece):
            piece = samples[start : start + self._piece]
            self._frames.take(air.process(piece) if air else piece)

    def _change_input(self, to_llrs: bool) -> None:
        if self._air:
            self._frames.take(self._air.flush())
        elif self._components == 1:
            self._frames.expect(1, to_llrs)
        else:
            return  # among complex samples, LLRs can only be taken as more samples
        self._given_llrs = to_llrs

    def _skip(self, count: int) -> None:
        count = whole_number("the number of missing symbols", count, 0, 1 << 60)
        if count > min(self.layout.frame_symbols, MAX_HELD_SYMBOLS) + self.layout.branch_delays[-1]:
            self._break_off(count)
        elif count:
            self._take(np.broadcast_to(np.float32(np.nan), count), self._given_llrs)

    def _break_off(self, missing: int) -> None:
        if self._air:
            self._frames.take(self._air.flush())
        self._frames.break_off(missing)

    def _as_samples(self, symbols: ArrayLike) -> np.ndarray:
        samples = as_samples(symbols)
        if samples.dtype.kind == "c" and not self._air and self._components == 1:
            self._components, self._given_llrs = 2, False
            self._frames.expect(2, are_llrs=False)
        return samples
