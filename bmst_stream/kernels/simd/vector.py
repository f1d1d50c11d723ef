"""Explicit vectors for numba, as generic LLVM operations.

A vector may be several registers wide; LLVM splits it for AVX-512, AVX2, SSE2 or NEON, and the result is
the same on all of them. The usual operators work lane by lane, and a scalar operand goes to every lane.
Integer lanes wrap round unless an operation says that it saturates.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model

from bmst_stream.kernels.runtime.internals import AbstractTemplate, declare_function, infer_global
from bmst_stream.kernels.simd.processor import byte_shuffle

I32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, element: Any, width: int) -> None:
        self.element, self.width = element, width
        self.is_float = isinstance(element, types.Float)
        super().__init__(f"{element}x{width}")

    @property
    def llvm(self) -> ir.VectorType:
        if self.is_float:
            return ir.VectorType(ir.FloatType(), self.width)
        return ir.VectorType(ir.IntType(1 if self.element == types.boolean else self.element.bitwidth), self.width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    picks = list(picks)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(I32, len(picks)), picks))


def split(builder: Any, value: Any, width: int) -> list[Any]:
    return [shuffle(builder, value, value, range(at, at + width)) for at in range(0, value.type.count, width)]


def join(builder: Any, pieces: list[Any]) -> Any:
    while len(pieces) > 1:
        both = range(2 * pieces[0].type.count)
        pieces = [shuffle(builder, low, high, both) for low, high in zip(pieces[::2], pieces[1::2], strict=True)]
    return pieces[0]


def call_llvm(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(declare_function(builder.module, signature, name), arguments)


def _elementwise(builder: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    return call_llvm(builder, f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}", kind, list(arguments))


def _spread(context: Any, builder: Any, vector: Vector, kinds: Any, values: Any) -> list[Any]:
    """The values as vectors: a scalar fills every lane."""
    spread = []
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, Vector):
            scalar = context.cast(builder, value, kind, vector.element)
            first = builder.insert_element(ir.Constant(vector.llvm, None), scalar, I32(0))
            value = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(I32, vector.width), None))
        spread.append(value)
    return spread


def _vector_of(kinds: Any) -> Vector | None:
    vectors = {kind for kind in kinds if isinstance(kind, Vector)}
    return vectors.pop() if len(vectors) == 1 else None


def _define_operator(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):  # type: ignore[misc, valid-type]
        metadata = {"target": "cpu"}  # noqa: RUF012  (tried before numba's own rules, which are slow to say no)

        def generic(self, kinds: Any, _: Any) -> Any:
            vector = _vector_of(kinds)
            return vector and (Vector(types.boolean, vector.width) if compares else vector)(*kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector: Any = _vector_of(signature.args)
        return emit(builder, vector, *_spread(context, builder, vector, signature.args, values))

    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *operands)(lower)


def _instruction(integer: str, floating: str = "") -> Callable[..., Any]:
    return lambda builder, vector, left, right: getattr(builder, floating if vector.is_float else integer)(left, right)


def _comparison(relation: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
        if vector.is_float:
            return builder.fcmp_ordered(relation, left, right)
        return (builder.icmp_signed if vector.element.signed else builder.icmp_unsigned)(relation, left, right)

    return emit


for _function, _names in {
    operator.add: ("add", "fadd"),
    operator.sub: ("sub", "fsub"),
    operator.mul: ("mul", "fmul"),
    operator.truediv: ("", "fdiv"),
    operator.and_: ("and_",),
    operator.or_: ("or_",),
    operator.xor: ("xor",),
    operator.lshift: ("shl",),
    operator.rshift: ("lshr",),  # logical, for signed lanes too
}.items():
    _define_operator(_function, _instruction(*_names))
for _function, _relation in {operator.lt: "<", operator.gt: ">", operator.eq: "=="}.items():
    _define_operator(_function, _comparison(_relation), compares=True)


def _binary(emit: Callable[..., Any]) -> Any:
    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *_spread(context, builder, left, signature.args, values))

        return left(left, right), lower

    return operation


def _unary(emit: Callable[..., Any]) -> Any:
    @intrinsic
    def operation(_: Any, value: Any) -> Any:
        return value(value), lambda context, builder, signature, values: emit(builder, value, values[0])

    return operation


def _average(builder: Any, a: Any, b: Any) -> Any:
    wide = ir.VectorType(ir.IntType(2 * a.type.element.width), a.type.count)
    one = ir.Constant(wide, [1] * wide.count)
    total = builder.add(builder.add(builder.zext(a, wide), builder.zext(b, wide)), one)
    return builder.trunc(builder.lshr(total, one), a.type)


def _negate_where_negative(builder: Any, value: Any, sign: Any) -> Any:
    if byte_shuffle().name != "llvm.x86.avx2.pshuf.b":
        return builder.select(builder.icmp_signed("<", sign, sign.type(None)), builder.neg(value), value)
    # LLVM never picks this instruction itself. It would give zero for a sign of zero.
    nonzero = builder.or_(sign, sign.type([1] * sign.type.count))
    pairs = zip(split(builder, value, 32), split(builder, nonzero, 32), strict=True)
    return join(builder, [call_llvm(builder, "llvm.x86.avx2.psign.b", a.type, [a, b]) for a, b in pairs])


negate_where_negative = _binary(_negate_where_negative)  # on int8
average_unsigned = _binary(_average)  # rounded up
add_saturating = _binary(lambda builder, a, b: _elementwise(builder, "sadd.sat", a, b))
subtract_saturating = _binary(lambda builder, a, b: _elementwise(builder, "ssub.sat", a, b))
add_unsigned_saturating = _binary(lambda builder, a, b: _elementwise(builder, "uadd.sat", a, b))
min_signed = _binary(lambda builder, a, b: _elementwise(builder, "smin", a, b))
max_signed = _binary(lambda builder, a, b: _elementwise(builder, "smax", a, b))
min_unsigned = _binary(lambda builder, a, b: _elementwise(builder, "umin", a, b))
max_unsigned = _binary(lambda builder, a, b: _elementwise(builder, "umax", a, b))
# On floats. A NaN on the left gives the right operand.
at_most = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
at_least = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
fill = _binary(lambda builder, like, value: value)
square_root = _unary(lambda builder, vector, value: _elementwise(builder, "sqrt", value))
ones_in_lanes = _unary(lambda builder, vector, value: _elementwise(builder, "ctpop", value))
# The magnitude of int8 -128 is 128, read as unsigned.
magnitude = _unary(
    lambda builder, vector, value: (
        _elementwise(builder, "fabs", value)
        if vector.is_float
        else _elementwise(builder, "abs", value, ir.IntType(1)(0))
    )
)


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, fused where the CPU can: the one operation here whose rounding depends on the CPU."""
    return a(a, b, c), lambda context, builder, signature, values: _elementwise(builder, "fmuladd", *values)


