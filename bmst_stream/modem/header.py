"""The header, which opens and closes each burst and recurs within it."""

import binascii
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.presets import preset_data
from bmst_stream.kernels.modem.slots import FIELD_SLOTS, PREAMBLE_SLOTS
from bmst_stream.link.settings import MAX_SPREAD
from bmst_stream.modem import convolutional, slots
from bmst_stream.modem.constellations import BITS_PER_SYMBOL, DIAGONAL, MODULATIONS

# By their numbers on the air, which never change. 0 is any other code, and a new preset goes at the end.
PRESETS = (
    None,
    "default",
    "near-capacity",
    "low-latency",
    "rate-1/4",
    "rate-1/3",
    "rate-2/3",
    "rate-3/4",
    "rate-7/8",
    "mobile",
)

_FIELD_BITS = (2, 3, 5, 11, 23, 8)  # kind, modulation, preset, spread, data slot, bit within that slot
_FIELDS_LENGTH, _CRC_BITS = sum(_FIELD_BITS), 16
_CODED_BITS = len(convolutional.GENERATORS) * (_FIELDS_LENGTH + _CRC_BITS + convolutional.MEMORY)
_SENT_BITS = FIELD_SLOTS * slots.DATA_SYMBOLS


class Kind(IntEnum):
    """Where a header stands."""

    FIRST = 0  # opens a stream's first burst
    OPENING = 1
    RECURRING = 2
    CLOSING = 3


@dataclass(frozen=True)
class Settings:
    """What a header says of the signal. `preset` is None for a code that is no preset known here."""

    modulation: str
    preset: str | None
    spread: int

    @property
    def slot_bits(self) -> int:
        return slots.DATA_SYMBOLS * BITS_PER_SYMBOL[self.modulation]


@dataclass(frozen=True)
class Header:
    """`position` is the number of the stream's coded bits before the header."""

    kind: Kind
    settings: Settings
    position: int

    def symbols(self) -> np.ndarray:
        settings = self.settings
        slot, bit = divmod(self.position, settings.slot_bits)
        values = (
            self.kind,
            MODULATIONS.index(settings.modulation),
            PRESETS.index(settings.preset),
            settings.spread,
            slot % slots.SLOT_NUMBER_PERIOD,
            bit,
        )
        fields = "".join(f"{value:0{width}b}" for value, width in zip(values, _FIELD_BITS, strict=True))
        coded = convolutional.encode(np.array([int(digit) for digit in fields + _crc(fields)]))
        data = slots.signs(coded[:_SENT_BITS] ^ _scrambler()).reshape(FIELD_SLOTS, -1)
        pilots = slots.header_pilots()[PREAMBLE_SLOTS:]
        return np.concatenate([preamble(), slots.with_pilots(DIAGONAL * data, DIAGONAL * pilots)])


def read_header(symbols: np.ndarray) -> Header | None:
    """The header in symbols of the right phase, or None if its CRC fails or it says something impossible."""
    along_diagonal = (symbols.real + symbols.imag).reshape(slots.HEADER_SLOTS, -1)
    soft = np.delete(along_diagonal[PREAMBLE_SLOTS:], slots.PILOT_AT, axis=1).ravel()
    soft = np.append(soft * -slots.signs(_scrambler()), np.zeros(_CODED_BITS - _SENT_BITS, np.float32))
    digits = "".join(map(str, convolutional.decode(soft).tolist()))
    if digits[_FIELDS_LENGTH:] != _crc(digits[:_FIELDS_LENGTH]):
        return None
    ends = np.cumsum(_FIELD_BITS).tolist()
    kind, modulation, preset, spread, slot, bit = (
        int(digits[end - width : end], 2) for end, width in zip(ends, _FIELD_BITS, strict=True)
    )
    if modulation >= len(MODULATIONS) or spread > MAX_SPREAD or slot >= slots.SLOT_NUMBER_PERIOD:
        return None
    settings = Settings(MODULATIONS[modulation], PRESETS[preset] if preset < len(PRESETS) else None, spread)
    misplaced = kind == Kind.RECURRING and (bit or slot % slots.SEGMENT_DATA_SLOTS)
    if misplaced or bit >= settings.slot_bits or (kind == Kind.FIRST and (slot or bit)):
        return None
    return Header(Kind(kind), settings, slot * settings.slot_bits + bit)


def preset_of(code: Code) -> str | None:
    return next((name for name in PRESETS[1:] if name and name in preset_data() and Code.preset(name) == code), None)


@cache
def preamble() -> np.ndarray:
    """The symbols that every header starts with.

    The dotting alternates, which makes two tones that show the frequency. The sync word then marks the time, and
    being QPSK it also tells a mirrored spectrum from a true one.
    """
    dotting = DIAGONAL * (-1) ** np.arange(slots.DOTTING_SLOTS * slots.SLOT_SYMBOLS)
    real, imaginary = slots.signs(slots.random_bits(slots.SYNC_WORD, 2 * slots.DATA_SYMBOLS)).reshape(2, 1, -1)
    pilot = DIAGONAL * slots.header_pilots()[slots.DOTTING_SLOTS : PREAMBLE_SLOTS]
    return np.concatenate([dotting, slots.with_pilots((real + 1j * imaginary) / 2**0.5, pilot)], dtype=np.complex64)


@cache
def _scrambler() -> np.ndarray:
    return slots.random_bits(slots.HEADER_SCRAMBLER, _SENT_BITS)


def _crc(digits: str) -> str:
    return f"{binascii.crc_hqx(int(digits, 2).to_bytes(7, 'big'), 0xFFFF):0{_CRC_BITS}b}"
