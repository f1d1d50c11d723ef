"""Messages as msgpack: one map that opens with the key "bmst" and closes with the key "data"."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

import msgpack

from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError, StreamError
from bmst_stream.formats import settings
from bmst_stream.formats.messages import Layers, Message, Signal
from bmst_stream.formats.samples import FORMATS, SampleFormat
from bmst_stream.formats.settings import Sampling

VERSIONS = (1, 2)  # a message has the lowest that can describe it
MAX_HEAD_BYTES = 1 << 16
MAX_DATA_BYTES = 1 << 23
MAX_SYMBOLS = 1 << 20
MAX_LIST = 1 << 12
OPENING = re.compile(rb"(?:[\x82-\x8f]|\xde\x00[\x02-\x40])\xa4bmst")
OPENING_BYTES = 8
_PLAIN = Sampling()
_MOST_KEYS = 64
_LARGEST = (1 << 62) - 1
_LENGTH_BYTES = {0xC4: 1, 0xC5: 2, 0xC6: 4}  # of msgpack's three kinds of binary string


class Garbled(StreamError):
    """Not a message at all, or a damaged one."""


class Unsupported(StreamError):
    """A message that asks for what this program cannot or will not do."""


class Head(NamedTuple):
    """All of a message but its data, and where that lies."""

    fields: dict[str, Any]
    start: int  # of the data, from the start of the message
    end: int


def pack(message: Message, form: SampleFormat | None = None, unit: float = 1.0) -> tuple[bytes, bytes | memoryview]:
    """A message's head and its data. Soft symbols are stored as `form`, with `unit` for amplitude 1."""
    fields: dict[str, Any] = {
        "bmst": 1,
        "kind": "signal" if isinstance(message, Signal) else "layers",
        "code": _describe(message.code),
        "stream": message.stream,
        "position": message.position,
        "end": message.end,
        "clock": message.clock,
    }
    data: bytes | memoryview
    if isinstance(message, Signal):
        form = form or FORMATS["packed"]
        data = form.encode(message.normalised(), unit)
        fields |= {"format": form.name, "count": message.count, "unit": unit}
        fields |= {"marks": message.marks, "due": message.due, "channel": message.channel}
        fields |= _describe_settings(message.spread, message.sampling)
    else:
        assert isinstance(message, Layers)
        data = message.data
        for name in ("sizes", "verified", "delays", "due", "waited", "decoding", "ebn0_db", "intact"):
            fields[name] = getattr(message, name)
    # The data is not copied through msgpack: the length of an empty string is replaced by its own.
    fields["data"] = b""
    return msgpack.packb(fields)[:-2] + b"\xc6" + len(data).to_bytes(4, "big"), data


def read_head(view: memoryview) -> Head | None:
    """The head of the message that `view` starts with; None if it is not all there yet."""
    if not OPENING.match(view):
        if len(view) < OPENING_BYTES:
            return None
        raise Garbled("it is not a bmst-stream message")
    unpacker = msgpack.Unpacker(max_buffer_size=MAX_HEAD_BYTES, max_array_len=MAX_LIST, max_map_len=_MOST_KEYS)
    unpacker.feed(view[:MAX_HEAD_BYTES])
    fields: dict[str, Any] = {}
    try:
        for _ in range(unpacker.read_map_header()):
            if (key := unpacker.unpack()) == "data":
                return _locate_data(view, unpacker.tell(), fields)
            fields[key] = unpacker.unpack()
            if key == "bmst" and fields[key] not in VERSIONS:
                found = fields[key] if isinstance(fields[key], int) else "unknown"
                raise Unsupported(f"its format is version {found}, and this program reads versions 1 and 2")
    except msgpack.OutOfData:
        if len(view) < MAX_HEAD_BYTES:
            return None
        raise Unsupported(f"its head is beyond the limit of {MAX_HEAD_BYTES} bytes") from None
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise Garbled("it is damaged") from None
    raise Garbled("it has no data field")


def read_small_head(frame: bytes) -> Head | None:
    """A shortcut for a frame that is one small, sound message, where a call for each field would cost the most."""
    if len(frame) > MAX_HEAD_BYTES or not OPENING.match(frame):
        return None
    try:
        fields = msgpack.unpackb(frame, max_array_len=MAX_LIST, max_map_len=_MOST_KEYS)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        return None
    key, data = fields.popitem()
    sound = key == "data" and isinstance(data, bytes) and frame.endswith(data) and fields.get("bmst") in VERSIONS
    return Head(fields, len(frame) - len(data), len(frame)) if sound else None


def unpack(head: Head, view: memoryview) -> Message:
    """The message; from a view that ends too soon, as much of it as is there."""
    fields, data = head.fields, view[head.start : head.end]
    if fields["bmst"] == 2 and not ("spread" in fields and "modulation" in fields):
        raise Unsupported("it is of version 2, but lacks that version's spread and modulation")
    common = {
        "code": _code_of(fields.get("code")),
        "stream": _whole(fields, "stream", (1 << 64) - 1),
        "position": _whole(fields, "position"),
        "end": fields.get("end") is True and len(view) >= head.end,
        "clock": fields["clock"] if isinstance(fields.get("clock"), str) else None,
    }
    if fields.get("kind") == "signal":
        return _signal(fields, data, head.end - head.start, common)
    if fields.get("kind") == "layers":
        return _layers(fields, data, head.end - head.start, common)
    raise Garbled("its kind is unknown")


