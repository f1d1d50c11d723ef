"""A report as a message."""

import ctypes
from typing import Any

import numpy as np
import pmt

# PMT's integer is a C long, which has 32 bits on Windows and on 32-bit systems: 268 MB of payload would overflow it.
LARGEST_LONG = 2 ** (8 * ctypes.sizeof(ctypes.c_long) - 1) - 1


def as_pmt(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        result = pmt.make_dict()
        for key, item in value.items():
            result = pmt.dict_add(result, pmt.intern(key), as_pmt(item))
        return result
    if isinstance(value, list):
        result = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, item in enumerate(value):
            pmt.vector_set(result, index, as_pmt(item))
        return result
    if isinstance(value, int) and value > LARGEST_LONG:
        return pmt.from_uint64(min(value, 2**64 - 1))
    return pmt.to_pmt(value)
