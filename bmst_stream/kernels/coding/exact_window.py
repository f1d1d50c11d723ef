"""The paper's decoder: sum-product on the normal graph, for any interleaver.

A message is a likelihood ratio P(1) / P(0) in float32. A + node then takes only sums and products of
positive numbers, so it is accurate at every magnitude and needs no logarithm.
"""

from typing import Any

import numpy as np
from numba import float32, int8, int32

from bmst_stream.kernels.coding.window import Window, open_window
from bmst_stream.kernels.runtime.jit import inline, kernel, routine
from bmst_stream.kernels.runtime.workspace import Floats, Int64s, UInt32s, Workspace, offset, opener, workspace
from bmst_stream.kernels.simd.bits import load_pair
from bmst_stream.kernels.simd.elementary import ROUNDER, exponential, logarithm
from bmst_stream.kernels.simd.vector import (
    at_least,
    at_most,
    convert,
    fill,
    lanes,
    load,
    multiply_add,
    reinterpret,
    store,
    sum_lanes,
    where,
)

LANES = 32
SURE_LLR = 36.0  # of one message; the product of two still fits a float32
_SURE = float(np.exp(SURE_LLR))
_SURE_PRODUCT = float(np.exp(SURE_LLR + 14))
_RECIPROCAL_BITS = 0x7EF311C7  # less the bits of x, those of 1 / x to within 6%
_NEVER = 1e-18  # the ratio of a bit that is known to be 0


@workspace
class Network(Workspace):
    """Layers lie in rings, `stride` floats each. Entry n of a gathered vector stands for "no edge"."""

    window: Window
    order: int
    stride: int
    ring: int
    lag_count: int
    word_count: int
    words: Int64s  # pairs: n and k
    own_in_order: int  # whether check i holds bit i of its own layer, as checks are sorted to do
    sorting: UInt32s  # [check]: its place in the received layer
    to_check_order: UInt32s  # [lag, check]: its bit
    to_bit_order: UInt32s  # [lag, bit]: its check

    channel: Floats  # [layer, check]
    toward_checks: Floats  # [received layer, lag, check]
    toward_bits: Floats  # [data layer, lag, bit]
    gathered: Floats  # what the = nodes of the current layer hear from the + nodes
    extrinsic: Floats  # what they hear from the basic code
    outgoing: Floats  # [lag, ...]
    partial: Floats
    lane_numbers: Floats
    decided: Floats  # the target's coded bits, for `cancel`
    entropy: float


open_network = opener(Network)


@inline
def _limit(ratio: Any, most: float) -> Any:
    return at_least(at_most(ratio, most), 1 / most)


@inline
def _slot(network: Any, memory: Any, layer: int, lag: int) -> Any:
    return offset(memory, (layer % network.ring * network.lag_count + lag) * network.stride)


@inline
def _channel(network: Any, layer: int) -> Any:
    return offset(network.channel, layer % network.ring * network.stride)


@routine
def _permute(source: Any, picks: Any, target: Any, count: int) -> None:
    """Loads are the bottleneck, so each fetches two indexes."""
    for at in range(0, count, 8):
        for lane in range(0, 8, 2):
            first, second = load_pair(picks, at + lane)
            target[at + lane], target[at + lane + 1] = source[first], source[second]


@inline
def _chances(ratio: Any) -> tuple[Any, Any]:
    """Of 0 and of 1. Only their ratio counts, so a rough reciprocal can stand in for the slow division."""
    zero = reinterpret(_RECIPROCAL_BITS - reinterpret(1 + ratio, int32), float32)
    return zero, ratio * zero


@inline
def _added(left: Any, right: Any) -> tuple[Any, Any]:
    """The chances of 0 and of 1 for the sum of two bits, from those for each."""
    return multiply_add(left[0], right[0], left[1] * right[1]), multiply_add(left[0], right[1], left[1] * right[0])


@routine
def _answer_own_layer(network: Any, window: Any, layer: int) -> None:
    """The + nodes of a received layer, toward its own = nodes alone."""
    like, stride = lanes(float32, LANES), network.stride
    end = min(layer - window.target + 1, network.lag_count)
    incoming, channel = _slot(network, network.toward_checks, layer, 0), _channel(network, layer)
    own = _slot(network, network.toward_bits, layer, 0)
    answers = own if network.own_in_order else network.outgoing
    for at in range(0, window.n, LANES):
        total = _chances(load(like, channel, at))
        for lag in range(1, end):
            total = _added(total, _chances(load(like, incoming, lag * stride + at)))
        store(answers, at, total[1] / total[0])
    if not network.own_in_order:
        answers[window.n] = 1
        _permute(answers, network.to_bit_order, own, window.n)


