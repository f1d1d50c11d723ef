"""When a window decoder lets its oldest layer go."""

from typing import Any

from bmst_stream.kernels.coding.checksum import EARLY_WEAK, count_weak, harden, open_checksum, verify
from bmst_stream.kernels.coding.window import DELAY, DOUBTFUL, HOPELESS, HOPELESS_SHARE, STATUS, VERIFIED, open_window
from bmst_stream.kernels.runtime.jit import inline, kernel, routine
from bmst_stream.kernels.runtime.workspace import offset


@inline
def next_row(window: Any) -> Any:
    return offset(window.rows, window.produced * window.row_bytes)


@routine
def release(window: Any, last_chance: bool) -> bool:
    """Decide the target from `window.soft` if its checksum holds, or whatever it holds at its last chance.

    The decision is left in the next row; the caller cancels it from later layers and then calls `slide`.
    """
    status, row = DOUBTFUL, next_row(window)
    if window.checked:
        checksum = open_checksum(window.checksum)
        weak = count_weak(window.soft, 8 * checksum.size, checksum.weak_below)
        if weak > EARLY_WEAK and not last_chance:
            return False
        index = window.first_index + window.index_step * window.target
        if verify(checksum, window.soft, index, row, weak, last_chance):
            status = VERIFIED
        elif not last_chance:
            return False
        elif weak * HOPELESS_SHARE > window.k:
            status = HOPELESS
        row[checksum.size] = 0  # bits beyond the last whole byte are sent as zeros
    else:
        harden(window.soft, window.k, row)
    row[window.row_bytes + STATUS] = status
    return True


@inline
def slide(window: Any) -> None:
    row = next_row(window)
    status, row[window.row_bytes + DELAY] = row[window.row_bytes + STATUS], window.arrived - 1 - window.target
    window.unverified += status != VERIFIED
    # Without memory, one layer's errors cannot spread to the next.
    window.hopeless_run = window.hopeless_run + 1 if status == HOPELESS and window.memory else 0
    window.produced += 1
    window.target += 1


@kernel
def try_release(address: int, last_chance: bool) -> bool:
    """`release` and `slide`, for a decoder that is driven from Python."""
    window = open_window(address)
    if not release(window, last_chance):
        return False
    slide(window)
    return True
