"""Soft symbols to 16-bit samples in one pass. NumPy needs seven, and a paced stage pays that for every layer."""

import numpy as np

from bmst_stream.kernels.runtime.jit import kernel
from bmst_stream.kernels.runtime.kinds import Floats, Int16s, ReadOnly


@kernel
def quantise(values: ReadOnly[Floats], unit: float, out: Int16s) -> None:
    """float32 to int16, with `unit` for amplitude 1. NaN becomes 0."""
    scale, reach = np.float32(unit), np.float32(32767)
    for at in range(len(values)):
        scaled = values[at] * scale
        out[at] = np.rint(min(max(scaled if scaled == scaled else np.float32(0), -reach), reach))
