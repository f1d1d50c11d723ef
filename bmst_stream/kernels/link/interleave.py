"""The time interleaver's delay lines."""

from bmst_stream.kernels.runtime.jit import kernel
from bmst_stream.kernels.runtime.kinds import Bytes, Int64s
from bmst_stream.kernels.runtime.workspace import pointer_to


@kernel
def delay_branches(bits: Bytes, history: Bytes, position: int, delays: Int64s) -> None:
    """Replace each bit by the one that came its branch's delay before. `history` is a ring, a power of two long."""
    here, ring, lags, mask = pointer_to(bits), pointer_to(history), pointer_to(delays), len(history) - 1
    for at in range(len(bits)):
        ring[(position + at) & mask] = here[at]
        here[at] = ring[(position + at - lags[at & 63]) & mask]
