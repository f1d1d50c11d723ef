"""Node arithmetic of the fast decoder: sum-product on int8 lanes, a block of parity checks at a time.

Each bit has one running sum, its belief. A check takes its old message out of each belief, combines the
magnitudes as sums of phi(x) = -ln tanh(x / 2), and puts its new message in.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bmst_stream.kernels.runtime.jit import inline
from bmst_stream.kernels.runtime.workspace import offset
from bmst_stream.kernels.simd.lookup import is_cheap, load_table, look_up, look_up_small
from bmst_stream.kernels.simd.vector import (
    add_saturating,
    add_unsigned_saturating,
    address_of,
    fill,
    join,
    load,
    magnitude,
    max_signed,
    max_unsigned,
    min_signed,
    min_unsigned,
    split,
    store,
    subtract_saturating,
    where,
    width,
)

WRAP = 64  # a block is stored with its first WRAP bytes again at its end, so a rotation is only a load
SIGN = -128
SMALL_MESSAGE = 40  # the limits without `track_least`
SMALL_BELIEF = 127 - SMALL_MESSAGE
_PIECE = ir.VectorType(ir.IntType(8), WRAP)


@intrinsic
def load_rotated(_: Any, like: Any, block: Any, shift: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = values[2].type
        starts = (builder.add(values[2], index(at)) for at in range(0, like.width, WRAP))
        wrapped = (builder.and_(start, index(like.width - 1)) for start in starts)
        places = [address_of(context, builder, block, values[1], start, _PIECE) for start in wrapped]
        return join(builder, [builder.load(place, align=1) for place in places])

    return like(like, block, types.intp), lower


@intrinsic
def store_wrapped(_: Any, block: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pieces = split(builder, values[1], WRAP)
        for number, piece in enumerate([*pieces, pieces[0]]):
            start = context.get_constant(types.intp, number * WRAP)
            builder.store(piece, address_of(context, builder, block, values[0], start, _PIECE), align=1)

    return types.void(block, value), lower


@inline
def _phi(table: Any, incoming: Any, track_least: bool) -> Any:
    return look_up(table, magnitude(incoming)) if track_least else look_up_small(table, magnitude(incoming))


@inline
def update_rows(like: Any, graph: Any, layer: int, first_lag: int, end_lag: int, rows: int, track_least: bool) -> None:
    """Update the checks of one received layer, on their edges with lags from `first_lag` up to `end_lag`.

    Seven bits of phi cannot tell large magnitudes apart. With `track_least`, a message is also held to the
    least of the other inputs, which is all that matters there, and beliefs use all of int8. Without it,
    messages are small and beliefs leave room for one more, so nothing but their limit needs care.
    """
    size, slot = width(like), layer % graph.ring
    beliefs, rotations, scratch = graph.beliefs, graph.rotations, graph.scratch
    to_phi, from_phi = load_table(graph.to_phi), load_table(graph.from_phi)
    edges, blocks = graph.edges, offset(graph.ring_blocks, slot * graph.edge_count)
    messages = offset(graph.messages, slot * graph.edge_count * size)
    channel = offset(graph.channel, slot * graph.rows * size)
    lag_starts, lags = graph.lag_starts, graph.lag_count + 1
    for row in range(rows):
        first, end = np.int64(lag_starts[row * lags + first_lag]), np.int64(lag_starts[row * lags + end_lag])
        kept = offset(scratch, -2 * first * size)
        parity = load(like, channel, row * size)
        least, second_least = parity & 127, fill(like, 127)
        phi_sum = look_up_small(to_phi, least)
        for edge in range(first, end):
            block, shift = blocks[edge], edges[2 * edge + 1]
            belief = load_rotated(like, offset(beliefs, block * (size + WRAP)), shift - rotations[block])
            rotations[block] = shift
            old = load(like, messages, edge * size)
            incoming = subtract_saturating(belief, old) if track_least else belief - old
            phi = _phi(to_phi, incoming, track_least)
            store(kept, 2 * edge * size, belief if track_least else incoming)
            # Where a look-up is one instruction, doing it again costs less than a store.
            if not is_cheap():
                store(kept, (2 * edge + 1) * size, phi)
            parity = parity ^ incoming
            phi_sum = add_unsigned_saturating(phi_sum, phi)
            if track_least:
                second_least = min_unsigned(second_least, max_unsigned(least, magnitude(incoming)))
                least = min_unsigned(least, magnitude(incoming))
        for edge in range(first, end):
            belief = incoming = old = load(like, kept, 2 * edge * size)
            if track_least:
                old = load(like, messages, edge * size)
                incoming = subtract_saturating(belief, old)
            phi = _phi(to_phi, incoming, track_least) if is_cheap() else load(like, kept, (2 * edge + 1) * size)
            strength = look_up(from_phi, phi_sum - phi)
            if track_least:
                strength = min_unsigned(strength, where(magnitude(incoming) == least, second_least, least))
            new = where((parity ^ incoming) < 0, 0 - strength, strength)
            if track_least:
                incoming, updated = belief - old, add_saturating(belief, subtract_saturating(new, old))
            else:
                updated = max_signed(min_signed(add_saturating(incoming, new), SMALL_BELIEF), -SMALL_BELIEF)
            # Keep only as much of the message as the belief took in. Then a belief always equals the sum
            # of its messages, and saturation loses nothing: the rest goes in once there is room.
            store(messages, edge * size, updated - incoming)
            store_wrapped(offset(beliefs, blocks[edge] * (size + WRAP)), updated)
