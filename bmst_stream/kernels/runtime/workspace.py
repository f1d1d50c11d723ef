"""A kernel's whole state behind one address.

numba spends a fraction of a microsecond on each array argument, and a layer decodes in a few
microseconds. So a kernel takes the address of a C struct, whose array fields it sees as plain pointers.
"""

import ctypes
import operator
from typing import Any, TypeVar, get_type_hints

import numpy as np
from numba import from_dtype, types
from numba.extending import intrinsic, models, register_model

from bmst_stream.kernels.runtime.internals import (
    AttributeTemplate,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
)
from bmst_stream.kernels.runtime.kinds import (  # noqa: F401  (for the files that declare workspaces)
    Bytes,
    Doubles,
    Floats,
    Int8s,
    Int16s,
    Int32s,
    Int64s,
    UInt32s,
    UInt64s,
    element_of,
)

_CACHE_LINE = 64
SPARE_BYTES = 256  # after each array, so that a last vector may reach beyond its end
_SCALARS = {int: (ctypes.c_int64, types.int64), float: (ctypes.c_double, types.float64)}
_set = ctypes.Structure.__setattr__


class Workspace(ctypes.Structure):
    """Subclasses annotate their fields as int, float, an array type such as Floats, or another workspace.

    An array is given as its contents or as its length, and is kept flat. Numbers default to zero.
    Kernels hold the addresses of the other fields, so only numbers can be assigned later.
    """

    address: int
    _kinds: dict[str, Any]
    _numbers: frozenset[str]
    _record: Any

    def __init__(self, **values: Any) -> None:
        super().__init__()
        self.__setstate__(values)

    def __setstate__(self, values: dict[str, Any]) -> None:
        owner = type(self).__name__
        if unknown := values.keys() - self._kinds.keys():
            raise TypeError(f"{owner} has no field {', '.join(sorted(unknown))}")
        if missing := self._kinds.keys() - self._numbers - values.keys():
            raise TypeError(f"{owner} needs {', '.join(sorted(missing))}")
        _set(self, "address", ctypes.addressof(self))
        for name, value in values.items():
            try:
                self._fill(name, self._kinds[name], value)
            except (TypeError, ValueError) as error:
                raise TypeError(f"{owner}.{name}: {error}") from None

    def _fill(self, name: str, kind: Any, value: Any) -> None:
        if name in self._numbers:
            _set(self, name, bool(value) if isinstance(value, np.bool_) else value)
        elif element := element_of(kind):
            array = _aligned(value, element)
            _set(self, name, array)
            _set(self, f"_{name}", array.ctypes.data)
        elif isinstance(value, kind):
            _set(self, name, value)
            _set(self, f"_{name}", value.address)
        else:
            raise TypeError(f"expected a {kind.__name__}, not {type(value).__name__}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._numbers:
            _set(self, name, value)
        elif name not in self._kinds:
            raise AttributeError(f"{type(self).__name__} has no field {name} that can be set")
        elif value is not getattr(self, name):  # `+=` on an array assigns the same one again
            raise AttributeError(f"kernels hold the address of {type(self).__name__}.{name}; change it in place")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__}.{name} cannot be deleted")

    def __reduce__(self) -> Any:
        # A copy must get memory of its own, never the addresses of this one.
        return _blank, (type(self),), {name: getattr(self, name) for name in self._kinds}


def _blank(kind: type[Workspace]) -> Workspace:
    return kind.__new__(kind)


def _aligned(given: Any, dtype: Any) -> np.ndarray:
    """Zeros of the given length, or a copy of the given contents."""
    contents = np.asarray(given)
    if isinstance(given, bool) or (length := contents.size if contents.ndim else operator.index(given)) < 0:
        raise ValueError(f"{given} is not a length")
    size = length * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE + SPARE_BYTES, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    array = raw[start : start + size].view(dtype)
    if contents.ndim:
        rounds = array.dtype.kind in "fc"
        np.copyto(array, contents.ravel(), casting="same_kind" if rounds else "unsafe")
        if not rounds and not np.array_equal(array, contents.ravel()):
            raise ValueError(f"the contents do not fit in {array.dtype}")
    return array


_Kind = TypeVar("_Kind", bound=type[Workspace])


def workspace(kind: _Kind) -> _Kind:
    """Lay out a workspace from its annotations, for Python and for numba alike."""
    hints = get_type_hints(kind, include_extras=True)
    kind._kinds = {name: hints[name] for name in kind.__annotations__}
    kind._numbers = frozenset(name for name, hint in kind._kinds.items() if hint in _SCALARS)
    fields: list[Any] = []
    members = {}
    for index, (name, hint) in enumerate(kind._kinds.items()):
        if name == "address" or name.startswith("_") or hasattr(kind, name):
            raise TypeError(f"{kind.__name__}.{name}: a field needs a name of its own, and takes no default")
        if hint in _SCALARS:
            c_type, member = _SCALARS[hint]
        elif element := element_of(hint):
            c_type, member = ctypes.c_int64, types.CPointer(from_dtype(element))
        elif isinstance(hint, type) and issubclass(hint, Workspace):
            c_type, member = ctypes.c_int64, types.int64
        else:
            raise TypeError(f"{kind.__name__}.{name} must be int, float, an array type such as Floats, or a workspace")
        fields.append((name if hint in _SCALARS else f"_{name}", c_type))
        members[name] = (index, member)
    kind._fields_ = fields
    kind._record = _Fields(f"{kind.__module__}.{kind.__name__}", members, kind._numbers)
    return kind


class _Fields(types.Type):
    """A workspace as kernels see it: a pointer to fields of eight bytes each."""

    def __init__(self, name: str, members: dict[str, tuple[int, Any]], numbers: frozenset[str]) -> None:
        self.members, self.numbers = members, numbers
        super().__init__(name)


register_model(_Fields)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc, valid-type]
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
    if name not in fields.numbers:
        raise TypeError(f"a kernel can assign only numbers, not {fields}.{name}")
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
