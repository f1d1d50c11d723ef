"""Node arithmetic of the fast decoder: sum-product on int8 lanes, a row of parity checks at a time.

Each bit has one running sum, its belief. A check takes its old message out of each belief, combines the
magnitudes as sums of phi(x) = -ln tanh(x / 2), and puts its new message in.

phi cannot tell large magnitudes apart. With `track_least`, a message is also held to the least of the
other inputs, which is all that matters there, and small magnitudes are looked up more finely.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int8

from bmst_stream.kernels.coding.blocks import WRAP, load_rotated, piece_of
from bmst_stream.kernels.coding.graph import UNTOUCHED
from bmst_stream.kernels.coding.phi import from_phi, load_tables, to_phi
from bmst_stream.kernels.runtime.jit import inline
from bmst_stream.kernels.runtime.workspace import offset
from bmst_stream.kernels.simd.lookup import FIRST
from bmst_stream.kernels.simd.vector import (
    add_saturating,
    add_unsigned_saturating,
    fill,
    lanes,
    load,
    magnitude,
    max_unsigned,
    min_unsigned,
    negate_where_negative,
    prefetch,
    store,
    subtract_saturating,
    where,
    width,
)

PARITY, PHI_SUM, LEAST, SECOND_LEAST, PHIS = range(5)  # blocks of the scratch array; the last is one for each edge


class _Slot(NamedTuple):
    """The graph's arrays for one received layer. After any store, the graph's own fields would be read again."""

    tables: Any
    shifts: Any
    blocks: Any
    received: Any
    channel: Any
    messages: Any
    beliefs: Any
    rotations: Any
    scratch: Any


@inline
def _gather(like: Any, piece: Any, slot: Any, old: Any, row: int, first: int, end: int, track_least: bool) -> None:
    """Replace each edge's message by what its bit says without the `old` one, and total those in the scratch array.

    The totals of a whole row would not fit in AVX2's registers, so it is taken a piece at a time.
    """
    size, tables, scratch = width(like), load_tables(slot.tables), slot.scratch
    phis = offset(scratch, (PHIS - first) * size)
    for at in range(0, size, width(piece)):
        parity = load(piece, slot.channel, row * size + at)
        phi_sum = (parity & 127) + FIRST
        least, second_least = magnitude(load(piece, slot.received, row * size + at)), fill(piece, 127)
        for edge in range(first, end):
            block, place = slot.blocks[edge], edge * size + at
            start = at + slot.shifts[edge] - slot.rotations[block]
            belief = load_rotated(piece, offset(slot.beliefs, block * (size + WRAP)), size, start)
            incoming = subtract_saturating(belief, load(piece, old, place))
            phi = to_phi(tables, magnitude(incoming), track_least)
            store(slot.messages, place, incoming)
            store(phis, place, phi)
            parity = parity ^ incoming
            phi_sum = add_unsigned_saturating(phi_sum, phi)
            if track_least:
                second_least = min_unsigned(second_least, max_unsigned(least, magnitude(incoming)))
                least = min_unsigned(least, magnitude(incoming))
        store(scratch, PARITY * size + at, parity)
        store(scratch, PHI_SUM * size + at, phi_sum)
        if track_least:
            store(scratch, LEAST * size + at, least)
            store(scratch, SECOND_LEAST * size + at, second_least)


@inline
def _scatter(like: Any, slot: Any, first: int, end: int, next_row: int, track_least: bool) -> None:
    """Give each edge its new message, from the totals less its own input, and each bit its new belief."""
    size, run, tables, scratch = width(like), lanes(int8, WRAP), load_tables(slot.tables), slot.scratch
    messages, phis = slot.messages, offset(scratch, (PHIS - first) * size)
    next_messages = offset(messages, (next_row - first) * size)
    for edge in range(first, end):
        block = slot.blocks[edge]
        slot.rotations[block] = slot.shifts[edge]
        belief = offset(slot.beliefs, block * (size + WRAP))
        for at in range(0, size, WRAP):
            place = edge * size + at
            prefetch(next_messages, place)
            incoming = load(run, messages, place)
            strength = from_phi(tables, load(run, scratch, PHI_SUM * size + at) - load(run, phis, place))
            if track_least:
                least, second = load(run, scratch, LEAST * size + at), load(run, scratch, SECOND_LEAST * size + at)
                strength = min_unsigned(strength, where(magnitude(incoming) == least, second, least))
            message = negate_where_negative(strength, load(run, scratch, PARITY * size + at) ^ incoming)
            updated = add_saturating(incoming, message)
            # Keep only as much of the message as the belief took in. The next update then takes out
            # no more than was added, and the rest goes in once there is room.
            store(messages, place, updated - incoming)
            store(belief, at, updated)
            if at == 0:
                store(belief, size, updated)


@inline
def update_rows(like: Any, graph: Any, layer: int, first_lag: int, end_lag: int) -> None:
    """Update the checks of one received layer, on their edges with lags from `first_lag` up to `end_lag`."""
    size, number, starts, lags = width(like), layer % graph.ring, graph.lag_starts, graph.lag_count + 1
    slot = _Slot(
        tables=graph.tables,
        shifts=graph.shifts,
        blocks=offset(graph.ring_blocks, number * graph.edge_count),
        received=offset(graph.received, number * graph.rows * size),
        channel=offset(graph.channel, number * graph.rows * size),
        messages=offset(graph.messages, number * graph.edge_count * size),
        beliefs=graph.beliefs,
        rotations=graph.rotations,
        scratch=graph.scratch,
    )
    is_fresh, no_messages, track_least = number == graph.fresh_slot, graph.no_messages, graph.track_least
    # A layer of the tail has no bits of its own, and so no SPC words.
    for row in range(graph.channel_rows if first_lag else graph.rows):
        first, end = np.int64(starts[row * lags + first_lag]), np.int64(starts[row * lags + end_lag])
        next_row = np.int64(starts[row * lags + lags - 1])
        old = offset(no_messages, -first * size) if is_fresh else slot.messages
        # While nothing is known of its newest bits, a row has nothing to say to the others.
        told = first + 1 if is_fresh and first < end and slot.rotations[slot.blocks[first]] == UNTOUCHED else end
        if track_least:
            _gather(like, piece_of(like, 2), slot, old, row, first, end, True)
            _scatter(like, slot, first, told, next_row, True)
        else:
            _gather(like, piece_of(like, 4), slot, old, row, first, end, False)
            _scatter(like, slot, first, told, next_row, False)
        for edge in range(told, end):
            store(slot.messages, edge * size, like)
    if is_fresh:
        graph.fresh_slot = -1
