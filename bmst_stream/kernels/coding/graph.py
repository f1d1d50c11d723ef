"""The fast decoder's graph of checks and bits, and how layers enter and leave it."""

from typing import Any

from numba import float32, int8, int32

from bmst_stream.kernels.coding.blocks import WRAP, load_rotated, store_wrapped
from bmst_stream.kernels.coding.phi import load_tables, to_phi
from bmst_stream.kernels.runtime.jit import routine
from bmst_stream.kernels.runtime.workspace import Int8s, Int32s, Workspace, offset, opener, workspace
from bmst_stream.kernels.simd.bits import load_packed
from bmst_stream.kernels.simd.elementary import ROUNDER
from bmst_stream.kernels.simd.vector import (
    at_least,
    at_most,
    convert,
    lanes,
    load,
    magnitude,
    reinterpret,
    store,
    where,
    width,
)

SIGN = -128
UNTOUCHED = -1  # the rotation of a block that no check has updated, and whose beliefs are still zero


@workspace
class Graph(Workspace):
    """A row is a block of checks: those of the received layer first, then those of the SPC words.

    An edge joins a row to a block of bits in the layer that was sent `lag` layers earlier.
    """

    steps_per_llr: float
    track_least: int
    tables: Int8s

    rows: int
    channel_rows: int
    blocks: int  # of beliefs in a layer: its information bits, then its parity bits
    edge_count: int
    lag_count: int
    shifts: Int32s  # of each edge; by row, then by lag
    ring_blocks: Int32s  # [slot of the received layer, edge]: its block in the ring of beliefs
    lag_starts: Int32s  # [row, lag]: the row's first edge with that lag or more

    ring: int  # the arrays below hold a ring of layers, each in a slot
    received: Int8s  # LLRs
    channel: Int8s  # their phi, and in the top bit their sign less the decided bits
    messages: Int8s
    beliefs: Int8s  # of a decided layer: SIGN or zero
    rotations: Int32s  # each belief block lies as its last check needed it

    fresh_slot: int  # has had no update yet, so `no_messages` stands in for its messages; or -1
    no_messages: Int8s  # zeros, for one row
    scratch: Int8s


open_graph = opener(Graph)


@routine
def take_in(like: Any, graph: Any, layer: int, llrs: Any) -> None:
    """Give a received layer its slot."""
    size, slot, scale, tables = width(like), layer % graph.ring, -graph.steps_per_llr, load_tables(graph.tables)
    received, channel = (
        offset(graph.received, slot * graph.rows * size),
        offset(graph.channel, slot * graph.rows * size),
    )
    for at in range(0, graph.channel_rows * size, 32):
        value = load(lanes(float32, 32), llrs, at) * scale
        value = at_least(at_most(where(value == value, value, 0), 127), -127)
        store(received, at, convert(reinterpret(value + ROUNDER, int32), int8))
    for at in range(0, graph.channel_rows * size, 64):
        steps = load(lanes(int8, 64), received, at)
        store(channel, at, to_phi(tables, magnitude(steps), True) | (steps & SIGN))
    for block in range(slot * graph.blocks, (slot + 1) * graph.blocks):
        store_wrapped(offset(graph.beliefs, block * (size + WRAP)), like)
        graph.rotations[block] = UNTOUCHED
    graph.fresh_slot = slot


@routine
def read_beliefs(like: Any, graph: Any, layer: int, soft: Any, bits: int) -> None:
    """Copy those of a layer's information bits to `soft`, in their order."""
    size, first = width(like), (layer % graph.ring) * graph.blocks
    for block in range(bits // size):
        beliefs = offset(graph.beliefs, (first + block) * (size + WRAP))
        store(soft, block * size, load_rotated(like, beliefs, size, -graph.rotations[first + block]))


@routine
def fix_bits(like: Any, graph: Any, layer: int, packed: Any, bits: int) -> None:
    """Put a layer's decided bits, and the parity bits that follow from them, in place of its beliefs."""
    size, slot, beliefs = width(like), layer % graph.ring, graph.beliefs
    for block in range(bits // size):
        signs = offset(beliefs, (slot * graph.blocks + block) * (size + WRAP))
        for at in range(0, size + WRAP, 64):
            ones = load_packed(packed, (block * size + (at & (size - 1))) >> 3)
            store(signs, at, where(ones, SIGN, lanes(int8, 64)))
    blocks, starts, lags = offset(graph.ring_blocks, slot * graph.edge_count), graph.lag_starts, graph.lag_count + 1
    for row in range(graph.channel_rows, graph.rows):
        last, parity = starts[row * lags + 1] - 1, like
        for edge in range(starts[row * lags], last):
            parity = parity ^ load(like, beliefs, blocks[edge] * (size + WRAP))
        store_wrapped(offset(beliefs, blocks[last] * (size + WRAP)), parity)


@routine
def cancel(like: Any, graph: Any, layer: int, first_lag: int, end_lag: int) -> None:
    """Take the decided layers at these lags out of a received layer."""
    size, slot, beliefs, shifts = width(like), layer % graph.ring, graph.beliefs, graph.shifts
    blocks, starts, lags = offset(graph.ring_blocks, slot * graph.edge_count), graph.lag_starts, graph.lag_count + 1
    channel = offset(graph.channel, slot * graph.rows * size)
    for row in range(graph.channel_rows):
        signs = load(like, channel, row * size)
        for edge in range(starts[row * lags + first_lag], starts[row * lags + end_lag]):
            signs = signs ^ load_rotated(like, offset(beliefs, blocks[edge] * (size + WRAP)), size, shifts[edge])
        store(channel, row * size, signs)
