"""What can be told of raw samples in which the receiver found nothing."""

from collections.abc import Iterator

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.presets import preset_data
from bmst_stream.formats.samples import FORMATS, SampleFormat
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.sync import holds_marker

_LOOKED_AT = 1 << 16
_SEARCHED = 3 << 19
_SEARCHED_FOR_PRESETS = 1 << 18
_DESCRIPTIONS = {
    "f32": "real 32-bit floats",
    "cf32": "complex samples",
    "s16": "16-bit samples",
    "s8": "signed 8-bit samples",
    "u8": "unsigned 8-bit samples",
    "bits": "0/1 bits, one a byte",
    "packed": "packed bits",
}


def diagnose(head: bytes | bytearray, given: SampleFormat, code: Code) -> str:
    """One sentence on the first bytes of an input that was read as `given` and searched for `code`."""
    values = np.frombuffer(head, np.uint8)
    if not values.any():
        return "the samples are all zeros"
    if np.array_equal(values[8:], values[:-8]) and len(values) > 64:
        return "the samples are constant"
    # Recordings often open on silence, which says nothing of their format.
    start = int(np.argmax(values != 0)) // 8 * 8
    likely = list(_likely_formats(values[start : start + _LOOKED_AT]))
    for form in likely:
        if form != given and holds_marker(code, _symbols(head, form, _SEARCHED)):
            return f"these are {_DESCRIPTIONS[form.name]}: use --input-format {form.name}"
    for form in sorted(likely, key=lambda form: form != given):
        symbols = _symbols(head[start : start + form.size_of(_SEARCHED_FOR_PRESETS)], form, _SEARCHED_FOR_PRESETS)
        for name in preset_data():
            if (preset := Code.preset(name)) != code and holds_marker(preset, symbols):
                return f"this is the preset {name}: use --preset {name}" + f" --input-format {form.name}" * (
                    form != given
                )
    if given not in likely:
        return f"these look like {_DESCRIPTIONS[likely[0].name]}, not {given.name}: try --input-format {likely[0].name}"
    if len(head) < given.size_of(Layout(code).marker_length + code.n):
        return "it is shorter than a marker and one layer"
    return "it may be noise, too weak, another signal, or a code that needs the same code flags as its tx"


def _symbols(data: bytes | bytearray, form: SampleFormat, most: int) -> np.ndarray:
    size = min(len(data) - len(data) % form.item_bytes, form.size_of(most))
    return form.decode(bytes(memoryview(data)[:size]))


def _likely_formats(values: np.ndarray) -> Iterator[SampleFormat]:
    """The formats that these bytes could be in, the likeliest first."""
    if values.max() <= 1:
        yield FORMATS["bits"]
        return
    words = values[: len(values) // 4 * 4].view("<u4")
    exponents = (words[words << 1 != 0] >> 23 & 0xFF).astype(int)
    # In samples of one scale the exponents lie close together and far from their limits; small integers that are
    # read as floats have them at both ends.
    if len(exponents) and 90 < np.median(exponents) < 160 and np.mean(abs(exponents - np.median(exponents)) < 8) > 0.9:
        yield from (FORMATS["f32"], FORMATS["cf32"])
        return
    pairs = values[: len(values) // 2 * 2].reshape(-1, 2)
    low, high = (np.abs(pairs[:, half].view(np.int8).astype(int)).mean() if len(pairs) else 0 for half in (0, 1))
    size = np.abs(values.view(np.int8).astype(int)).mean()
    if abs(low - high) > 0.15 * max(low, high):
        yield FORMATS["s16"]
    elif abs(size - 64) < 2 and len(np.unique(values)) > 250:
        yield from (FORMATS[name] for name in ("packed", "s8", "u8", "s16"))
    else:
        # Signed samples gather about 0 and unsigned ones about 128, but strong clean ones look alike.
        yield from (FORMATS[name] for name in (("s8", "u8") if size < 64 else ("u8", "s8")))
