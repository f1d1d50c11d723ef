"""The header that gr-zeromq's stream blocks put before their samples when `pass_tags` is on."""

import struct

from bmst_stream.errors import StreamError

_HEADER = struct.Struct("<HBQQ")  # magic, version, index of the first item, number of tags
_MAGIC, _VERSION = 0x5FF0, 1
_OPENING = struct.pack("<HB", _MAGIC, _VERSION)
_MOST_VALUES = 100_000

# GNU Radio's serialised values (PMTs), by their first byte.
_FIXED_SIZES = {0x00: 0, 0x01: 0, 0x03: 4, 0x04: 8, 0x05: 16, 0x06: 0, 0x0B: 8, 0x0D: 8}
_SYMBOL, _UNIFORM_VECTOR = 0x02, 0x0A
_PAIRS, _SEQUENCES = (0x07, 0x09), (0x08, 0x0C)
_ITEM_SIZES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def tag_header(index: int) -> bytes:
    return _HEADER.pack(_MAGIC, _VERSION, index, 0)


def has_tag_header(message: bytes) -> bool:
    # The small count of tags makes six more known bytes, so samples never pass for a header.
    return len(message) >= _HEADER.size and message.startswith(_OPENING) and _HEADER.unpack_from(message)[3] < 1 << 16


def split_tags(message: bytes) -> tuple[int, bytes]:
    """The index of the first item, and the items. Tags carry no length, so each must be walked to find them."""
    _, _, index, tags = _HEADER.unpack_from(message)
    place, allowance = _HEADER.size, _MOST_VALUES
    try:
        for _ in range(tags):
            place, values = place + 8, 3  # its offset; then its key, value and source
            while values and allowance:
                place, inner = _pass_value(message, place)
                values, allowance = values - 1 + inner, allowance - 1
    except (IndexError, KeyError, struct.error):
        allowance = 0
    if not allowance or place > len(message) or index >> 58:
        raise StreamError("its GNU Radio tags are damaged")
    return index, message[place:]


def _pass_value(message: bytes, place: int) -> tuple[int, int]:
    """The place after one value's own bytes, and how many values it contains."""
    kind, place = message[place], place + 1
    if kind == _SYMBOL:
        return place + 2 + struct.unpack_from(">H", message, place)[0], 0
    if kind in _PAIRS:
        return place, 2
    if kind in _SEQUENCES:
        return place + 4, struct.unpack_from(">I", message, place)[0]
    if kind == _UNIFORM_VECTOR:
        item, count, padding = struct.unpack_from(">BIB", message, place)
        return place + 6 + padding + count * _ITEM_SIZES[item], 0
    return place + _FIXED_SIZES[kind], 0
