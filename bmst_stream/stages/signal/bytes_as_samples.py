"""Which sample formats a run of bytes could be in, going by how its values are spread."""

from collections.abc import Iterator

import numpy as np

from bmst_stream.formats.samples import FORMATS, SampleFormat

_KINDS = {"f": "floats", "i": "samples", "u": "samples"}
# Each type, with its top bytes and some lower ones among any four.
_WIDE_INTEGERS = [("<{}4", [3], [0, 1]), (">{}4", [0], [2, 3]), ("<{}2", [1, 3], [0, 2]), (">{}2", [0, 2], [1, 3])]


def likely_formats(values: np.ndarray) -> list[SampleFormat]:
    """The likeliest first. Those that rx cannot be told to read are named as in SigMF."""
    if values.max() <= 1:
        return [FORMATS["bits"]]
    if len(values) < 64 or _is_evenly_random(values):
        return [FORMATS["packed"]]
    components = list(float_types(values))
    clean = len(np.unique(values)) < 32  # too few values to tell much by
    if clean or not components:
        components += [_integer_type(values), *(["<i2", "i1", ">i2"] if clean else [])]
    forms = [_format_of(np.dtype(component), complex) for component in components for complex in (False, True)]
    return [*dict.fromkeys(forms), FORMATS["packed"]]


def in_words(form: SampleFormat) -> str:
    """
    >>> in_words(FORMATS["cu8"]), in_words(FORMATS["f64"])
    ('complex unsigned 8-bit samples', 'real 64-bit floats')
    """
    if form.hard:
        return "packed bits" if form.packed else "0/1 bits, one a byte"
    return f"{'complex' if form.complex else 'real'} {component_in_words(form.component)}"


def advice_for(form: SampleFormat, labelled: bool) -> str:
    """How to make rx read this format. A `labelled` file states another one itself."""
    if labelled:
        return "the format that the file states is wrong"
    if form.name in FORMATS:
        return f"use --input-format {form.name}"
    # Little-endian values that are read from their last byte on have their top bytes in just the same places.
    doubt = "unless the input merely starts within a sample, " if form.component.byteorder == ">" else ""
    return f"{doubt}convert them, or describe them in SigMF as {form.name}"


def component_in_words(component: np.dtype) -> str:
    order = "big-endian " if component.byteorder == ">" else ""
    sign = {"i": "signed ", "u": "unsigned "}.get(component.kind, "")
    return f"{order}{sign}{8 * component.itemsize}-bit {_KINDS[component.kind]}"


def float_types(values: np.ndarray) -> Iterator[str]:
    """In samples of one scale, the exponents lie close together and far from their limits."""
    for component in ("<f8", ">f8", "<f4", ">f4"):
        numbers = values[: len(values) // 8 * 8].view(component)
        with np.errstate(invalid="ignore"):
            exponents = np.log2(np.abs(numbers[numbers != 0]))
        if len(exponents) and np.isfinite(exponents).mean() > 0.9:
            middle = np.median(exponents[np.isfinite(exponents)])
            if abs(middle) < 36 and np.mean(abs(exponents - middle) < 6) > 0.9:
                yield component


def _integer_type(values: np.ndarray) -> str:
    """A wide sample's lower bytes are evenly spread, or else its top byte holds little but the sign."""
    lanes = values[: len(values) // 4 * 4].reshape(-1, 4).T
    sizes = np.abs(lanes.view(np.int8).astype(int)).mean(axis=1)
    counts = np.array([np.bincount(lane >> 4, minlength=16) for lane in lanes])
    ripple = counts.std(axis=1) / counts.mean(axis=1)
    for pattern, top, lower in _WIDE_INTEGERS:
        small = (sizes[top] < 1.5).all() and (sizes[lower] > 4).all()
        if small or ripple[lower].max() < min(0.15, ripple[top].min() / 3):
            return pattern.format("i" if small else _signedness(lanes[top].ravel()))
    if not sizes[[0, 2]].any():  # a clean signal of a round amplitude
        return "<i2"
    return f"{_signedness(values)}1"


def _signedness(top_bytes: np.ndarray) -> str:
    """Clipped samples pile up at both ends of their range. Others are denser at its middle than at its ends."""
    counts = np.bincount(top_bytes, minlength=256)
    if min(counts[127], counts[128] + counts[129]) > 20 + 3 * counts[[125, 131]].max():
        return "i"
    if min(counts[0] + counts[1], counts[255]) > 20 + 3 * counts[[3, 253]].max():
        return "u"
    near_0, near_128 = counts[2:16].sum() + counts[240:254].sum(), counts[112:126].sum() + counts[130:144].sum()
    if max(near_0, near_128) > 20:
        return "i" if near_0 > near_128 else "u"
    return "i" if np.abs(top_bytes.view(np.int8).astype(int)).mean() < 64 else "u"


def _is_evenly_random(values: np.ndarray) -> bool:
    counts = np.bincount(values, minlength=256)
    return len(values) > 2048 and bool(np.sum((counts - counts.mean()) ** 2 / counts.mean()) < 400)


def _format_of(component: np.dtype, complex: bool) -> SampleFormat:
    for form in FORMATS.values():
        if (form.component, form.complex, form.hard) == (component, complex, False):
            return form
    order = "_be" if component.byteorder == ">" else "_le"
    return SampleFormat(f"{'c' if complex else 'r'}{component.kind}{8 * component.itemsize}{order}", component, complex)
