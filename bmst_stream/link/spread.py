"""The time interleaver, which spreads each layer over many so that a dropout takes only a little of each."""

import numpy as np

from bmst_stream.kernels.link.interleave import delay_branches
from bmst_stream.link.layout import Layout


class Interleaver:
    """A convolutional interleaver: bit i leaves `layout.branch_delays[i mod 64]` symbols late.

    It starts full of filler, and `drain` leaves it so again.
    """

    def __init__(self, layout: Layout) -> None:
        self._delays, self._filler = layout.branch_delays, layout.filler
        self._history = np.zeros(1 << len(self._filler).bit_length(), np.uint8)
        self.holding = False
        self.reset()

    def process(self, bits: np.ndarray) -> np.ndarray:
        """Interleave, in place, a multiple of 64 bits."""
        delay_branches(bits, self._history, self._position, self._delays)
        self._position += len(bits)
        self.holding = self.holding or len(bits) > 0
        return bits

    def drain(self) -> np.ndarray:
        """Push out every bit that is held."""
        bits = self.process(self._filler.copy()) if self.holding else np.empty(0, np.uint8)
        self.holding = False
        return bits

    def reset(self) -> None:
        self._position = len(self._filler)
        self._history[: self._position] = self._filler
        self.holding = False
