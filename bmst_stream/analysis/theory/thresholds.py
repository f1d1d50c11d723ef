"""Window decoding thresholds: the Eb/N0 that a code needs as its layers grow without bound."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from bmst_stream.analysis.theory.bounds import checked_ber, checked_ebn0, genie_bound_db, settled_delay
from bmst_stream.analysis.theory.information import j_tables, llr_variance, shannon_limit_db
from bmst_stream.analysis.theory.ldpc import LdpcCode, edge_lags
from bmst_stream.analysis.theory.sampled import transfer_tables
from bmst_stream.analysis.theory.structure import word_classes
from bmst_stream.codes.code import Code
from bmst_stream.codes.names import parse_basic
from bmst_stream.errors import ParameterError
from bmst_stream.kernels.analysis import exit_bmst, exit_ldpc

MOST_ITERATIONS = 1000
_RESOLUTION_DB = 0.0005
_HIGHEST_DB = 40
_LONGEST_RUN = 1000  # layers followed; a window that has come this far has stopped changing


def threshold_db(code: Code | LdpcCode, target_ber: float = 1e-5, delay: int | None = None) -> float:
    """The least Eb/N0 at which the EXIT analysis puts every layer's BER below the target.

    >>> round(threshold_db(Code(memory=8, length=392), 1e-5, delay=8), 2)
    1.07
    """
    return find_threshold(code, checked_ber(target_ber), settled_delay(code, delay), _RESOLUTION_DB)


def threshold_report(code: Code | LdpcCode, target_ber: float, delay: int) -> dict[str, Any]:
    """The keys that `bmst-stream threshold --json` prints."""
    return {
        "threshold_db": threshold_db(code, target_ber, delay),
        "bound_db": genie_bound_db(code, target_ber) if isinstance(code, Code) else None,
        "shannon_limit_db": shannon_limit_db(code.rate) if code.rate < 1 else None,
        "target_ber": target_ber,
        "delay": delay,
        "memory": code.memory,
        "length": code.length,
        "rate": code.rate,
        "code": code.basic if isinstance(code, Code) else code.name,
    }


def exit_ber(code: Code | LdpcCode, ebn0_db: float, delay: int | None = None) -> float:
    """The BER of the worst layer at this Eb/N0, by the same analysis: the inverse of `threshold_db`."""
    worst_ber = _analysis(code, settled_delay(code, delay), give_up=0.1)
    return worst_ber(llr_variance(checked_ebn0(ebn0_db), code.rate))


def waterfall_db(code: Code | LdpcCode, delay: int) -> float:
    """Where decoding breaks down altogether, to 0.01 dB."""
    return find_threshold(code, 0.02, delay, 0.01)


def find_threshold(code: Code | LdpcCode, target_ber: float, delay: int, resolution_db: float) -> float:
    worst_ber = _analysis(code, delay, target_ber)

    def decodes(ebn0_db: float) -> bool:
        return worst_ber(llr_variance(ebn0_db, code.rate)) < target_ber

    step = 1.0
    low = shannon_limit_db(min(code.rate, 0.999))
    while decodes(low):  # a BER this high is allowed below the limit
        low -= step
    while not decodes(high := low + step):
        low, step = high, 2 * step
        if low > _HIGHEST_DB:
            raise ParameterError(f"no Eb/N0 up to {_HIGHEST_DB} dB reaches this BER with a delay of {delay}")
    while high - low > resolution_db:
        middle = (low + high) / 2
        low, high = (low, middle) if decodes(middle) else (middle, high)
    return (low + high) / 2


def _analysis(code: Code | LdpcCode, delay: int, give_up: float) -> Callable[[float], float]:
    return _ldpc_analysis(code, delay, give_up) if isinstance(code, LdpcCode) else _bmst_analysis(code, delay, give_up)


def _ldpc_analysis(code: LdpcCode, delay: int, give_up: float) -> Callable[[float], float]:
    def worst_ber(variance: float) -> float:
        messages = np.zeros((2, min(code.length, _LONGEST_RUN), 6))
        return exit_ldpc.worst_ber(edge_lags(code), j_tables(), variance, delay, MOST_ITERATIONS, give_up, messages)

    return worst_ber


def _bmst_analysis(code: Code, delay: int, give_up: float) -> Callable[[float], float]:
    ensemble, length = _ensemble(code), min(code.length, _LONGEST_RUN)

    def worst_ber(variance: float) -> float:
        rings = np.zeros((3, delay + code.memory + 2, code.memory + 1))
        scratch = np.zeros((2, len(ensemble.counts)))
        return exit_bmst.worst_ber(
            ensemble, j_tables(), variance, length, delay, MOST_ITERATIONS, give_up, rings, scratch
        )

    return worst_ber


def _ensemble(code: Code) -> exit_bmst.Ensemble:
    basic = code.basic_code
    kinds, starts, columns, patterns = [], [0], [], []
    for word, joined, number in word_classes(code):
        for pattern, count in zip(*np.unique(joined, axis=0, return_counts=True), strict=True):
            informative = (joined[: word.k] == pattern).all(axis=1).sum() if word else count * basic.k / basic.n
            columns.append((count, number * count / code.n, number * informative / code.k))
            patterns.append(pattern)
        if word:
            kinds.append(exit_bmst.REPETITION if word.k == 1 else exit_bmst.PARITY)
            starts.append(len(patterns))
    transfer = np.zeros((2, 4))
    if not kinds:
        kinds, starts = [exit_bmst.TABULATED], [0, len(patterns)]
        transfer = _named_transfer(code.basic) if isinstance(code.basic, str) else transfer_tables(basic)
    counts, shares, weights = np.array(columns, np.float64).T.copy()
    return exit_bmst.Ensemble(
        np.array(kinds, np.int64), np.array(starts, np.int64), counts, shares, weights, np.array(patterns), transfer
    )


@lru_cache(maxsize=8)
def _named_transfer(name: str) -> np.ndarray:
    return transfer_tables(parse_basic(name))