def _locate_data(view: memoryview, place: int, fields: dict[str, Any]) -> Head | None:
    if place < len(view) and view[place] not in _LENGTH_BYTES:
        raise Garbled("its data is not binary")
    if place >= len(view) or (start := place + 1 + _LENGTH_BYTES[view[place]]) > len(view):
        return None
    size = int.from_bytes(view[place + 1 : start], "big")
    if size > MAX_DATA_BYTES:
        raise Unsupported(f"its {size} bytes of data are beyond the limit of {MAX_DATA_BYTES}")
    return Head(fields, start, start + size)


def _signal(fields: dict[str, Any], data: memoryview, size: int, common: dict[str, Any]) -> Signal:
    form = FORMATS.get(fields["format"]) if isinstance(fields.get("format"), str) else None
    count, unit = _whole(fields, "count"), fields.get("unit", 1.0)
    if count > MAX_SYMBOLS:
        raise Unsupported(f"its {count} symbols are beyond the limit of {MAX_SYMBOLS}")
    if form is None or form.size_of(count) != size or not isinstance(unit, int | float) or not 1e-9 < unit < 1e12:
        raise Garbled("its format, count and unit do not fit its data")
    marks = _wholes(fields, "marks")
    channel = fields.get("channel")
    spread, sampling = _settings_in(fields, common["code"])
    return Signal(
        symbols=form.decode(data[: len(data) - len(data) % form.item_bytes])[:count],
        spread=spread,
        sampling=sampling,
        unit=unit,
        marks=marks,
        due=_wholes(fields, "due", len(marks)),
        channel=channel if isinstance(channel, dict) else None,
        **common,
    )


def _layers(fields: dict[str, Any], data: memoryview, size: int, common: dict[str, Any]) -> Layers:
    sizes, ebn0_db = _wholes(fields, "sizes"), fields.get("ebn0_db")
    due = _wholes(fields, "due", len(sizes) if fields.get("due") else 0)
    if sum(sizes) != size:
        raise Garbled("its layers do not fit its data")
    return Layers(
        data=bytes(data),
        sizes=sizes,
        verified=list(map(bool, _wholes(fields, "verified", len(sizes)))),
        delays=_wholes(fields, "delays", len(sizes)),
        due=due,
        waited=_wholes(fields, "waited", len(due)),
        decoding=_whole(fields, "decoding") if due else 0,
        ebn0_db=ebn0_db if isinstance(ebn0_db, float) and math.isfinite(ebn0_db) else None,
        intact=fields["intact"] if isinstance(fields.get("intact"), bool) else None,
        **common,
    )


def _whole(fields: dict[str, Any], name: str, largest: int = _LARGEST) -> int:
    value = fields.get(name)
    if not isinstance(value, int) or not 0 <= value <= largest:
        raise Garbled(f"its {name} is missing or out of range")
    return value


def _wholes(fields: dict[str, Any], name: str, length: int | None = None) -> list[int]:
    values = fields.get(name, [])
    if type(values) is list and length in (None, len(values)):
        for value in values:
            if not isinstance(value, int) or not 0 <= value <= _LARGEST:
                break
        else:
            return values
    raise Garbled(f"its list of {name} is damaged")


@lru_cache(maxsize=4)
def _describe(code: Code) -> dict[str, Any]:
    return code.describe()


@lru_cache(maxsize=4)
def _describe_settings(spread: int, sampling: Sampling) -> dict[str, Any]:
    return {"bmst": settings.version_for(spread, sampling)} | settings.describe(spread, sampling)


def _settings_in(fields: dict[str, Any], code: Code) -> tuple[int, Sampling]:
    if fields["bmst"] == 1 and "sample_rate" not in fields:
        return 0, _PLAIN
    try:
        return _settings_from_values(code, *map(fields.get, settings.KEYS))
    except TypeError:
        raise Garbled("its settings are damaged") from None
    except ParameterError as error:
        raise Unsupported(f"it has settings that cannot be used: {error}") from None


@lru_cache(maxsize=4)
def _settings_from_values(code: Code, *values: Any) -> tuple[int, Sampling]:
    stored = {key: value for key, value in zip(settings.KEYS, values, strict=True) if value is not None}
    return settings.from_description(code, stored).settle()[1:]


def _code_of(description: Any) -> Code:
    try:
        return _code_from_items(tuple(description.items()))
    except (AttributeError, TypeError):
        raise Garbled("it does not describe its code") from None
    except ParameterError as error:
        raise Unsupported(f"it asks for a code that cannot be used: {error}") from None


@lru_cache(maxsize=4)
def _code_from_items(items: tuple[tuple[str, Any], ...]) -> Code:
    return Code.from_description(settings.with_whole_numbers(dict(items)))
