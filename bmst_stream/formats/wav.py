"""The header of a WAV file: RIFF, big-endian RIFX, or RF64 for more than 4 GiB."""

import json
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.formats.samples import FORMATS, SampleFormat, Samples24

OPENING = re.compile(rb"(RIFF|RIFX|RF64|BW64)....WAVE", re.DOTALL)
OPENING_BYTES = 12
CHUNK_HEAD_BYTES = 8
WRITTEN_FORMATS = ("u8", "cu8", "s16", "cs16", "f32", "cf32", "f64")
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_SETTINGS_CHUNK = b"bmst"
_UNKNOWN = 0xFFFFFFFF  # as a length
_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPONENTS = {(_INTEGER, 1): "u1", (_INTEGER, 2): "i2", (_INTEGER, 3): "i4", (_INTEGER, 4): "i4"}
_COMPONENTS |= {(_FLOAT, 4): "f4", (_FLOAT, 8): "f8"}
_LARGEST_HEADER = 1 << 26


@dataclass(frozen=True)
class Header:
    """What a WAV file says before its samples."""

    form: SampleFormat
    sample_rate: int
    settings: dict[str, Any]  # from our own chunk, if it has one
    data_bytes: int  # as stated, which is often false
    bytes_after: int  # of chunks after the samples, as stated
    byte_order: str

    def is_next_chunk(self, head: bytes) -> bool:
        """Whether these bytes, found where the samples are said to end, open a chunk and are not just more samples."""
        if len(head) < CHUNK_HEAD_BYTES or not _CHUNK_NAME.match(head):
            return False
        return CHUNK_HEAD_BYTES + struct.unpack_from(self.byte_order + "I", head, 4)[0] <= self.bytes_after


def read_header(take: Callable[[int], bytes]) -> Header:
    """`take(count)` gives the file's next bytes. The samples are next when this returns."""
    opening = take(OPENING_BYTES)
    if not OPENING.match(opening):
        raise StreamError("it does not start with a WAV header")
    order = ">" if opening.startswith(b"RIFX") else "<"
    file_bytes = CHUNK_HEAD_BYTES + struct.unpack_from(order + "I", opening, 4)[0]
    place, chunks = OPENING_BYTES, {}
    while True:
        name, size = struct.unpack(order + "4sI", take(CHUNK_HEAD_BYTES))
        place += CHUNK_HEAD_BYTES
        if name == b"data":
            break
        place += size + size % 2
        if place > _LARGEST_HEADER or not any(name):
            raise StreamError(f"its header is damaged, or beyond the limit of {_LARGEST_HEADER} bytes")
        body = take(size + size % 2)[:size]
        if name in (b"fmt ", b"ds64", _SETTINGS_CHUNK):
            chunks[name] = body
    if len(chunks.get(b"ds64", b"")) >= 16:
        after_first_head, size = struct.unpack_from("<QQ", chunks[b"ds64"])
        file_bytes = CHUNK_HEAD_BYTES + after_first_head
    form, sample_rate = _read_format(chunks.get(b"fmt ", b""), order)
    settings = _read_settings(chunks.get(_SETTINGS_CHUNK, b"{}"))
    return Header(form, sample_rate, settings, size, file_bytes - place - size, order)


def _read_format(chunk: bytes, order: str) -> tuple[SampleFormat, int]:
    if len(chunk) < 16:
        raise StreamError("it does not give its format before its samples")
    encoding, channels, sample_rate, _, _, bits = struct.unpack_from(order + "HHIIHH", chunk)
    if encoding == _EXTENSIBLE and len(chunk) >= 26:
        encoding = struct.unpack_from(order + "H", chunk, 24)[0]
    width = -(-bits // 8)
    if channels not in (1, 2):
        raise StreamError(f"it has {channels} channels, and a signal has one, or two for I and Q")
    if (encoding, width) not in _COMPONENTS:
        raise StreamError(f"its samples, of {bits} bits in encoding {encoding}, are not plain integers or floats")
    component = np.dtype(order + _COMPONENTS[encoding, width])
    if width == 3:
        return Samples24("24-bit", component, complex=channels == 2), sample_rate
    named = [form for form in FORMATS.values() if (form.component, form.complex) == (component, channels == 2)]
    form = named[0] if named else SampleFormat(f"{bits}-bit", component, complex=channels == 2)
    return as_in_wav(form), sample_rate


def _read_settings(chunk: bytes) -> dict[str, Any]:
    try:
        settings = json.loads(chunk)
    except (ValueError, RecursionError):
        settings = None
    if not isinstance(settings, dict):
        raise StreamError("its chunk of bmst-stream's settings is damaged")
    return settings


def as_in_wav(form: SampleFormat) -> SampleFormat:
    """WAV's bytes lie about 128, and audio programs clip its floats at 1."""
    if form.component.kind == "f":
        return replace(form, bounded=True)
    return replace(form, middle=128) if form.component.kind == "u" else form


def write_header(form: SampleFormat, sample_rate: int, settings: dict[str, Any], data_bytes: int | None) -> bytes:
    """Its length does not depend on `data_bytes`, so that it can be written again in place once they are known."""
    if not 1 <= sample_rate < _UNKNOWN:
        raise ParameterError(f"a WAV file cannot state a sample rate of {sample_rate}")
    encoding, channels = _FLOAT if form.component.kind == "f" else _INTEGER, 2 if form.complex else 1
    byte_rate, bits = min(sample_rate * form.item_bytes, _UNKNOWN), 8 * form.component.itemsize
    layout = struct.pack("<HHIIHH", encoding, channels, sample_rate, byte_rate, form.item_bytes, bits)
    chunks = _chunk(b"fmt ", layout + bytes(2 if encoding == _FLOAT else 0))
    chunks += _chunk(_SETTINGS_CHUNK, json.dumps(settings).encode())
    # A JUNK chunk keeps room for RF64's longer lengths.
    kind, lengths, riff_bytes, stated_bytes = b"RIFF", _chunk(b"JUNK", bytes(28)), _UNKNOWN, _UNKNOWN
    if data_bytes is not None:
        total = len(b"WAVE" + lengths + chunks) + CHUNK_HEAD_BYTES + data_bytes + data_bytes % 2
        if total < _UNKNOWN:
            riff_bytes, stated_bytes = total, data_bytes
        else:
            kind = b"RF64"
            lengths = _chunk(b"ds64", struct.pack("<QQQI", total, data_bytes, data_bytes // form.item_bytes, 0))
    return kind + struct.pack("<I", riff_bytes) + b"WAVE" + lengths + chunks + b"data" + struct.pack("<I", stated_bytes)


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)
