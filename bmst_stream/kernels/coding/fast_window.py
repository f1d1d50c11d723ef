"""The window schedule of the fast decoder: which checks are updated when."""

from typing import Any

from numba import boolean, int8

from bmst_stream.kernels.coding.blocks import WRAP
from bmst_stream.kernels.coding.check_rows import update_rows
from bmst_stream.kernels.coding.checksum import EARLY_WEAK, count_weak
from bmst_stream.kernels.coding.graph import Graph, cancel, fix_bits, open_graph, read_beliefs, take_in
from bmst_stream.kernels.coding.release import next_row, release, slide
from bmst_stream.kernels.coding.window import GIVE_UP_AFTER, Window, open_window
from bmst_stream.kernels.runtime.jit import Direct, routine
from bmst_stream.kernels.runtime.workspace import Workspace, offset, opener, workspace
from bmst_stream.kernels.simd.vector import lanes, width

MOST_PASSES = 24  # over the layers at the front, for one arrival
MOST_ROUNDS = 30  # of a forward and a backward sweep, for one target
PATIENCE = 6  # rounds that may pass without fewer weak bits in the window
STILL_SHARE = 64  # with no checksum, one such round is enough when at most one bit in this many is weak


@workspace
class Schedule(Workspace):
    """Where the work goes. The front is the first layer that has not settled, and its lag is from the newest."""

    window: Window
    graph: Graph
    weak_below: int
    settled_share: int  # a layer has settled when at most one bit in this many is weak
    nearest: int  # a pass covers the received layers from so far beyond the front...
    furthest: int  # ...to so far
    lag_squared_per_pass: int
    alternate: int  # whether passes go forward and backward in turn; if not, they all go backward


open_schedule = opener(Schedule)


@routine
def _update(like: Any, graph: Any, window: Any, layer: int) -> None:
    # Decided layers have been cancelled and tail layers are zero, so their edges are left out.
    first_lag, end_lag = max(0, layer - window.length + 1), min(layer - window.target + 1, graph.lag_count)
    update_rows(like, graph, layer, first_lag, end_lag)


@routine
def _sweep(like: Any, graph: Any, window: Any, first: int, last: int) -> None:
    for step in range(abs(last - first) + 1):
        _update(like, graph, window, first + step if last > first else first - step)
    window.sweeps += 1


@routine
def _weak_bits(like: Any, schedule: Any, first: int, end: int) -> int:
    graph, size, limit, weak = open_graph(schedule.graph), width(like), schedule.weak_below, 0
    for layer in range(first, end):
        beliefs = offset(graph.beliefs, (layer % graph.ring) * graph.blocks * (size + WRAP))
        for block in range(open_window(schedule.window).k // size):
            weak += count_weak(offset(beliefs, block * (size + WRAP)), size, limit)
    return weak


@routine
def _release(like: Any, schedule: Any, last_chance: bool) -> bool:
    graph, window = open_graph(schedule.graph), open_window(schedule.window)
    target = window.target
    if not last_chance and _weak_bits(like, schedule, target, target + 1) > EARLY_WEAK:
        return False
    read_beliefs(like, graph, target, window.soft, window.k)
    if not release(window, last_chance):
        return False
    fix_bits(like, graph, target, next_row(window), window.k)
    for lag in range(1, min(graph.lag_count, window.arrived - target)):
        cancel(like, graph, target + lag, lag, lag + 1)
    slide(window)
    return True


@routine
def _arrive(like: Any, graph: Any, window: Any, llrs: Any) -> None:
    layer = window.arrived
    take_in(like, graph, layer, llrs)
    cancel(like, graph, layer, min(layer - window.target + 1, graph.lag_count), min(layer + 1, graph.lag_count))
    window.arrived += 1


@routine
def _follow_front(like: Any, schedule: Any, graph: Any, window: Any) -> None:
    """The work for one arrival. Most goes just beyond the front, where checks gain the most, and there is more of it
    the further the front lags.
    """
    newest, front = window.arrived - 1, window.target
    for passes in range(MOST_PASSES):
        front = max(front, window.target)
        while front < min(newest, window.length):
            if _weak_bits(like, schedule, front, front + 1) * schedule.settled_share > window.k:
                break
            front += 1
        if passes >= ((newest - front) ** 2 + 1) // schedule.lag_squared_per_pass:
            break
        near, far = front + schedule.nearest, min(newest, front + schedule.furthest)
        forward = schedule.alternate and passes % 2 == 0
        _sweep(like, graph, window, near if forward else far, far if forward else near)
        # A layer that leaves now takes its edges out of every later sweep.
        if window.checked and window.target < min(newest, window.length):
            _release(like, schedule, boolean(False))
    # The target's own checks hold nothing else that could have changed.
    oldest = window.target + (newest - window.target > 1)
    _sweep(like, graph, window, newest, min(newest, max(oldest, front + schedule.nearest - 1)))


@routine
def _persevere(like: Any, schedule: Any, graph: Any, window: Any) -> bool:
    """Sweep the whole window for a target that is due, while that helps. True if its checksum released it."""
    newest, stalled = window.arrived - 1, 0
    # With no checksum to say when it is done, the target is done when the older layers stand still.
    watched = min(window.length, newest + 1 if window.checked else (window.target + newest) // 2 + 1)
    fewest = _weak_bits(like, schedule, window.target, watched)
    for _ in range(MOST_ROUNDS):
        _sweep(like, graph, window, window.target, newest)
        _sweep(like, graph, window, newest, window.target)
        if window.checked and _release(like, schedule, boolean(False)):
            return True
        weak = _weak_bits(like, schedule, window.target, watched)
        stalled = 0 if weak < fewest - (window.k >> 10) else stalled + 1
        fewest = min(weak, fewest)
        if stalled == PATIENCE or (stalled and not window.checked and weak * STILL_SHARE <= window.k):
            break
    return False


@routine
def _decide(like: Any, schedule: Any, graph: Any, window: Any, ending: bool) -> None:
    # With a bare True or False, `_release` would be compiled once for each.
    while window.target < min(window.length, window.arrived) and window.hopeless_run < GIVE_UP_AFTER:
        if window.checked and _release(like, schedule, boolean(False)):
            continue
        if not ending and window.arrived - window.target <= window.delay:
            return
        if not _persevere(like, schedule, graph, window):
            _release(like, schedule, boolean(True))


@routine
def _advance(like: Any, address: int, count: int, ending: bool) -> None:
    schedule = open_schedule(address)
    graph, window = open_graph(schedule.graph), open_window(schedule.window)
    window.produced = window.unverified = 0
    for layer in range(count + ending):  # the ending is one more turn, with no arrival
        if window.hopeless_run >= GIVE_UP_AFTER:
            return
        if window.target >= window.length:
            window.arrived += layer < count
            continue
        if layer < count:
            _arrive(like, graph, window, offset(window.llrs, layer * window.n))
            _follow_front(like, schedule, graph, window)
        _decide(like, schedule, graph, window, layer == count or window.arrived == window.length + window.memory)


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
