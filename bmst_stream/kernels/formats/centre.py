"""Unsigned bytes to floats in one pass. NumPy needs two, which a radio's sample rate makes costly."""

import numpy as np

from bmst_stream.kernels.runtime.jit import kernel
from bmst_stream.kernels.runtime.kinds import Bytes, Floats, ReadOnly


@kernel
def centre(values: ReadOnly[Bytes], middle: float, out: Floats) -> None:
    """`middle` is the value that stands for zero."""
    zero = np.float32(middle)
    for at in range(len(values)):
        out[at] = np.float32(values[at]) - zero
