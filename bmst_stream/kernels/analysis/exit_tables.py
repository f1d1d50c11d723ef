"""Look-ups for the EXIT analysis. A message is the variance of a Gaussian LLR.

A table is its first abscissa, its entries per unit, and then the entries. `curve` holds the two tables of J:
the logit of the mutual information against the log of the variance, and the reverse.
"""

import math

import numpy as np

from bmst_stream.kernels.runtime.jit import inline


@inline
def look_up(table: np.ndarray, x: float) -> float:
    place = min(max((x - table[0]) * table[1], 0.0), len(table) - 3.000001)
    index = int(place) + 2
    return table[index] + (place - int(place)) * (table[index + 1] - table[index])


@inline
def of_variance(table: np.ndarray, variance: float) -> float:
    return look_up(table, math.log(max(variance, 1e-300)))


@inline
def variance_at(curve: np.ndarray, logit: float) -> float:
    return math.exp(look_up(curve[1], logit))


@inline
def dual(curve: np.ndarray, variance: float) -> float:
    """The variance whose information is 1 - J. Duals add at a parity check as variances do at a bit."""
    return variance_at(curve, -of_variance(curve[0], variance))


@inline
def known_and_unknown(curve: np.ndarray, variance: float) -> tuple[float, float]:
    """J and 1 - J, each to full relative accuracy."""
    odds = math.exp(of_variance(curve[0], variance))
    return odds / (1 + odds), 1 / (1 + odds)


@inline
def error_rate(variance: float) -> float:
    """Q(sigma / 2)."""
    return 0.5 * math.erfc(math.sqrt(variance / 8))
