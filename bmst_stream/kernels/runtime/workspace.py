"""A kernel's whole state behind one address.

numba spends a fraction of a microsecond on each array argument, and a layer decodes in a few
microseconds. So a kernel takes the address of a C struct, whose array fields it sees as plain pointers.
"""

import ctypes
from typing import Annotated, Any, TypeVar, get_args, get_type_hints

import numpy as np
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, lower_setattr_generic, models, register_model

Int8s = Annotated[np.ndarray, np.int8]
Bytes = Annotated[np.ndarray, np.uint8]
Int32s = Annotated[np.ndarray, np.int32]
Int64s = Annotated[np.ndarray, np.int64]
UInt32s = Annotated[np.ndarray, np.uint32]
UInt64s = Annotated[np.ndarray, np.uint64]
Floats = Annotated[np.ndarray, np.float32]
Doubles = Annotated[np.ndarray, np.float64]

_CACHE_LINE = 64
SPARE_BYTES = 256  # after each array, so that a last vector may reach beyond its end
_SCALARS = {int: (ctypes.c_int64, types.int64), float: (ctypes.c_double, types.float64)}


class Workspace(ctypes.Structure):
    """Subclasses annotate their fields as int, float, an array type above, or another workspace.

    An array is given as its contents or as its length, and is kept flat. Numbers default to zero.
    """

    address: int
    _kinds: dict[str, Any]
    _record: Any

    def __init__(self, **values: Any) -> None:
        super().__init__()
        self.__setstate__(values)

    def __setstate__(self, values: dict[str, Any]) -> None:
        self.address = ctypes.addressof(self)
        for name, kind in self._kinds.items():
            if kind in _SCALARS:
                setattr(self, name, kind(values.get(name, 0)))
                continue
            value: Any = _aligned(values[name], get_args(kind)[1]) if get_args(kind) else values[name]
            setattr(self, name, value)
            setattr(self, f"_{name}", value.ctypes.data if get_args(kind) else value.address)

    def __reduce__(self) -> Any:
        # A copy must get memory of its own, never the addresses of this one.
        return _blank, (type(self),), {name: getattr(self, name) for name in self._kinds}


def _blank(kind: type[Workspace]) -> Workspace:
    return kind.__new__(kind)


def _aligned(contents: Any, dtype: Any) -> np.ndarray:
    is_length = isinstance(contents, int)
    size = (contents if is_length else np.size(contents)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE + SPARE_BYTES, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    array = raw[start : start + size].view(dtype)
    if not is_length:
        array[:] = np.ravel(contents)
    return array


_Kind = TypeVar("_Kind", bound=type[Workspace])


def workspace(kind: _Kind) -> _Kind:
    """Lay out a workspace from its annotations, for Python and for numba alike."""
    hints = get_type_hints(kind, include_extras=True)
    kind._kinds = {name: hint for name, hint in hints.items() if name != "address" and not name.startswith("_")}
    fields: list[Any] = []
    members = {}
    for index, (name, hint) in enumerate(kind._kinds.items()):
        if hint in _SCALARS:
            c_type, member = _SCALARS[hint]
        else:
            c_type, member = (
                ctypes.c_int64,
                types.CPointer(from_dtype(get_args(hint)[1])) if get_args(hint) else types.int64,
            )
        fields.append((name if hint in _SCALARS else f"_{name}", c_type))
        members[name] = (index, member)
    kind._fields_ = fields
    kind._record = _Fields(f"{kind.__module__}.{kind.__name__}", members)
    return kind


class _Fields(types.Type):
    """A workspace as kernels see it: a pointer to fields of eight bytes each."""

    def __init__(self, name: str, members: dict[str, tuple[int, Any]]) -> None:
        self.members = members
        super().__init__(name)


register_model(_Fields)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Fields

    def generic_resolve(self, fields: _Fields, name: str) -> Any:
        return fields.members[name][1] if name in fields.members else None


def _field_pointer(context: Any, builder: Any, fields: _Fields, value: Any, name: str) -> Any:
    index, member = fields.members[name]
    place = builder.gep(value, [context.get_constant(types.intp, 8 * index)])
    return builder.bitcast(place, context.get_value_type(member).as_pointer())


@lower_getattr_generic(_Fields)
def _get_field(context: Any, builder: Any, fields: _Fields, value: Any, name: str) -> Any:
    return builder.load(_field_pointer(context, builder, fields, value, name))


@lower_setattr_generic(_Fields)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    fields, given = signature.args
    value = context.cast(builder, values[1], given, fields.members[name][1])
    builder.store(value, _field_pointer(context, builder, fields, values[0], name))


def opener(kind: type[Workspace]) -> Any:
    """A function for kernels that turns the address of such a workspace into its fields."""
    record = kind._record

    @intrinsic
    def open_workspace(_: Any, address: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(record))

        return record(types.int64), lower

    return open_workspace


@intrinsic
def offset(_: Any, pointer: Any, count: Any) -> Any:
    """The pointer, `count` elements further on."""
    return pointer(pointer, types.intp), lambda context, builder, signature, values: builder.gep(values[0], values[1:])


@intrinsic
def pointer_to(_: Any, array: Any) -> Any:
    """The start of a contiguous array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), lower


@intrinsic
def floats_at(_: Any, address: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.float32)(types.int64), lower
