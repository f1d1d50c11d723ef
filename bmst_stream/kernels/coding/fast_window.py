"""The window schedule of the fast decoder."""

from typing import Any

from numba import boolean, float32, int8, int32

from bmst_stream.kernels.coding.check_rows import SIGN, WRAP, load_rotated, store_wrapped, update_rows
from bmst_stream.kernels.coding.checksum import EARLY_WEAK, count_weak
from bmst_stream.kernels.coding.release import next_row, release, slide
from bmst_stream.kernels.coding.window import GIVE_UP_AFTER, Window, open_window
from bmst_stream.kernels.runtime.jit import Direct, expand, routine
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

MOST_ROUNDS = 18  # of a forward and a backward sweep, for one target
PATIENCE = 3  # rounds that may pass without fewer weak bits in the window
FRONT_START, FRONT_END = 2, 6  # the received layers that gain most from a sweep, counted from the front
MOST_PASSES = 24  # over those, for one arrival
SETTLED_SHARE = 256  # a layer has settled when at most one bit in this many is weak


@workspace
class Graph(Workspace):
    """A row is a block of checks: those of the received layer first, then those of the SPC words."""

    window: Window
    steps_per_llr: float
    weak_below: int
    track_least: int
    to_phi: Int8s
    from_phi: Int8s

    rows: int
    channel_rows: int
    blocks: int  # of beliefs in a layer: its information bits, then its parity bits
    edge_count: int
    lag_count: int
    edges: Int32s  # pairs: belief block and shift; by row, then by lag
    ring_blocks: Int32s  # [slot of the received layer, edge]: its block in the ring of beliefs
    lag_starts: Int32s  # [row, lag]: the row's first edge with that lag or more

    ring: int  # the arrays below hold a ring of layers
    channel: Int8s  # sign and magnitude
    messages: Int8s
    beliefs: Int8s
    rotations: Int32s  # each belief block lies as its last check needed it
    decided: Int8s  # signs of the layer being cancelled
    scratch: Int8s


open_graph = opener(Graph)


@routine
def _arrive(like: Any, graph: Any, window: Any, llrs: Any) -> None:
    size, layer = width(like), window.arrived
    slot = layer % graph.ring
    channel, scale = offset(graph.channel, slot * graph.rows * size), -graph.steps_per_llr
    for at in range(0, window.n, 64):
        value = load(lanes(float32, 64), llrs, at) * scale
        value = at_least(at_most(where(value == value, value, 0), 127), -127)
        steps = convert(reinterpret(value + ROUNDER, int32), int8)
        # The slot already holds the signs of the decided layers that this one carries.
        store(channel, at, (magnitude(steps) | (steps & SIGN)) ^ load(lanes(int8, 64), channel, at))
    for block in range(slot * graph.blocks, (slot + 1) * graph.blocks):
        store_wrapped(offset(graph.beliefs, block * (size + WRAP)), like)
    messages, lags = offset(graph.messages, slot * graph.edge_count * size), graph.lag_count + 1
    live = min(layer - window.target + 1, graph.lag_count)
    for row in range(graph.rows):
        for edge in range(graph.lag_starts[row * lags], graph.lag_starts[row * lags + live]):
            store(messages, edge * size, like)
    window.arrived += 1


@routine
def _update(like: Any, graph: Any, window: Any, layer: int) -> None:
    # Decided layers have been cancelled and tail layers are zero, so their edges are left out.
    first_lag, end_lag = max(0, layer - window.length + 1), min(layer - window.target + 1, graph.lag_count)
    if graph.track_least:
        update_rows(like, graph, layer, first_lag, end_lag, graph.channel_rows if first_lag else graph.rows, True)
    else:
        update_rows(like, graph, layer, first_lag, end_lag, graph.rows, False)


