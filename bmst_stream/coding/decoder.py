"""The bare code's sliding-window decoder."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.codes.code import Code
from bmst_stream.coding.choose import settle_algorithm, settle_delay, window_decoder
from bmst_stream.inputs import as_float32, as_numbers


class Decoder:
    """LLRs to bits. Each layer that arrives decides the one `delay` before it, and a frame's tail decides the rest.

    A positive LLR means 1, NaN is an erasure, and infinity is certainty.

    >>> from bmst_stream import Encoder
    >>> code = Code(order=64, memory=2, length=10)
    >>> llrs = 8.0 * Encoder(code).process(np.ones(4 * code.k, np.uint8)) - 4
    >>> int(Decoder(code, delay=3).process(llrs).sum())
    64
    """

    layers: int  # decided so far
    _held: int  # LLRs of a layer that is not yet whole

    def __init__(self, code: Code, delay: int | None = None, algorithm: str = "fast") -> None:
        self.code, self.delay = code, settle_delay(code, delay)
        self.algorithm = settle_algorithm(code, algorithm)
        self._window = window_decoder(code, self.delay, self.algorithm, checked=False)
        self.reset()

    @property
    def iterations(self) -> float:
        """Iterations so far: pairs of sweeps. Those of the fast decoder often cover only part of the window."""
        return self._window.state.sweeps / 2

    def process(self, llrs: ArrayLike) -> np.ndarray:
        llrs = as_float32(as_numbers(llrs, "LLRs"))
        window, n = self._window, self._window.state.n
        decided = [np.empty(0, np.uint8)]
        while len(llrs):
            room = min(window.batch, self.code.length + self.code.memory - window.state.arrived) * n
            taken, llrs = llrs[: room - self._held], llrs[room - self._held :]
            window.llrs[self._held : self._held + len(taken)] = taken
            count, self._held = divmod(self._held + len(taken), n)
            if count:
                decided.append(self._advance(count, ending=False))
                window.llrs[: self._held] = window.llrs[count * n : count * n + self._held]
                if window.state.arrived == self.code.length + self.code.memory:
                    window.start(self.code.length)
        return np.concatenate(decided)

    def flush(self) -> np.ndarray:
        """End the stream. As in the encoder's `flush`, the last m layers of a short frame are its tail."""
        window, state = self._window, self._window.state
        if self._held or 0 < state.arrived <= state.memory:
            warnings.warn("the stream was cut short, so its last layers are decoded without their tail", stacklevel=2)
            window.llrs[self._held : state.n] = 0
        else:
            state.length = min(state.length, state.arrived - state.memory)
        rest = self._advance(1 if self._held else 0, ending=True)
        self._start()
        return rest

    def reset(self) -> None:
        self._start()
        self.layers = self._window.state.sweeps = 0

    def _start(self) -> None:
        self._held = 0
        self._window.start(self.code.length)

    def _advance(self, count: int, ending: bool) -> np.ndarray:
        self._window.advance(count, ending)
        self.layers += self._window.state.produced
        return np.unpackbits(self._window.produced_rows(), axis=1, count=self._window.state.k).ravel()
