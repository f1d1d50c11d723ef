"""A table look-up in every int8 lane, with the same result on every CPU.

A table maps 0 to 127, and is constant over each run of 8 from index 32 on. That shape takes one byte
permutation with AVX-512 VBMI, and three 16-entry shuffles elsewhere.
"""

from functools import cache
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bmst_stream.kernels.runtime.cache import cpu_features
from bmst_stream.kernels.runtime.internals import for_range, on_stack, target
from bmst_stream.kernels.simd.vector import I32, Vector, address_of, call_llvm, join, shuffle, split

FINE_ENTRIES, COARSE_STEP, ENTRIES = 32, 8, 128
_BYTE = ir.IntType(8)
_TABLE = Vector(types.int8, 2 * ENTRIES)

_PROBE = """define <32 x i8> @probe(<32 x i8> %a) {
  %b = call <32 x i8> @llvm.abs.v32i8(<32 x i8> %a, i1 0)
  ret <32 x i8> %b
}
declare <32 x i8> @llvm.abs.v32i8(<32 x i8>, i1)"""


@cache
def _shuffle_width() -> int:
    """The widest x86 byte shuffle of the target, or 0. A CPU's name implies features, so ask the compiler."""
    if {"avx512vbmi", "avx512bw"} <= cpu_features():
        return 64
    triple, name, features = target()
    machine = llvmlite.binding.Target.from_triple(triple).create_target_machine(cpu=name, features=features)
    uses = [
        line for line in machine.emit_assembly(llvmlite.binding.parse_assembly(_PROBE)).splitlines() if "pabsb" in line
    ]
    return 0 if not uses else 32 if "ymm" in uses[0] else 16


def pack_table(entries: np.ndarray) -> np.ndarray:
    """A table in both forms: whole, then as three 16-entry parts that add up to it."""
    coarse = np.r_[np.zeros(FINE_ENTRIES // COARSE_STEP, int), entries[FINE_ENTRIES::COARSE_STEP]]
    whole = np.r_[entries[:FINE_ENTRIES], np.repeat(entries[FINE_ENTRIES::COARSE_STEP], COARSE_STEP)]
    parts = np.r_[entries[:16] - entries[16:32], entries[16:32], coarse]
    return np.r_[whole, parts, np.zeros(ENTRIES - len(parts), int)].astype(np.int8)


@intrinsic
def load_table(_: Any, memory: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address_of(context, builder, memory, values[0], I32(0), _TABLE.llvm), align=1)

    return _TABLE(memory), lower


def _constant(count: int, value: int) -> ir.Constant:
    return ir.Constant(ir.VectorType(_BYTE, count), [value] * count)


def _at_most(builder: Any, index: Any, most: int) -> Any:
    limit = _constant(index.type.count, most)
    return builder.select(builder.icmp_unsigned("<", index, limit), index, limit)


def _by_permutation(builder: Any, table: Any, index: Any) -> Any:
    low, high = split(builder, table, 64)[:2]
    return call_llvm(builder, "llvm.x86.avx512.vpermi2var.qi.512", index.type, [low, index, high])


def _by_shuffles(builder: Any, table: Any, index: Any) -> Any:
    count = index.type.count
    name = "llvm.x86.avx2.pshuf.b" if count == 32 else "llvm.x86.ssse3.pshuf.b.128"
    # A shuffle gives zero where its index has the top bit set: these sums switch a part off from 16 and from 32.
    picks = [
        builder.add(index, _constant(count, 112)),
        builder.add(index, _constant(count, 96)),
        builder.lshr(index, _constant(count, 3)),
    ]
    total = _constant(count, 0)
    for part, pick in enumerate(picks):
        entries = shuffle(builder, table, table, [ENTRIES + 16 * part + lane % 16 for lane in range(count)])
        total = builder.add(total, call_llvm(builder, name, index.type, [entries, pick]))
    return total


def _lane_by_lane(builder: Any, table: Any, index: Any) -> Any:
    """As a loop in memory: code for each of 256 lanes would take minutes to compile."""
    entries, work = on_stack(builder, table), on_stack(builder, index)
    entry_bytes, work_bytes = (builder.bitcast(pointer, _BYTE.as_pointer()) for pointer in (entries, work))
    with for_range(builder, I32(index.type.count)) as loop:
        lane = builder.gep(work_bytes, [loop.index])
        builder.store(builder.load(builder.gep(entry_bytes, [builder.zext(builder.load(lane), I32)])), lane)
    return builder.load(work)


def _look_up(may_exceed: bool) -> Any:
    @intrinsic
    def operation(_: Any, table: Any, index: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            entries, picks = values[0], _at_most(builder, values[1], ENTRIES - 1) if may_exceed else values[1]
            if not (count := _shuffle_width()):
                return _lane_by_lane(builder, entries, picks)
            method = _by_permutation if count == 64 else _by_shuffles
            return join(builder, [method(builder, entries, piece) for piece in split(builder, picks, count)])

        return index(table, index), lower

    return operation


# Unsigned indexes; any above 127 reads entry 127.
look_up = _look_up(may_exceed=True)
# For indexes up to 127 only.
look_up_small = _look_up(may_exceed=False)


@intrinsic
def is_cheap(_: Any) -> Any:
    """A constant: whether a look-up is one instruction on this CPU."""
    return types.boolean(), lambda context, *_: context.get_constant(types.boolean, _shuffle_width() == 64)