@routine
def _answer_earlier_layers(network: Any, window: Any, layer: int) -> None:
    """The + nodes of a received layer, toward the = nodes of earlier ones: each hears the sum of the other bits."""
    like, stride, partial, outgoing = lanes(float32, LANES), network.stride, network.partial, network.outgoing
    first, end = max(0, layer - window.length + 1), min(layer - window.target + 1, network.lag_count)
    incoming, channel = _slot(network, network.toward_checks, layer, 0), _channel(network, layer)
    for at in range(0, window.n if end > 1 else 0, LANES):
        total = _chances(load(like, channel, at))
        for lag in range(first, end - 1):
            store(partial, 2 * lag * LANES, total[0])
            store(partial, (2 * lag + 1) * LANES, total[1])
            total = _added(total, _chances(load(like, incoming, lag * stride + at)))
        store(outgoing, (end - 1) * stride + at, total[1] / total[0])
        later = _chances(load(like, incoming, (end - 1) * stride + at))
        for lag in range(end - 2, max(first, 1) - 1, -1):
            others = _added((load(like, partial, 2 * lag * LANES), load(like, partial, (2 * lag + 1) * LANES)), later)
            store(outgoing, lag * stride + at, others[1] / others[0])
            later = _added(later, _chances(load(like, incoming, lag * stride + at)))
    for lag in range(max(first, 1), end):
        outgoing[lag * stride + window.n] = 1
        target = _slot(network, network.toward_bits, layer - lag, lag)
        _permute(offset(outgoing, lag * stride), offset(network.to_bit_order, lag * stride), target, window.n)


@routine
def _gather(network: Any, window: Any, layer: int) -> None:
    like, stride, incoming = lanes(float32, LANES), network.stride, _slot(network, network.toward_bits, layer, 0)
    lags, gathered = min(window.arrived - layer, network.lag_count), network.gathered
    for at in range(0, window.n, LANES):
        product = load(like, incoming, at)
        for lag in range(1, lags):
            product = _limit(product * load(like, incoming, lag * stride + at), _SURE_PRODUCT)
        store(gathered, at, product)


@routine
def _decode_words(network: Any) -> None:
    """The G node, as a pass forward and a pass back over each word. Vectors that overrun a position keep out of it."""
    like, order, gathered, extrinsic = lanes(float32, LANES), network.order, network.gathered, network.extrinsic
    for word in range(network.word_count):
        n, repeats = network.words[2 * word], network.words[2 * word + 1] == 1
        for at in range(0, order, LANES):
            inside = load(like, network.lane_numbers, 0) < order - at
            so_far = neutral = fill(like, 1 if repeats else _NEVER)
            for place in range(at, n * order, order):
                store(extrinsic, place, where(inside, so_far, load(like, extrinsic, place)))
                so_far = _combine(so_far, load(like, gathered, place), repeats)
            so_far = neutral
            for place in range(at + (n - 1) * order, -1, -order):
                before = load(like, extrinsic, place)
                store(extrinsic, place, where(inside, _combine(before, so_far, repeats), before))
                so_far = _combine(so_far, load(like, gathered, place), repeats)
        gathered, extrinsic = offset(gathered, n * order), offset(extrinsic, n * order)


@inline
def _combine(left: Any, right: Any, repeats: bool) -> Any:
    if repeats:
        return _limit(left * right, _SURE)
    right = _limit(right, _SURE)
    return (left + right) / (1 + left * right)


@routine
def _scatter(network: Any, window: Any, layer: int, forward: bool) -> None:
    """The = nodes tell each + node what all the others said: later layers going forward, their own coming back."""
    like, outgoing = lanes(float32, LANES), network.outgoing
    gathered, extrinsic = network.gathered, network.extrinsic
    for lag in range(int(forward), min(window.arrived - layer, network.lag_count) if forward else 1):
        incoming = _slot(network, network.toward_bits, layer, lag)
        target, in_order = _slot(network, network.toward_checks, layer + lag, lag), lag == 0 and network.own_in_order
        answers = target if in_order else outgoing
        for at in range(0, window.n, LANES):
            total = load(like, gathered, at) * load(like, extrinsic, at)
            store(answers, at, _limit(total / load(like, incoming, at), _SURE))
        if not in_order:
            outgoing[window.n] = _NEVER
            _permute(outgoing, offset(network.to_check_order, lag * network.stride), target, window.n)