@routine
def _read_soft(like: Any, graph: Any, window: Any, layer: int) -> None:
    size, first, soft = width(like), (layer % graph.ring) * graph.blocks, window.soft
    for block in range(window.k // size):
        beliefs = offset(graph.beliefs, (first + block) * (size + WRAP))
        store(soft, block * size, load_rotated(like, beliefs, -graph.rotations[first + block]))


@routine
def _cancel(like: Any, graph: Any, window: Any) -> None:
    """Take the decided target out of the later layers that carry it, those still to come as well."""
    size, row_of_bits, decided = width(like), next_row(window), graph.decided
    edges, lag_starts, lags = graph.edges, graph.lag_starts, graph.lag_count + 1
    for block in range(window.k // size):
        for at in range(0, size + WRAP, 64):
            ones = load_packed(row_of_bits, (block * size + (at & (size - 1))) >> 3)
            store(decided, block * (size + WRAP) + at, where(ones, SIGN, lanes(int8, 64)))
    for row in range(graph.channel_rows, graph.rows):
        last, parity = lag_starts[row * lags + 1] - 1, like
        for edge in range(lag_starts[row * lags], last):
            parity = parity ^ load(like, decided, edges[2 * edge] * (size + WRAP))
        store_wrapped(offset(decided, edges[2 * last] * (size + WRAP)), parity)
    rows = graph.channel_rows
    for lag in range(graph.lag_count):
        channel = offset(graph.channel, ((window.target + lag) % graph.ring) * graph.rows * size)
        for row in range(rows):
            edge = lag_starts[row * lags + lag]
            if lag == 0:
                store(channel, row * size, like)
            elif edge < lag_starts[row * lags + lag + 1]:
                signs = offset(decided, edges[2 * edge] * (size + WRAP))
                signs = load_rotated(like, signs, edges[2 * edge + 1])
                store(channel, row * size, load(like, channel, row * size) ^ signs)


@expand
def _sweep(like: Any, graph: Any, window: Any, first: int, last: int) -> None:
    for step in range(abs(last - first) + 1):
        _update(like, graph, window, first + step if last > first else first - step)
    window.sweeps += 1


@routine
def _weak_bits(like: Any, graph: Any, window: Any, first: int, end: int) -> int:
    size, limit, weak = width(like), graph.weak_below, 0
    for layer in range(first, end):
        beliefs = offset(graph.beliefs, (layer % graph.ring) * graph.blocks * (size + WRAP))
        for block in range(window.k // size):
            weak += count_weak(offset(beliefs, block * (size + WRAP)), size, limit)
    return weak


@expand
def _has_settled(like: Any, graph: Any, window: Any, layer: int) -> bool:
    return _weak_bits(like, graph, window, layer, layer + 1) * SETTLED_SHARE <= window.k


@expand
def _release(like: Any, graph: Any, window: Any, last_chance: bool) -> bool:
    if not last_chance and _weak_bits(like, graph, window, window.target, window.target + 1) > EARLY_WEAK:
        return False
    _read_soft(like, graph, window, window.target)
    if not release(window, boolean(last_chance)):  # a literal would have it compiled once for each value
        return False
    _cancel(like, graph, window)
    slide(window)
    return True


@expand
def _follow_front(like: Any, graph: Any, window: Any) -> None:
    """The work for one arrival. Most goes just beyond the first layer that has not settled, where checks gain
    the most, and there is more of it the further that front lags behind the newest layer.
    """
    newest, front = window.arrived - 1, window.target
    for passes in range(MOST_PASSES):
        front = max(front, window.target)
        while front < min(newest, window.length) and _has_settled(like, graph, window, front):
            front += 1
        if passes >= ((newest - front) ** 2 + 1) // 10:
            break
        _sweep(like, graph, window, min(newest, front + FRONT_END), front + FRONT_START)
        # A layer that leaves now takes its edges out of every later sweep.
        if window.checked and window.target < min(newest, window.length):
            _release(like, graph, window, False)
    # The target's own checks hold nothing else that could have changed.
    _sweep(like, graph, window, newest, window.target + (newest - window.target > 1))


@expand
def _persevere(like: Any, graph: Any, window: Any) -> bool:
    """Sweep the whole window for a target that is due, while that helps. True if its checksum released it."""
    newest, stalled = window.arrived - 1, 0
    # With no checksum to say when it is done, the target is done when the older layers stand still.
    watched = min(window.length, newest + 1 if window.checked else (window.target + newest) // 2 + 1)
    fewest = _weak_bits(like, graph, window, window.target, watched)
    for _ in range(MOST_ROUNDS):
        _sweep(like, graph, window, window.target, newest)
        _sweep(like, graph, window, newest, window.target)
        if window.checked and _release(like, graph, window, False):
            return True
        weak = _weak_bits(like, graph, window, window.target, watched)
        stalled = 0 if weak < fewest - (window.k >> 10) else stalled + 1
        fewest = min(weak, fewest)
        if stalled == PATIENCE or (stalled and not window.checked and weak * SETTLED_SHARE <= 4 * window.k):
            break
    return False


@expand
def _decide(like: Any, graph: Any, window: Any, ending: bool) -> None:
    while window.target < min(window.length, window.arrived) and window.hopeless_run < GIVE_UP_AFTER:
        if window.checked and _release(like, graph, window, False):
            continue
        if not ending and window.arrived - window.target <= window.delay:
            return
        if not _persevere(like, graph, window):
            _release(like, graph, window, True)


@expand
def _advance(like: Any, address: int, count: int, ending: bool) -> None:
    graph = open_graph(address)
    window = open_window(graph.window)
    window.produced = window.unverified = 0
    # The ending is one more turn of the loop, because a second call of _decide takes seconds to compile.
    for layer in range(count + ending):
        if window.hopeless_run >= GIVE_UP_AFTER:
            return
        if window.target >= window.length:
            window.arrived += layer < count
            continue
        if layer < count:
            _arrive(like, graph, window, offset(window.llrs, layer * window.n))
            _follow_front(like, graph, window)
        _decide(like, graph, window, layer == count or window.arrived == window.length + window.memory)


@Direct
def _advance_64(address: int, count: int, ending: bool) -> None:
    _advance(lanes(int8, 64), address, count, ending)


@Direct
def _advance_128(address: int, count: int, ending: bool) -> None:
    _advance(lanes(int8, 128), address, count, ending)


@Direct
def _advance_256(address: int, count: int, ending: bool) -> None:
    _advance(lanes(int8, 256), address, count, ending)


# By block size: take `count` layers from window.llrs; with `ending`, then decide all that is left.
ADVANCE = {64: _advance_64, 128: _advance_128, 256: _advance_256}
