"""What rx reports of the signal, so that a user can point an antenna: its Es/N0, and the margin over what it needs."""

import math
from functools import lru_cache

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.presets import preset_data
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.modem.constellations import BITS_PER_SYMBOL, constellation
from bmst_stream.stages.reports import Readings


def link_readings(layout: Layout | None, modulation: str, stats: ReceiverStats) -> Readings:
    """Without the modem, the receiver's own estimate is all there is."""
    esn0_db = None
    if layout and stats.ebn0_db is not None:
        esn0_db = stats.ebn0_db + 10 * math.log10(layout.rate * BITS_PER_SYMBOL[modulation])
    return {
        "locked": stats.frames > 0,
        "modulation": modulation,
        "esn0_db": esn0_db,
        "margin_db": margin_db(layout, modulation, esn0_db),
        "carrier_offset_hz": None,
        "clock_offset_ppm": None,
        "slips": None,
    }


def margin_db(layout: Layout | None, modulation: str | None, esn0_db: float | None) -> float | None:
    threshold = threshold_esn0_db(layout.code, modulation) if layout and modulation else None
    return None if threshold is None or esn0_db is None else esn0_db - threshold


@lru_cache(maxsize=16)
def threshold_esn0_db(code: Code, modulation: str) -> float | None:
    """Where each coded bit carries as much information as at the preset's measured BPSK threshold. None if no preset.

    >>> [round(threshold_esn0_db(Code(), modulation), 1) for modulation in ("bpsk", "qpsk", "16qam")]
    [-2.2, 0.8, 6.1]
    """
    presets = [preset for name, preset in preset_data().items() if Code.preset(name) == code]
    if not presets or "ebn0_db" not in presets[0].measured:
        return None
    bpsk_db = presets[0].measured["ebn0_db"] + 10 * math.log10(Layout(code).rate)
    if modulation in ("bpsk", "qpsk"):
        return bpsk_db + (10 * math.log10(2) if modulation == "qpsk" else 0)
    levels = bpsk_db + np.arange(4, 13)
    return float(np.interp(_information("bpsk", bpsk_db), [_information(modulation, db) for db in levels], levels))


def _information(modulation: str, esn0_db: float) -> float:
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
