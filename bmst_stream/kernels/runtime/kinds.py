"""The annotations that say what a workspace holds and what a kernel takes."""

from typing import Annotated, Any, TypeVar, get_args, get_type_hints

import numpy as np
from numba import from_dtype, types

Int8s = Annotated[np.ndarray, np.int8]
Bytes = Annotated[np.ndarray, np.uint8]
Int16s = Annotated[np.ndarray, np.int16]
Int32s = Annotated[np.ndarray, np.int32]
Int64s = Annotated[np.ndarray, np.int64]
UInt32s = Annotated[np.ndarray, np.uint32]
UInt64s = Annotated[np.ndarray, np.uint64]
Floats = Annotated[np.ndarray, np.float32]
Doubles = Annotated[np.ndarray, np.float64]
Complexes = Annotated[np.ndarray, np.complex64]
Flags = Annotated[np.ndarray, np.bool_]

# For a kernel's arguments only, as in ReadOnly[Floats] or Matrix[Bytes].
_Array = TypeVar("_Array")
ReadOnly = Annotated[_Array, "read only"]
Matrix = Annotated[_Array, "2 axes"]
Cube = Annotated[_Array, "3 axes"]

_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


def element_of(hint: Any) -> Any:
    """The dtype of an array's annotation; None for any other."""
    return get_args(hint)[1] if get_args(hint)[:1] == (np.ndarray,) else None


def numba_type(hint: Any) -> Any:
    """For a number, a contiguous array, or a NamedTuple of those."""
    if hint in _NUMBERS:
        return _NUMBERS[hint]
    if element := element_of(hint):
        marks = get_args(hint)[2:]
        axes = 3 if "3 axes" in marks else 2 if "2 axes" in marks else 1
        return types.Array(from_dtype(element), axes, "C", readonly="read only" in marks)
    if hasattr(hint, "_fields"):
        members = get_type_hints(hint, include_extras=True).values()
        return types.BaseTuple.from_types([numba_type(member) for member in members], hint)
    raise TypeError(f"a kernel takes int, float, bool and arrays such as Floats or ReadOnly[Bytes], not {hint}")
