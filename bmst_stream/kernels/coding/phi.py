"""phi(x) = -ln tanh(x / 2) by table look-up, from steps of LLR to steps of phi and back: it is its own inverse.

A look-up has 16 entries. A fine one has an entry for each of the first 16 steps, where phi is steep. A coarse one has
an entry for every second step on the way to phi, and for every fourth on the way back. Beyond that, phi is zero.
"""

from typing import Any

import numpy as np
from numba import int8

from bmst_stream.kernels.runtime.jit import inline
from bmst_stream.kernels.simd.lookup import ENTRIES, FIRST, look_up
from bmst_stream.kernels.simd.vector import average_unsigned, lanes, load, max_unsigned

STEPS_PER_PHI = 26  # the tables then span LLRs from 0.17 to 4.6
# A sum of phi starts at FIRST and saturates at 255. Less any one term, a saturated sum must lie beyond the tables.
LARGEST_PHI = 255 - FIRST - 4 * ENTRIES
# Terms that round to zero are missing from a sum. These shifts, in steps of phi and found by trial, make up for them.
_TERM_SHIFT, _SUM_SHIFT = 0.1, 0.2
_COARSE, _FINE, _BEYOND_FINE, _FINE_BACK, _BEYOND_FINE_BACK = range(5)


def phi_tables(steps_per_llr: int, largest_message: int) -> np.ndarray:
    def phi(x: np.ndarray) -> np.ndarray:
        return -np.log(np.tanh(np.maximum(x, 1e-9) / 2))

    def forth(magnitude: np.ndarray) -> np.ndarray:
        return np.minimum(phi(magnitude / steps_per_llr) * STEPS_PER_PHI + _TERM_SHIFT, LARGEST_PHI)

    def back(total: np.ndarray) -> np.ndarray:
        return phi(total / STEPS_PER_PHI) * steps_per_llr

    entry, tables = np.arange(ENTRIES), np.zeros((5, ENTRIES))
    tables[_COARSE], tables[_FINE] = forth(2 * entry + 0.5), forth(entry)
    tables[_BEYOND_FINE] = np.where(2 * entry < ENTRIES, 0, tables[_COARSE])
    tables[_FINE_BACK] = np.where(entry == 0, largest_message, back(entry + _SUM_SHIFT))
    tables[_BEYOND_FINE_BACK] = np.where(4 * entry < ENTRIES, 0, back(4 * entry + 1.5))
    return np.rint(tables).astype(np.int8)


@inline
def load_tables(memory: Any) -> Any:
    """Into registers, ahead of a loop."""
    like = lanes(int8, ENTRIES)
    return (
        load(like, memory, 0),
        load(like, memory, ENTRIES),
        load(like, memory, 2 * ENTRIES),
        load(like, memory, 3 * ENTRIES),
        load(like, memory, 4 * ENTRIES),
    )


@inline
def to_phi(tables: Any, magnitude: Any, finely: bool) -> Any:
    half = average_unsigned(magnitude, 2 * FIRST - 1)  # FIRST + magnitude // 2
    if finely:
        return max_unsigned(look_up(tables[_FINE], magnitude + FIRST), look_up(tables[_BEYOND_FINE], half))
    return look_up(tables[_COARSE], half)


@inline
def from_phi(tables: Any, phi_sum: Any) -> Any:
    """For a sum that started at FIRST."""
    quarter = average_unsigned(average_unsigned(phi_sum, FIRST - 1), FIRST - 1)  # still counted from FIRST
    return max_unsigned(look_up(tables[_FINE_BACK], phi_sum), look_up(tables[_BEYOND_FINE_BACK], quarter))
