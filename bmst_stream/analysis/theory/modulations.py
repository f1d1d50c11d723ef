"""What a modulation asks of the channel, against BPSK. It needs only NumPy, so that rx can import it quickly."""

import math

import numpy as np

from bmst_stream.modem.constellations import BITS_PER_SYMBOL, constellation

_ABOVE_BPSK_DB = np.arange(4, 13)  # where 8PSK and 16QAM match it, at any rate


def matching_esn0_db(modulation: str, bpsk_esn0_db: float) -> float:
    """The Es/N0 at which each coded bit carries as much information as a BPSK symbol does at its own.

    >>> [round(matching_esn0_db(modulation, -2.2), 1) for modulation in ("bpsk", "qpsk", "8psk", "16qam")]
    [-2.2, 0.8, 4.0, 6.1]
    """
    if modulation in ("bpsk", "qpsk"):
        return bpsk_esn0_db + 10 * math.log10(BITS_PER_SYMBOL[modulation])
    levels = bpsk_esn0_db + _ABOVE_BPSK_DB
    carried = [bit_information(modulation, level) for level in levels]
    return float(np.interp(bit_information("bpsk", bpsk_esn0_db), carried, levels))


def bit_information(modulation: str, esn0_db: float) -> float:
    """The mean mutual information between a symbol's bits and their LLRs, by Gauss-Hermite quadrature."""
    points = constellation(modulation).astype(complex) * 10 ** (esn0_db / 20)
    nodes, weights = np.polynomial.hermite.hermgauss(12)
    noise, chance = np.add.outer(nodes, 1j * nodes).ravel(), np.outer(weights, weights).ravel() / np.pi
    likelihoods = np.exp(-(np.abs(points[:, None, None] + noise - points[:, None]) ** 2))  # sent, supposed, noise
    labels, lost = np.arange(len(points)), []
    for bit in range(len(points).bit_length() - 1):
        agrees = (labels[:, None] ^ labels) >> bit & 1 == 0
        share = (likelihoods * agrees[:, :, None]).sum(axis=1) / likelihoods.sum(axis=1)
        lost.append(np.mean(-np.log2(share) @ chance))
    return 1 - float(np.mean(lost))
