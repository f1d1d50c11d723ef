"""What a code cannot beat, and what decoding it costs."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from bmst_stream.analysis.theory.information import llr_variance
from bmst_stream.analysis.theory.ldpc import LdpcCode
from bmst_stream.analysis.theory.sampled import sampled_ber
from bmst_stream.analysis.theory.structure import word_classes
from bmst_stream.analysis.theory.word_errors import word_ber
from bmst_stream.codes.basic import BasicCode
from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.codes.code import Code
from bmst_stream.codes.words import Word
from bmst_stream.coding.choose import MAX_DELAY

LOWEST_DB, HIGHEST_DB = -60.0, 60.0


def checked_ber(target_ber: float) -> float:
    return real_number("the target BER", target_ber, 1e-30, 0.1)


def checked_ebn0(ebn0_db: float) -> float:
    return real_number("Eb/N0 in dB", ebn0_db, LOWEST_DB, HIGHEST_DB)


def settled_delay(code: Code | LdpcCode, delay: int | None) -> int:
    if isinstance(code, LdpcCode) and not code.coupled:
        return whole_number("the delay of a block code", delay or 0, 0, 0)
    return code.default_delay if delay is None else whole_number("the delay", delay, 0, MAX_DELAY)


def basic_ber(basic: str | BasicCode, ebn0_db: float) -> float:
    """The BER of the basic code alone, under bitwise MAP decoding.

    >>> f"{basic_ber('R[2,1]', 9.59):.1e}"
    '1.0e-05'
    """
    return genie_bound(Code(basic, order=1, memory=0), ebn0_db)


def genie_bound(code: Code, ebn0_db: float) -> float:
    """The BER of a decoder that is told all other layers, and so sees each word m + 1 times. None does better.

    That is the basic code's BER at Eb/N0 + 10 log(m + 1) - 10 log(1 + m / L).

    >>> f"{genie_bound(Code(memory=8, length=392), 1.0):.1e}"
    '1.2e-06'
    """
    return _genie_curve(code)(checked_ebn0(ebn0_db))


def genie_bound_db(code: Code, target_ber: float) -> float:
    """The Eb/N0 at which the genie-aided bound reaches this BER."""
    curve, wanted = _genie_curve(code), math.log(checked_ber(target_ber))
    return brentq(lambda ebn0_db: math.log(curve(ebn0_db) + 1e-300) - wanted, -30, 45, xtol=1e-5)


def latency_bits(code: Code | LdpcCode, delay: int | None = None) -> int:
    """n (d + 1): the coded bits in the decoding window."""
    return code.n * (settled_delay(code, delay) + 1)


def operations_per_bit(code: Code | LdpcCode, iterations: float, delay: int | None = None) -> float:
    """The paper's count for each coded bit, given the mean iterations of a window.

    It is (4 m + 8) d I for BMST over R and SPC words, and 6 (d + 1) I for the (3,6) codes.
    """
    delay, iterations = settled_delay(code, delay), real_number("iterations", iterations, 0, 1e6)
    return iterations * (6 * (delay + 1) if isinstance(code, LdpcCode) else (4 * code.memory + 8) * delay)


def _genie_curve(code: Code) -> Callable[[float], float]:
    basic = code.basic_code
    shares: dict[tuple[Word | None, tuple[int, ...]], float] = Counter()  # type: ignore[assignment]
    for word, joined, number in word_classes(code):
        shares[word, tuple(joined.sum(axis=1))] += number * (word or basic).k / code.k

    def curve(ebn0_db: float) -> float:
        ber = 0.0
        for (word, copies), share in shares.items():
            variances = llr_variance(ebn0_db, code.rate) * np.array(copies)
            ber += share * (word_ber(word, variances) if word else sampled_ber(basic, variances))
        return ber

    return curve
