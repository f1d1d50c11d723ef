"""BPSK over Gaussian noise."""

from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from bmst_stream.channel import awgn as channel
from gr_bmst.codes import link_rate
from gr_bmst.runtime.block import BUFFER_ITEMS
from gr_bmst.runtime.guard import Guard
from gr_bmst.runtime.lifetime import Kept


class Channel(Kept, gr.sync_block):
    """Bits, one a byte, to noisy symbols about -1 and 1, or with `llrs` to the LLRs that a Decoder takes.

    `rate` is payload bits per symbol: by default that of the default link, and 1 makes `ebn0_db` mean Es/N0.
    """

    def __init__(self, ebn0_db: float, rate: float | None = None, seed: int | None = None, *, llrs: bool = False):
        rate = link_rate() if rate is None else rate
        core = channel.Channel(ebn0_db, rate, seed)
        super().__init__("bmst_channel", [np.uint8], [np.float32])
        self.set_min_output_buffer(0, BUFFER_ITEMS)
        self._guard = Guard("bmst_channel")
        self._channel, self._rate, self._llrs = core, rate, llrs
        self._seeds = np.random.default_rng(seed)

    def set_ebn0_db(self, ebn0_db: float) -> None:
        """May be called while the flowgraph runs."""
        self._channel = channel.Channel(ebn0_db, self._rate, int(self._seeds.integers(1 << 63)))

    def problems(self) -> list[str]:
        return self._guard.problems()

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        return self._guard.run(self._disturb, input_items[0], output_items[0])

    def _disturb(self, bits: np.ndarray, out: np.ndarray) -> int:
        core = self._channel
        np.multiply(core.process(bits), 2 / core.sigma**2 if self._llrs else 1.0, out=out)
        return len(out)