@routine
def _measure_entropy(network: Any, window: Any) -> None:
    """The mean of -ln sum_a q(a) p(y | a) over the target layer, less a term that iterating cannot change."""
    like, total = lanes(float32, LANES), 0.0
    toward_channel, channel = _slot(network, network.toward_checks, window.target, 0), _channel(network, window.target)
    for at in range(0, window.n, LANES):
        said, heard = load(like, toward_channel, at), load(like, channel, at)
        inside = load(like, network.lane_numbers, 0) < window.n - at
        total -= sum_lanes(where(inside, logarithm((1 + said * heard) / ((1 + said) * (1 + heard))), 0))
    network.entropy = total / window.n


@kernel
def arrive(address: int, index: int) -> None:
    """Take layer `index` of window.llrs. Its slot holds the signs of the decided bits that it carries."""
    network = open_network(address)
    window = open_window(network.window)
    like, layer, llrs = lanes(float32, LANES), window.arrived, offset(window.llrs, index * window.n)
    channel = _channel(network, layer)
    _permute(llrs, network.sorting, network.outgoing, window.n)
    for at in range(0, window.n, LANES):
        llr = load(like, network.outgoing, at)
        llr = at_least(at_most(where(llr == llr, llr, 0), SURE_LLR), -SURE_LLR)
        store(channel, at, exponential(where(load(like, channel, at) < 0, 0 - llr, llr)))
    for lag in range(min(layer - window.target + 1, network.lag_count)):
        source = _slot(network, network.toward_bits, layer - lag, lag)
        target = _slot(network, network.toward_checks, layer, lag)
        for at in range(0, window.n, LANES):
            bits = load(lanes(int32, LANES), network.to_check_order, lag * network.stride + at)
            store(source, at, fill(like, 1))
            store(target, at, where(bits < window.n, fill(like, 1), _NEVER))
    window.arrived += 1


@kernel
def cancel(address: int, layer: int) -> None:
    """Take `decided` out of the later layers that carry it. Those still to come only note the signs."""
    network = open_network(address)
    window = open_window(network.window)
    like, carried = lanes(float32, LANES), network.outgoing
    for lag in range(1, network.lag_count):
        _permute(network.decided, offset(network.to_check_order, lag * network.stride), carried, window.n)
        channel, arrived = _channel(network, layer + lag), layer + lag < window.arrived
        for at in range(0, window.n, LANES):
            old = load(like, channel, at)
            store(channel, at, where(load(like, carried, at) > 0, 1 / old if arrived else 0 - old, old))
    for at in range(0, window.n, LANES):
        store(_channel(network, layer), at, fill(like, 1))


@kernel
def read_soft(address: int, steps_per_llr: float) -> None:
    """The information bits of the R and SPC words that were decoded last, into window.soft."""
    network = open_network(address)
    like, order, soft, first = lanes(float32, LANES), network.order, open_window(network.window).soft, 0
    for word in range(network.word_count):
        n, k = network.words[2 * word], network.words[2 * word + 1]
        for at in range(0, k * order, LANES):
            llr = logarithm(load(like, network.gathered, first + at) * load(like, network.extrinsic, first + at))
            # Rounding away from zero keeps every sign.
            steps = at_least(at_most(where(llr > 0, -0.51, fill(like, 0.5)) - llr * steps_per_llr, 127), -127)
            store(soft, at, convert(reinterpret(steps + ROUNDER, int32), int8))
        soft, first = offset(soft, k * order), first + n * order


@kernel
def iterate(address: int) -> None:
    """A forward and a backward sweep of + = G = +, less the messages that would be replaced before any node reads them.

    The target comes last, so its beliefs are left in the scratch vectors.
    """
    network = open_network(address)
    window = open_window(network.window)
    count = window.arrived - window.target
    for step in range(2 * count):
        layer, forward = window.target + min(step, 2 * count - 1 - step), step < count
        if layer < window.length:
            if forward:
                _answer_own_layer(network, window, layer)
            _gather(network, window, layer)
            _decode_words(network)
            _scatter(network, window, layer, forward)
        if not forward:
            _answer_earlier_layers(network, window, layer)
    _measure_entropy(network, window)


# The same in steps, for a basic code that is decoded in Python between the first two.
@kernel
def before_basic(address: int, layer: int, forward: bool) -> None:
    network = open_network(address)
    window = open_window(network.window)
    if forward:
        _answer_own_layer(network, window, layer)
    _gather(network, window, layer)


@kernel
def after_basic(address: int, layer: int, forward: bool) -> None:
    network = open_network(address)
    window = open_window(network.window)
    if layer < window.length:
        _scatter(network, window, layer, forward)
    if not forward:
        _answer_earlier_layers(network, window, layer)
        if layer == window.target:
            _measure_entropy(network, window)
