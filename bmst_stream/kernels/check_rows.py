"""Node arithmetic of the fast decoder: sum-product on int8 lanes, a block of parity checks at a time.

Each bit has one running sum, its belief. A check takes its old message out of each belief, combines the
magnitudes as sums of phi(x) = -ln tanh(x / 2), and puts its new message in.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bmst_stream.kernels.jit import inline
from bmst_stream.kernels.lookup import load_table, look_up, look_up_short
from bmst_stream.kernels.vector import (
    add_saturating,
    add_unsigned_saturating,
    address_of,
    fill,
    join,
    load,
    magnitude,
    max_unsigned,
    min_unsigned,
    split,
    store,
    subtract_saturating,
    where,
    width,
)
from bmst_stream.kernels.workspace import offset

WRAP = 64  # a block is stored with its first WRAP bytes again at its end, so a rotation is only a load
SIGN = -128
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
def update_rows(like: Any, graph: Any, layer: int, first_lag: int, end_lag: int, rows: int, track_least: bool) -> None:
    """Update the checks of one received layer, on their edges with lags from `first_lag` up to `end_lag`.

    Seven bits of phi cannot tell large magnitudes apart. With `track_least`, a message is also held
    to the least of the other inputs, which is all that matters there.
    """
    size, ring, blocks = width(like), graph.ring_mask, graph.blocks
    beliefs, rotations, edges, scratch = graph.beliefs, graph.rotations, graph.edges, graph.scratch
    to_phi, from_phi = load_table(graph.to_phi), load_table(graph.from_phi)
    messages = offset(graph.messages, (layer & ring) * graph.edge_count * size)
    channel = offset(graph.channel, (layer & ring) * graph.rows * size)
    lag_starts, lags = graph.lag_starts, graph.lag_count + 1
    newest, span = (layer & ring) * blocks, (ring + 1) * blocks
    for row in range(rows):
        first, end = lag_starts[row * lags + first_lag], lag_starts[row * lags + end_lag]
        parity = load(like, channel, row * size)
        least, second_least = parity & 127, fill(like, 127)
        phi_sum = look_up_short(to_phi, least)
        for edge in range(first, end):
            block = newest + edges[2 * edge]
            block += span if block < 0 else 0
            belief = load_rotated(like, offset(beliefs, block * (size + WRAP)), edges[2 * edge + 1] - rotations[block])
            incoming = subtract_saturating(belief, load(like, messages, edge * size))
            strength = magnitude(incoming)
            phi = look_up_short(to_phi, strength)
            store(scratch, 2 * (edge - first) * size, belief)
            store(scratch, (2 * (edge - first) + 1) * size, phi)
            parity = parity ^ incoming
            phi_sum = add_unsigned_saturating(phi_sum, phi)
            if track_least:
                second_least = min_unsigned(second_least, max_unsigned(least, strength))
                least = min_unsigned(least, strength)
        for edge in range(first, end):
            belief, old = load(like, scratch, 2 * (edge - first) * size), load(like, messages, edge * size)
            incoming = subtract_saturating(belief, old)
            strength = look_up(from_phi, phi_sum - load(like, scratch, (2 * (edge - first) + 1) * size))
            if track_least:
                strength = min_unsigned(strength, where(magnitude(incoming) == least, second_least, least))
            new = where((parity ^ incoming) < 0, 0 - strength, strength)
            updated = add_saturating(belief, subtract_saturating(new, old))
            # Keep only as much of the message as the belief took in. Then a belief always equals the sum
            # of its messages, and saturation loses nothing: the rest goes in once there is room.
            store(messages, edge * size, old + (updated - belief))
            block = newest + edges[2 * edge]
            block += span if block < 0 else 0
            store_wrapped(offset(beliefs, block * (size + WRAP)), updated)
            rotations[block] = edges[2 * edge + 1]
