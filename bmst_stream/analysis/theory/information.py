"""The J function: the mutual information of a Gaussian LLR. The Shannon limit for BPSK follows from it."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from bmst_stream.codes.checks import real_number

_STEP = 0.01
_FREQUENCIES = np.arange(_STEP / 2, 14, _STEP)
_DECAY = (0.25 + _FREQUENCIES**2) / 2
_WEIGHTS = _STEP / (4 * math.log(2) * _DECAY * np.cosh(np.pi * _FREQUENCIES))
_LOG_VARIANCES = np.linspace(math.log(1e-30), math.log(2000), 1024)
_TABLE_SIZE = 1 << 15


def llr_variance(ebn0_db: float, rate: float) -> float:
    """8 R Eb/N0: the variance of the channel's LLRs."""
    return 8 * rate * 10 ** (ebn0_db / 10)


def information_logit(variance: ArrayLike) -> np.ndarray:
    """log(J / (1 - J)), which keeps the relative accuracy of both tails.

    By Parseval's theorem 1 - J is the integral over w > 0 of exp(-variance (1/4 + w^2) / 2) divided by
    2 ln 2 (1/4 + w^2) cosh(pi w). The integrand is smooth, so the midpoint rule is exact to rounding.
    """
    exponents = -np.multiply.outer(variance, _DECAY)
    return np.log(-np.expm1(exponents) @ _WEIGHTS) - np.log(np.exp(exponents) @ _WEIGHTS)


def shannon_limit_db(rate: float) -> float:
    """The least Eb/N0 at which BPSK over AWGN can carry this rate.

    >>> round(shannon_limit_db(1 / 2), 3)
    0.187
    """
    rate = real_number("the rate", rate, 1e-9, 1 - 1e-9)
    wanted = math.log(rate / (1 - rate))
    return brentq(lambda ebn0_db: information_logit(llr_variance(ebn0_db, rate)) - wanted, -2, 20, xtol=1e-9)


def capacity_and_spread(variance: float) -> tuple[float, float]:
    """The mean and the standard deviation of the information that one symbol carries, in bits."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    weights = weights / weights.sum()
    information = 1 - np.logaddexp(0, -variance / 2 - math.sqrt(variance) * nodes) / math.log(2)
    mean = float(weights @ information)
    return mean, math.sqrt(weights @ (information - mean) ** 2)


def table(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A smooth function, sampled finely in the form that kernels/analysis/exit_tables.py reads."""
    grid = np.linspace(x[0], x[-1], _TABLE_SIZE)
    return np.concatenate([[x[0], (_TABLE_SIZE - 1) / (x[-1] - x[0])], CubicSpline(x, y)(grid)])


@cache
def _logits() -> np.ndarray:
    return information_logit(np.exp(_LOG_VARIANCES))


@cache
def j_tables() -> np.ndarray:
    return np.stack([table(_LOG_VARIANCES, _logits()), table(_logits(), _LOG_VARIANCES)])


def log_variance_at(logits: np.ndarray) -> np.ndarray:
    """The inverse of `information_logit`, as a logarithm."""
    return CubicSpline(_logits(), _LOG_VARIANCES)(np.clip(logits, _logits()[0], _logits()[-1]))
