"""The modified EXIT analysis of BMST under window decoding: the paper's Algorithms 2 and 3.

Bits of a layer fall into classes, and classes into groups: the bits of one kind of word. The paper's
codes have one class. Several arise from time-shared words and from partial superposition.
"""

import math
from typing import NamedTuple

import numpy as np

from bmst_stream.kernels.analysis.exit_tables import dual, error_rate, known_and_unknown, of_variance, variance_at
from bmst_stream.kernels.runtime.jit import kernel, routine
from bmst_stream.kernels.runtime.kinds import Cube, Doubles, Flags, Int64s, Matrix

REPETITION, PARITY, TABULATED = 0, 1, 2
_SETTLED = 1e-8  # a change this small cannot add up to anything within the iterations allowed


class Ensemble(NamedTuple):
    kinds: Int64s  # of each group
    starts: Int64s  # group g is the classes from starts[g] up to starts[g + 1]
    counts: Doubles  # bits of the class in one word
    shares: Doubles  # its share of the layer's coded bits
    weights: Doubles  # its share of the layer's information bits
    joined: Matrix[Flags]  # [class, lag]: whether its bits are superposed that many layers on
    transfer: Matrix[Doubles]  # for TABULATED: extrinsic and a-posteriori against a-priori, as log variances


@routine
def _decode_words(ensemble: Ensemble, curve: np.ndarray, prior: np.ndarray, posterior: np.ndarray) -> float:
    """Node G. Returns the estimated BER."""
    ber = 0.0
    for group in range(len(ensemble.kinds)):
        kind, first, end = ensemble.kinds[group], ensemble.starts[group], ensemble.starts[group + 1]
        total = unknown = 0.0
        for c in range(first, end):
            if kind == TABULATED:
                part, rest = known_and_unknown(curve, prior[c])
                total += ensemble.shares[c] * part
                unknown += ensemble.shares[c] * rest
            else:
                total += ensemble.counts[c] * (prior[c] if kind == REPETITION else dual(curve, prior[c]))
        for c in range(first, end):
            if kind == TABULATED:
                mean = variance_at(curve, math.log(total / unknown))
                posterior[c] = prior[c] + math.exp(of_variance(ensemble.transfer[0], mean))
                decision = math.exp(of_variance(ensemble.transfer[1], mean))
            else:
                decision = total if kind == REPETITION else prior[c] + dual(curve, total - dual(curve, prior[c]))
                posterior[c] = decision
            ber += ensemble.weights[c] * error_rate(decision)
    return ber


@routine
def _update_bits(
    ensemble: Ensemble, curve: np.ndarray, to_bit: np.ndarray, to_sum: np.ndarray, scratch: np.ndarray, forward: bool
) -> float:
    """Nodes =, G and = of one layer: to later + nodes going forward, to its own coming back. Returns its BER."""
    prior, posterior = scratch[0], scratch[1]
    for c in range(len(prior)):
        prior[c] = 0.0
        for lag in range(len(to_bit)):
            prior[c] += ensemble.joined[c, lag] * to_bit[lag]
    ber = _decode_words(ensemble, curve, prior, posterior)
    for lag in range(int(forward), len(to_bit) if forward else 1):
        if len(prior) == 1 and ensemble.joined[0, lag]:
            to_sum[lag] = dual(curve, posterior[0] - to_bit[lag])
            continue
        known, unknown = 0.0, 1e-200
        for c in range(len(prior)):
            # To a + node, a bit that is left out is as good as a known one.
            part, rest = known_and_unknown(curve, posterior[c] - to_bit[lag]) if ensemble.joined[c, lag] else (1.0, 0.0)
            known += ensemble.shares[c] * part
            unknown += ensemble.shares[c] * rest
        to_sum[lag] = variance_at(curve, math.log(unknown / known))
    return ber


@routine
def _update_sum(
    curve: np.ndarray, channel: float, layer: int, first: int, last: int, to_sum: np.ndarray, to_bit: np.ndarray
) -> float:
    """Node + of one layer, answering the layers from `first` to `last`. Returns the largest change."""
    ring, lags = to_sum.shape
    total, change = channel, 0.0
    for lag in range(max(0, layer - last), min(lags, layer + 1)):
        total += to_sum[(layer - lag) % ring, lag]
    for lag in range(max(0, layer - last), min(lags, layer - first + 1)):
        slot = (layer - lag) % ring
        message = dual(curve, max(total - to_sum[slot, lag], channel))
        change = max(change, abs(message - to_bit[slot, lag]))
        to_bit[slot, lag] = message
    return change


@kernel
def worst_ber(
    ensemble: Ensemble,
    curve: Matrix[Doubles],
    variance: float,
    length: int,
    delay: int,
    most_iterations: int,
    give_up: float,
    messages: Cube[Doubles],
    scratch: Matrix[Doubles],
) -> float:
    """The highest estimated BER of any target layer, or the first one above `give_up`.

    `messages` is zeros of shape (3, delay + memory + 2, memory + 1): rings of layers.
    """
    to_sum, to_bit, earlier = messages[0], messages[1], messages[2]
    ring, lags = to_sum.shape
    channel, worst, entered = dual(curve, variance), 0.0, 0
    for target in range(length):
        end = min(target + delay + 1, length + lags - 1)
        while entered < end:
            for lag in range(lags):
                to_bit[entered % ring, lag], to_sum[entered % ring, lag] = 0.0, dual(curve, 0.0)
            entered += 1
        width, ber = end - target, 0.5
        for _ in range(most_iterations):
            change = 0.0
            for step in range(2 * width):
                layer = target + min(step, 2 * width - 1 - step)
                # The schedule + = G = +, less the messages that would be replaced before any node reads them.
                forward = step < width
                if forward:
                    change = max(change, _update_sum(curve, channel, layer, layer, length - 1, to_sum, to_bit))
                if layer < length:
                    ber = _update_bits(ensemble, curve, to_bit[layer % ring], to_sum[layer % ring], scratch, forward)
                if not forward:
                    change = max(change, _update_sum(curve, channel, layer, target, length - 1, to_sum, to_bit))
            if change < _SETTLED:
                break
        worst = max(worst, ber)
        drift = 0.0
        for place in range(ring - 1):
            for lag in range(lags):
                message = to_bit[(end - 1 - place) % ring, lag]
                drift = max(drift, abs(message - earlier[place, lag]))
                earlier[place, lag] = message
        # Once the window repeats itself, the layers to come are the same, or better near the tail.
        if worst > give_up or (target > lags and drift < 10 * _SETTLED):
            break
    return worst
