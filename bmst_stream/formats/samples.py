"""Raw sample formats: symbols as bytes, and back."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bmst_stream.errors import ParameterError

_FILLED = 126 / 128  # of the range: a sample at its very end would look clipped


@dataclass(frozen=True)
class SampleFormat:
    """How samples are stored. In arrays, uint8 means hard bits, and any other type soft symbols."""

    name: str
    component: np.dtype  # of a real sample, or of half a complex one
    complex: bool = False
    hard: bool = False
    packed: bool = False
    middle: float | None = None  # of unsigned samples, if it is not halfway up their range
    bounded: bool = False  # floats that must stay between -1 and 1

    @cached_property
    def item_bytes(self) -> int:
        return self.component.itemsize * (2 if self.complex else 1)

    @cached_property
    def symbols_per_item(self) -> int:
        return 8 if self.packed else 1

    @cached_property
    def full_scale(self) -> float:
        return 1.0 if self.hard or self.component.kind == "f" else 2.0 ** (8 * self.component.itemsize - 1)

    def size_of(self, symbols: int) -> int:
        return -(-symbols // self.symbols_per_item) * self.item_bytes

    def unit(self, sigma: float = 0.0, peak: float = 1.0, *, fill: bool = False) -> float:
        """The number that stands for amplitude 1, in a signal of this peak with noise of this size.

        It is a fixed one unless that would clip. With `fill`, as a radio wants it, it is the largest that does not,
        and floats stay between -1 and 1.
        """
        if self.hard or (self.component.kind == "f" and not (self.bounded or fill)):
            return 1.0
        narrow = self.component.itemsize == 1
        if fill:
            return _FILLED * self.full_scale / (peak + (6 if narrow else 8) * sigma)
        headroom = 4.0 if narrow else 8.0
        return self.full_scale / max(headroom, peak + headroom * sigma)

    def decode(self, data: bytes | memoryview) -> np.ndarray:
        """Symbols, at the scale they were stored at, from whole items."""
        values = np.frombuffer(data, self.component)
        if self.hard:
            return np.unpackbits(values) if self.packed else values & 1
        if self.component.kind == "u":
            values = self._centred(values)
        if values.dtype != np.float32 and (self.complex or self.component.kind == "f" or not self.component.isnative):
            with np.errstate(over="ignore", invalid="ignore"):
                values = values.astype(np.float32, copy=False)
        values = values if values.flags.aligned else values.copy()
        return values.view(np.complex64) if self.complex else values

    def encode(self, symbols: np.ndarray, unit: float) -> memoryview:
        """Bytes from hard bits, or from soft symbols of amplitude 1. Packed bits are padded with zeros."""
        if symbols.dtype.kind == "c" and not self.complex:
            raise ParameterError(f"complex samples cannot be written as {self.name}: use cf32, cs16, cs8 or cu8")
        if self.hard:
            bits = symbols if symbols.dtype == np.uint8 else (symbols > 0).view(np.uint8)
            return _bytes_of(np.packbits(bits) if self.packed else bits)
        if symbols.dtype == np.uint8:
            symbols = symbols * np.float32(2) - np.float32(1)
        values = np.ascontiguousarray(symbols, np.complex64 if self.complex else np.float32).view(np.float32)
        if self.component.kind == "f":
            return _bytes_of((values if unit == 1 else values * np.float32(unit)).astype(self.component, copy=False))
        return _bytes_of(self._quantise(values, unit))

    @cached_property
    def _span(self) -> tuple[float, float]:
        """The integer type's value for zero, and how far it reaches either way."""
        top = int(np.iinfo(self.component).max)
        middle = (self.middle or top / 2) if self.component.kind == "u" else 0
        return middle, top - middle

    def _centred(self, values: np.ndarray) -> np.ndarray:
        if not (self.complex and self.component == np.uint8):
            return np.subtract(values, self._span[0], dtype=np.float32)
        from bmst_stream.kernels.formats.centre import centre  # late, as `ber` needs no numba

        centre(values, float(self._span[0]), centred := np.empty(len(values), np.float32))
        return centred

    def _quantise(self, values: np.ndarray, unit: float) -> np.ndarray:
        if self.component == np.int16 and values.flags.carray:
            from bmst_stream.kernels.formats.quantise import quantise  # late, as `ber` needs no numba

            quantise(values, float(unit), samples := np.empty(len(values), np.int16))
            return samples
        middle, reach = self._span
        # Clipping first keeps huge values from overflowing; it lets NaN through, which the largest value then shows.
        scaled = values.clip(np.float32(-reach / unit), np.float32(reach / unit))
        if math.isnan(np.maximum.reduce(scaled, initial=0)):
            scaled[np.isnan(scaled)] = 0
        scaled *= unit
        if middle:
            scaled += middle
        return np.rint(scaled, out=scaled).astype(self.component)


class Samples24(SampleFormat):
    """Integers of three bytes, as in WAV files, read as the upper three of a `component` of four."""

    @cached_property
    def item_bytes(self) -> int:
        return 6 if self.complex else 3

    def decode(self, data: bytes | memoryview) -> np.ndarray:
        narrow = np.frombuffer(data, np.uint8).reshape(-1, 3)
        wide = np.zeros((len(narrow), 4), np.uint8)
        wide[:, slice(0, 3) if self.component.byteorder == ">" else slice(1, 4)] = narrow
        return super().decode(wide.reshape(-1).data)


def _bytes_of(values: np.ndarray) -> memoryview:
    return np.ascontiguousarray(values).view(np.uint8).data


FORMATS = {
    form.name: form
    for form in (
        SampleFormat("f32", np.dtype("<f4")),
        SampleFormat("cf32", np.dtype("<f4"), complex=True),
        SampleFormat("f64", np.dtype("<f8")),
        SampleFormat("s16", np.dtype("<i2")),
        SampleFormat("s8", np.dtype("i1")),
        SampleFormat("u8", np.dtype("u1")),
        SampleFormat("cs16", np.dtype("<i2"), complex=True),
        SampleFormat("cs8", np.dtype("i1"), complex=True),
        SampleFormat("cu8", np.dtype("u1"), complex=True),
        SampleFormat("bits", np.dtype("u1"), hard=True),
        SampleFormat("packed", np.dtype("u1"), hard=True, packed=True),
    )
}
