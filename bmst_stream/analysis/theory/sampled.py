"""Error rate and EXIT function of any short linear code, by importance sampling through its own decoder.

Each sample erases the mean of the LLRs on the support of one codeword, chosen by its Bhattacharyya weight.
Errors are then common at any SNR, and the estimate is good to a few percent however deep the BER.
"""

import math

import numpy as np
from scipy.special import expit, logsumexp, ndtri_exp

from bmst_stream.analysis.theory.information import log_variance_at, table
from bmst_stream.codes.basic import BasicCode
from bmst_stream.codes.matrix import MAX_DIMENSION
from bmst_stream.errors import ParameterError

_PLAIN_SHARE = 0.25  # of samples drawn from the channel itself, which bounds every weight
_PRIORS = np.geomspace(0.02, 400, 28)


def sampled_ber(basic: BasicCode, variances: np.ndarray) -> float:
    """The error rate of the information bits, when coded bit j arrives with a Gaussian LLR of variance variances[j]."""
    return math.exp(_measure(basic, _codewords(basic), variances)[0])


def transfer_tables(basic: BasicCode) -> np.ndarray:
    """Against the log a-priori variance: the log extrinsic variance, and the log variance with the decoder's BER."""
    words = _codewords(basic)
    log_bers, logits = np.transpose([_measure(basic, words, np.full(basic.n, prior)) for prior in _PRIORS])
    decisions = 2 * np.log(np.maximum(-2 * ndtri_exp(np.maximum(log_bers, -1e4)), 1e-3))
    return np.stack([table(np.log(_PRIORS), column) for column in (log_variance_at(logits), decisions)])


def _codewords(basic: BasicCode) -> np.ndarray:
    """All but the zero word."""
    if basic.k > MAX_DIMENSION:
        raise ParameterError(
            f"the analysis weighs all 2^k codewords, so k may be at most {MAX_DIMENSION}, not {basic.k}; "
            "this basic code can only be simulated"
        )
    messages = (np.arange(1, 1 << basic.k)[:, None] >> np.arange(basic.k) & 1).astype(np.uint8)
    words = np.asarray(basic.encode(messages))
    if not np.array_equal(words, messages @ words[(1 << np.arange(basic.k)) - 1].astype(np.uint8) & 1):
        raise ParameterError("the analysis holds for linear codes only; this basic code can only be simulated")
    return words.astype(np.float64)


def _measure(basic: BasicCode, words: np.ndarray, variances: np.ndarray) -> tuple[float, float]:
    """The log of the BER, and the logit of the mean extrinsic information."""
    count = min(max((1 << 23) >> basic.k, 1 << 11), 1 << 14)
    generator = np.random.default_rng(0)  # the same draws at every SNR keep the curves smooth
    affinities = -words @ variances / 8
    total = logsumexp(affinities)
    tilted = int(count * (1 - _PLAIN_SHARE))
    picks = np.searchsorted(np.cumsum(np.exp(affinities - total)), (np.arange(tilted) + 0.5) / tilted)
    supports = np.vstack([words[picks], np.zeros((count - tilted, basic.n))])
    llrs = generator.standard_normal((count, basic.n)) * np.sqrt(variances) - (1 - supports) * variances / 2

    parts = np.array_split(llrs, max(1, count * len(words) >> 20))
    tilts = np.concatenate([_log_row_sums(part @ words.T / 2) for part in parts]) - total
    log_weights = -np.logaddexp(math.log(_PLAIN_SHARE), math.log(1 - _PLAIN_SHARE) + tilts) - math.log(count)

    extrinsic, information = basic.decode(llrs)
    wrong = ((np.sign(information) + 1) / 2).mean(axis=1)
    sureness = np.minimum(np.abs(extrinsic), 700)
    unknown = ((np.log1p(np.exp(-sureness)) + sureness * expit(-sureness)) / math.log(2)).mean(axis=1)
    known = np.maximum(1 - unknown, 1e-30)
    logit = logsumexp(log_weights + np.log(known)) - logsumexp(log_weights + np.log(unknown))
    return float(logsumexp(log_weights[wrong > 0] + np.log(wrong[wrong > 0])) if wrong.any() else -np.inf), float(logit)


def _log_row_sums(exponents: np.ndarray) -> np.ndarray:
    largest = exponents.max(axis=1)
    return largest + np.log(np.exp(exponents - largest[:, None]).sum(axis=1))
