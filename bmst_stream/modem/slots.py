"""Where everything lies on the air: slots, their pilots, and the places of the headers.

A slot is 32 data symbols, a pilot, and 32 more. *Data slot* j holds the stream's bits from position 64 b j on, where
b is the bits a symbol. *Air slots* count the recurring headers' slots too.
"""

from functools import cache

import numpy as np

from bmst_stream.codes import splitmix
from bmst_stream.kernels.modem.slots import (
    DATA_SYMBOLS,
    DOTTING_SLOTS,
    HEADER_SLOTS,
    PILOT_AT,
    PILOT_PERIOD,
    SCRAMBLER_SLOTS,
    SEGMENT_DATA_SLOTS,
    SEGMENT_SLOTS,
    SLOT_SYMBOLS,
)

WAVEFORM_VERSION = 1

HEADER_SYMBOLS = HEADER_SLOTS * SLOT_SYMBOLS
SLOT_NUMBER_PERIOD = 8192 * SEGMENT_DATA_SLOTS  # a header gives the data slot's number modulo this
GUARD_SYMBOLS = 6 * SLOT_SYMBOLS  # of silence after a burst, which carry its end through the receiver's filters

DATA_SHARE = SEGMENT_DATA_SLOTS * DATA_SYMBOLS / (SEGMENT_SLOTS * SLOT_SYMBOLS)

_SEED = 0x626D73742D6D6F00 + WAVEFORM_VERSION  # "bmst-mo"
_PILOTS, _SCRAMBLER, SYNC_WORD, HEADER_PILOTS, HEADER_SCRAMBLER = range(5)


def random_bits(stream: int, count: int) -> np.ndarray:
    return splitmix.bits(splitmix.subseed(_SEED, stream), count)


def signs(bits: np.ndarray) -> np.ndarray:
    """+1 for a 1, and -1 for a 0."""
    return 2 * bits.astype(np.float32) - 1


def air_slot(data_slot: int) -> int:
    """
    >>> air_slot(0), air_slot(703), air_slot(704)
    (11, 714, 726)
    """
    return data_slot + HEADER_SLOTS * (data_slot // SEGMENT_DATA_SLOTS + 1)


def slot_after_burst(end_position: int, slot_bits: int) -> int:
    """The data slot in whose place a burst's closing header starts.

    Its dotting must not lie where a recurring header's is expected, so there the burst goes on a little longer.
    """
    slot = -(-end_position // slot_bits)
    to_header = -slot % SEGMENT_DATA_SLOTS
    return slot + to_header + 1 if to_header < DOTTING_SLOTS else slot


@cache
def header_pilots() -> np.ndarray:
    """The signs of a header's pilots. In the dotting they keep to its alternation."""
    pilots = signs(random_bits(HEADER_PILOTS, HEADER_SLOTS))
    pilots[:DOTTING_SLOTS] = (-1) ** np.arange(DOTTING_SLOTS)
    return pilots


@cache
def pilots() -> np.ndarray:
    """The sign of each air slot's pilot, over one period."""
    table = signs(random_bits(_PILOTS, PILOT_PERIOD))
    table.reshape(-1, SEGMENT_SLOTS)[:, :HEADER_SLOTS] = header_pilots()
    return table


@cache
def scrambler(bits_per_symbol: int) -> np.ndarray:
    """What each data slot's bits are XORed with, over one period, so that any input gives a flat spectrum."""
    return random_bits(_SCRAMBLER, SCRAMBLER_SLOTS * DATA_SYMBOLS * bits_per_symbol).reshape(SCRAMBLER_SLOTS, -1)


def with_pilots(data: np.ndarray, pilot_symbols: np.ndarray) -> np.ndarray:
    """Rows of data symbols, and a pilot for each, as the symbols of slots."""
    return np.hstack([data[:, :PILOT_AT], pilot_symbols[:, None], data[:, PILOT_AT:]], dtype=np.complex64).ravel()
