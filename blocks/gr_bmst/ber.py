"""The test pattern, and the sink that counts its errors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from bmst_stream.codes.checks import whole_number
from bmst_stream.link import ber_sink
from bmst_stream.link.prbs import Prbs
from gr_bmst.runtime.block import ReportingBlock
from gr_bmst.runtime.guard import WORK_DONE, Guard
from gr_bmst.runtime.lifetime import Kept

MAX_BITS = 1 << 62


class PrbsSource(Kept, gr.sync_block):
    """PRBS-31 as bytes: `bits` of it, rounded up to whole bytes, or with None no end of it."""

    def __init__(self, bits: float | None = None) -> None:
        if isinstance(bits, float) and bits.is_integer():
            bits = int(bits)
        count = -(-whole_number("bits", MAX_BITS if bits is None else bits, 0, MAX_BITS) // 8)
        super().__init__("bmst_prbs_source", None, [np.uint8])
        self._guard = Guard("bmst_prbs_source")
        self._pattern, self._left = Prbs(), count

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        return self._guard.run(self._fill, output_items[0])

    def _fill(self, out: np.ndarray) -> int:
        count = min(len(out), self._left)
        out[:count] = np.frombuffer(self._pattern.take(count), np.uint8)
        self._left -= count
        return count or WORK_DONE


class BerSink(ReportingBlock):
    """Counts the wrong and the lost bits in bytes of PRBS-31. It locks on to the pattern by itself."""

    def __init__(self) -> None:
        super().__init__("bmst_ber_sink", np.uint8, None)
        self._sink = ber_sink.BerSink()

    def report(self) -> dict[str, Any]:
        """`bits`, `bit_errors`, `bits_lost`, `ber` and `slips`."""
        return self._sink.report()

    def _holds_data(self) -> bool:
        return False

    def _process(self, chunk: np.ndarray) -> None:
        self._sink.process(chunk)
        self._progressed()

    def _flush(self) -> None:
        self._sink.flush()
        if self._sink.bits_lost and not self._sink.bits:
            self._guard.complain("the input is not PRBS-31 in bytes, most significant bit first")
        self._send_report(final=True)
