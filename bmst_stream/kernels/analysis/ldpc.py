"""Flooding sum-product decoding of (3,6) LDPC codes, coupled or not, in a sliding window.

A layer has two columns of M bits, and six bundles of edges: bundle e joins column e // 3 to the checks
`lags[e]` rows on. Messages are P(0) - P(1), so that no node needs a logarithm and every loop vectorises.
"""

import math

import numpy as np

from bmst_stream.kernels.runtime.jit import kernel, routine
from bmst_stream.kernels.runtime.kinds import Bytes, Cube, Floats, Int64s, Matrix, UInt32s

_ONE = np.float32(1)
_SUREST = np.float32(1 - 1e-6)  # float32 holds no more: an LLR of 14.5
_FAINTEST = np.float32(1e-6)  # checks divide by their inputs


@routine
def _update_edge(ones: np.ndarray, first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for bit in range(len(out)):
        zero = (_ONE - ones[bit]) * (_ONE + first[bit]) * (_ONE + second[bit])
        one = ones[bit] * (_ONE - first[bit]) * (_ONE - second[bit])
        message = (zero - one) / (zero + one)
        out[bit] = message if abs(message) > _FAINTEST else _FAINTEST


@routine
def _update_bits(ones: np.ndarray, to_bit: np.ndarray, to_check: np.ndarray) -> None:
    for edge in range(6):
        base = edge - edge % 3
        _update_edge(ones[edge // 3], to_bit[base + (edge + 1) % 3], to_bit[base + (edge + 2) % 3], to_check[edge])


@routine
def _update_checks(
    row: int,
    lags: np.ndarray,
    wiring: np.ndarray,
    parity: np.ndarray,
    to_check: np.ndarray,
    to_bit: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """Returns how many of the row's checks disagree with their inputs."""
    size, product = len(parity), scratch[6]
    for check in range(size):
        product[check] = parity[check] * _SUREST
    for edge in range(6):
        layer = row - lags[edge]
        if 0 <= layer < len(wiring):
            inputs, sources, bits = scratch[edge], to_check[layer, edge], wiring[layer, edge]
            for check in range(size):
                inputs[check] = sources[bits[check]]
            for check in range(size):
                product[check] *= inputs[check]
    for edge in range(6):
        layer = row - lags[edge]
        if 0 <= layer < len(wiring):
            inputs, targets, bits = scratch[edge], to_bit[layer, edge], wiring[layer, edge]
            for check in range(size):
                inputs[check] = product[check] / inputs[check]
            for check in range(size):
                targets[bits[check]] = inputs[check]
    unsatisfied = 0
    for check in range(size):
        unsatisfied += product[check] < 0
    return unsatisfied


@routine
def _decide(ones: np.ndarray, to_bit: np.ndarray, decided: np.ndarray, evidence: np.ndarray) -> float:
    """Decides a layer, and returns its entropy: the mean of -log sum_a q(a) p(y | a), less a constant."""
    total, size = 0.0, len(evidence)
    for column in range(2):
        first, second, third = to_bit[3 * column], to_bit[3 * column + 1], to_bit[3 * column + 2]
        channel, bits = ones[column], decided[column]
        for bit in range(size):
            zero = (_ONE + first[bit]) * (_ONE + second[bit]) * (_ONE + third[bit])
            one = (_ONE - first[bit]) * (_ONE - second[bit]) * (_ONE - third[bit])
            for_zero, for_one = zero * (_ONE - channel[bit]), one * channel[bit]
            bits[bit] = for_one > for_zero
            evidence[bit] = (for_zero + for_one) / (zero + one)
        for start in range(0, size, 16):
            product = 1.0
            for value in evidence[start : start + 16]:
                product *= value
            total -= math.log(product)
    return total / (2 * size)


@kernel
def decode_frame(
    lags: Int64s,
    wiring: Cube[UInt32s],
    parity: Matrix[Floats],
    ones: Cube[Floats],
    delay: int,
    most_iterations: int,
    entropy_step: float,
    to_check: Cube[Floats],
    to_bit: Cube[Floats],
    scratch: Matrix[Floats],
    decided: Cube[Bytes],
) -> int:
    """Fills `decided`, and returns the iterations of all windows together. `to_bit` must start as zeros.

    `ones` is the channel's P(1), and `parity` is +1 for an even check, -1 for an odd one. A window stops when
    its first layer's entropy changes by less than `entropy_step`; if that is 0, when all its checks hold.
    """
    layers, iterations = len(wiring), 0
    for layer in range(layers):
        _update_bits(ones[layer], to_bit[layer], to_check[layer])
    for target in range(layers):
        entropy = math.inf
        for _ in range(most_iterations):
            iterations += 1
            unsatisfied = 0
            for row in range(target, min(target + delay + 1, len(parity))):
                unsatisfied += _update_checks(row, lags, wiring, parity[row], to_check, to_bit, scratch)
            for layer in range(target, min(target + delay + 1, layers)):
                _update_bits(ones[layer], to_bit[layer], to_check[layer])
            before, entropy = entropy, _decide(ones[target], to_bit[target], decided[target], scratch[0])
            if abs(entropy - before) < entropy_step or (entropy_step == 0 and unsatisfied == 0):
                break
    return iterations
