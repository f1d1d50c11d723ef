"""What the two window decoders have in common."""

from abc import ABC, abstractmethod

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.kernels.coding.checksum import new_checksum
from bmst_stream.kernels.coding.window import GIVE_UP_AFTER, Window

WEAK_LLR = 2.5
BATCH_LLRS = 1 << 15  # so that a batch, the receiver's samples and the messages all stay in the level-2 cache


class WindowDecoder(ABC):
    """Decodes one frame at a time. Fill `llrs`, call `advance`, then read what `state` says it produced.

    With `checked`, a layer leaves as soon as its checksum holds, and a frame that has failed is given up.
    """

    algorithm: str

    def __init__(self, code: Code, delay: int, checked: bool, steps_per_llr: float, batch_llrs: int) -> None:
        self.batch = max(1, batch_llrs // max(code.n, 1024))
        most_produced = self.batch + delay + 1
        row_bytes = -(-code.k // 64) * 8 + 8
        self.state = Window(
            n=code.n,
            k=code.k,
            memory=code.memory,
            delay=delay,
            checked=checked,
            checksum=new_checksum(code.k if checked else 0, round(WEAK_LLR * steps_per_llr)),
            llrs=self.batch * code.n,
            soft=code.k,
            row_bytes=row_bytes,
            rows=most_produced * row_bytes,
        )

    @property
    def llrs(self) -> np.ndarray:
        return self.state.llrs

    @property
    def failed(self) -> bool:
        return self.state.hopeless_run >= GIVE_UP_AFTER

    def produced_rows(self) -> np.ndarray:
        """The packed bits of the layers that the last call decided; the next call overwrites them."""
        return self.state.rows.reshape(-1, self.state.row_bytes)[: self.state.produced]

    def start(self, length: int, first_index: int = 0, index_step: int = 1) -> None:
        """Begin a frame. `state.length` may be lowered later, when the frame turns out to end early."""
        state = self.state
        state.length, state.first_index, state.index_step = length, first_index, index_step
        state.arrived = state.target = state.hopeless_run = state.produced = 0

    @abstractmethod
    def advance(self, count: int, ending: bool) -> None:
        """Take `count` layers from `llrs`. With `ending` no more will come, so decide every layer."""
