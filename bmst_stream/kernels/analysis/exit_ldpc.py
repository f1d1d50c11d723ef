"""Protograph EXIT analysis of the (3,6) LDPC ensembles under window decoding. Edges are as in kernels/ldpc.py."""

import numpy as np

from bmst_stream.kernels.analysis.exit_tables import dual, error_rate
from bmst_stream.kernels.runtime.jit import kernel, routine
from bmst_stream.kernels.runtime.kinds import Cube, Doubles, Int64s, Matrix

_SETTLED = 1e-8


@routine
def _column_total(variance: float, to_bit: np.ndarray, column: int) -> float:
    return variance + to_bit[3 * column] + to_bit[3 * column + 1] + to_bit[3 * column + 2]


@kernel
def worst_ber(
    lags: Int64s,
    curve: Matrix[Doubles],
    variance: float,
    delay: int,
    most_iterations: int,
    give_up: float,
    messages: Cube[Doubles],
) -> float:
    """The highest estimated BER of any target layer, or the first one above `give_up`.

    `messages` is zeros of shape (2, layers, 6).
    """
    to_check, to_bit = messages[0], messages[1]
    layers, worst = len(to_bit), 0.0
    for target in range(layers):
        for _ in range(most_iterations):
            for layer in range(target, min(target + delay + 1, layers)):
                for edge in range(6):
                    total = _column_total(variance, to_bit[layer], edge // 3)
                    to_check[layer, edge] = dual(curve, total - to_bit[layer, edge])
            change = 0.0
            for row in range(target, min(target + delay, layers) + 1):
                for edge in range(6):
                    if not target <= row - lags[edge] < layers:
                        continue
                    others = 0.0
                    for other in range(6):
                        if other != edge and 0 <= row - lags[other] < layers:
                            others += to_check[row - lags[other], other]
                    message = dual(curve, others)
                    change = max(change, abs(message - to_bit[row - lags[edge], edge]))
                    to_bit[row - lags[edge], edge] = message
            if change < _SETTLED:
                break
        first, second = _column_total(variance, to_bit[target], 0), _column_total(variance, to_bit[target], 1)
        worst = max(worst, (error_rate(first) + error_rate(second)) / 2)
        if worst > give_up:
            break
    return worst