@intrinsic(prefer_literal=True)
def lanes(_: Any, element: Any, count: Any) -> Any:
    """A vector of zeros. Other operations take it as `like`, to learn the type and the width."""
    vector = Vector(element.instance_type, count.literal_value)
    return vector(element, count), lambda *_: ir.Constant(vector.llvm, None)


@intrinsic
def width(_: Any, like: Any) -> Any:
    return types.intp(like), lambda context, *_: context.get_constant(types.intp, like.width)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    vector: Any = _vector_of([chosen, otherwise])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_spread(context, builder, vector, signature.args[1:], values[1:]))

    return vector(mask, chosen, otherwise), lower


def address_of(context: Any, builder: Any, kind: Any, memory: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, memory).data if isinstance(kind, types.Array) else memory
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic
def load(_: Any, like: Any, memory: Any, index: Any) -> Any:
    """The vector that starts at element `index` of an array or a pointer, aligned or not."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address_of(context, builder, memory, values[1], values[2], like.llvm), align=1)

    return like(like, memory, types.intp), lower


@intrinsic
def store(_: Any, memory: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address_of(context, builder, memory, values[0], values[1], value.llvm), align=1)

    return types.void(memory, types.intp, value), lower


@intrinsic
def convert(_: Any, value: Any, element: Any) -> Any:
    """Integer lanes as float32, or as wider or narrower integers."""
    result = Vector(element.instance_type, value.width)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if result.is_float:
            return builder.sitofp(values[0], result.llvm)
        if result.element.bitwidth < value.element.bitwidth:
            return builder.trunc(values[0], result.llvm)
        return (builder.sext if value.element.signed else builder.zext)(values[0], result.llvm)

    return result(value, element), lower


@intrinsic
def reinterpret(_: Any, value: Any, element: Any) -> Any:
    """The same bits, as lanes of another type of the same size."""
    result = Vector(element.instance_type, value.width)
    return result(value, element), lambda context, builder, signature, values: builder.bitcast(values[0], result.llvm)


def _reduction(combine: Callable[..., Any]) -> Any:
    @intrinsic
    def operation(_: Any, value: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            # Halving in a fixed order makes the rounding the same on every CPU.
            rest = values[0]
            while rest.type.count > 1:
                rest = combine(builder, *split(builder, rest, rest.type.count // 2))
            return builder.extract_element(rest, I32(0))

        return value.element(value), lower

    return operation


sum_lanes = _reduction(lambda builder, a, b: builder.fadd(a, b))
max_lane = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def even_and_odd(_: Any, first: Any, second: Any) -> Any:
    """Two vectors of interleaved pairs as the first and the second of each pair."""
    result = types.UniTuple(first, 2)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        halves = [shuffle(builder, values[0], values[1], range(start, 2 * first.width, 2)) for start in (0, 1)]
        return context.make_tuple(builder, result, halves)

    return result(first, second), lower


@intrinsic
def prefetch(_: Any, memory: Any, index: Any) -> Any:
    """Start to fetch the cache line of an element. Any index will do, even one beyond the array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = address_of(context, builder, memory, values[0], values[1], ir.IntType(8))
        for_reading, into_nearest_cache, as_data = I32(0), I32(3), I32(1)
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), [place, for_reading, into_nearest_cache, as_data])

    return types.void(memory, types.intp), lower
