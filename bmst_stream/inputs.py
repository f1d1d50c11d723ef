"""Turns what callers pass into flat arrays, or says why it cannot."""

from typing import Any

import numpy as np

from bmst_stream.codes.checks import brief
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError

_FLOAT32_MAX = float(np.finfo(np.float32).max)


def require_code(code: Any) -> Code:
    if not isinstance(code, Code):
        raise ParameterError(f"expected a Code, such as Code.preset('default'), not {brief(code)}")
    return code


def as_numbers(chunk: Any, what: str, kinds: str = "biuf") -> np.ndarray:
    try:
        array = np.asarray(chunk)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in kinds or array.ndim == 0:
        given = f"an array of {array.dtype}" if array.ndim else type(chunk).__name__
        raise ParameterError(f"{what} must be an array of {'' if 'c' in kinds else 'real '}numbers, not {given}")
    return array.reshape(-1)


def as_bits(chunk: Any) -> np.ndarray:
    array = as_numbers(chunk, "bits")
    if array.size and (
        np.maximum.reduce(array) > 1 if array.dtype == np.uint8 else ((array != 0) & (array != 1)).any()
    ):
        wrong = array[(array != 0) & (array != 1)][0]
        raise ParameterError(
            f"bits must be 0 or 1, one an element, but there is a {wrong}; np.unpackbits unpacks bytes"
        )
    return array if array.dtype == np.uint8 and array.flags.carray else array.astype(np.uint8)


def as_float32(array: np.ndarray) -> np.ndarray:
    """Values beyond float32 become its largest, without a warning."""
    if array.dtype.kind == "f" and array.itemsize > 4:
        array = np.clip(array, -_FLOAT32_MAX, _FLOAT32_MAX)
    return array.astype(np.float32, copy=False)


def as_samples(symbols: Any) -> np.ndarray:
    """Soft symbols as float32 or complex64, and hard bits as -1 and 1."""
    array = as_numbers(symbols, "symbols", "biufc")
    if not len(array):
        return np.empty(0, np.float32)
    if array.dtype.kind == "c":
        return as_float32(np.ascontiguousarray(array).view(array.real.dtype)).view(np.complex64)
    if array.dtype in (np.uint8, np.bool_):
        if array.max() > 1:
            raise ParameterError("uint8 symbols are hard bits, 0 or 1; subtract 127.5 from soft 8-bit samples")
        return 2 * array.astype(np.float32) - 1
    return as_float32(array)
