"""What rx reports of the signal, so that a user can point an antenna: its Es/N0, and the margin over what it needs."""

import math
from functools import lru_cache

from bmst_stream.analysis.theory.modulations import matching_esn0_db
from bmst_stream.codes.code import Code
from bmst_stream.codes.presets import preset_data
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.stats import ReceiverStats
from bmst_stream.modem.constellations import BITS_PER_SYMBOL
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
    [-2.1, 0.9, 6.1]
    """
    presets = [preset for name, preset in preset_data().items() if Code.preset(name) == code]
    if not presets or "ebn0_db" not in presets[0].measured:
        return None
    bpsk_db = presets[0].measured["ebn0_db"] + 10 * math.log10(Layout(code).rate)
    return matching_esn0_db(modulation, bpsk_db)
