"""A BMST code, as a small frozen value."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from bmst_stream.codes.basic import MAX_BASIC_LENGTH, BasicCode
from bmst_stream.codes.checks import brief, real_number, whole_number
from bmst_stream.codes.matrix import MatrixCode
from bmst_stream.codes.names import parse_basic
from bmst_stream.codes.presets import PresetData, find_preset, preset_data
from bmst_stream.codes.words import WordCode, basic_for_rate
from bmst_stream.errors import ParameterError

MAX_LAYER_BITS = 1 << 20
MAX_MEMORY = 63
MAX_LENGTH = 1 << 24
MAX_TAPS = 1 << 22  # n (m + 1)
QUASI_CYCLIC, RANDOM = "quasi-cyclic", "random"
SMALLEST_BLOCK = 64


@dataclass(frozen=True)
class Code:
    """B = `order` words of a basic code in each layer, superposed on the next m = `memory` layers.

    A frame is L = `length` layers and m tail layers, so the rate is L k / ((L + m) n).
    `interleaver` is quasi-cyclic where the order is a multiple of 64, and random otherwise, unless given.
    `superposition` is the fraction of each earlier layer that is superposed.

    >>> code = Code(basic="R[2,1]", order=1536, memory=8, length=392)
    >>> code.k, code.n, code.rate, code == Code.preset("default")
    (1536, 3072, 0.49, True)
    """

    basic: str | BasicCode = "R[2,1]"
    order: int = 1536
    memory: int = 8
    length: int = 392
    interleaver: str | None = None
    seed: int = 0
    superposition: float = 1.0

    def __post_init__(self) -> None:
        order = whole_number("order", self.order, 1, MAX_LAYER_BITS)
        settled = {
            "basic": _settle_basic(self.basic),
            "order": order,
            "memory": whole_number("memory", self.memory, 0, MAX_MEMORY),
            "length": whole_number("length", self.length, 1, MAX_LENGTH),
            "interleaver": _settle_interleaver(self.interleaver, order),
            "seed": whole_number("the code's seed", self.seed, 0, (1 << 64) - 1),
            "superposition": round(real_number("superposition", self.superposition, 0.001, 1), 6),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if self.n > MAX_LAYER_BITS:
            raise ParameterError(f"order {order} gives layers of {self.n} coded bits; the limit is {MAX_LAYER_BITS}")
        if (taps := self.n * (self.memory + 1)) > MAX_TAPS:
            raise ParameterError(f"this order and memory give n (m + 1) = {taps}; the limit is {MAX_TAPS}")

    @property
    def basic_code(self) -> BasicCode:
        return parse_basic(self.basic) if isinstance(self.basic, str) else self.basic

    @property
    def k(self) -> int:
        """Bits into a layer."""
        return self.order * self.basic_code.k

    @property
    def n(self) -> int:
        """Bits out of a layer."""
        return self.order * self.basic_code.n

    @property
    def rate(self) -> float:
        """The bare code's rate, tail included."""
        return self.length * self.k / ((self.length + self.memory) * self.n)

    @property
    def default_delay(self) -> int:
        """The delay that decoders use unless told: a preset's own, else just beyond the memory."""
        preset = _presets_by_code().get(self) if isinstance(self.basic, str) else None
        return preset.delay if preset else max(self.memory + 1, min(2 * self.memory + 1, 9))

    @property
    def default_spread(self) -> int:
        """The spread that the link uses unless told: a preset's own, else none."""
        preset = _presets_by_code().get(self) if isinstance(self.basic, str) else None
        return preset.spread if preset else 0

    @classmethod
    def preset(cls, name: str) -> "Code":
        return _code_of(find_preset(name))

    def describe(self) -> dict[str, Any]:
        """The code as plain data, for messages and metadata."""
        if not isinstance(self.basic, str):
            raise ParameterError("a basic code written in Python has no description that another program could read")
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_description(cls, description: Any) -> "Code":
        names = {field.name for field in fields(cls)}
        if not isinstance(description, Mapping) or set(description) != names:
            raise ParameterError(f"a code's description has the keys {', '.join(sorted(names))}, and no others")
        if not isinstance(description["basic"], str):
            raise ParameterError("a code's description must name its basic code")
        return cls(**description)

    @classmethod
    def from_options(cls, preset: str | None = None, code_rate: str | None = None, **changes: Any) -> "Code":
        """A preset, the default one unless named, with each of its fields that is not None in `changes` replaced."""
        changes = {name: value for name, value in changes.items() if value is not None}
        if code_rate is not None:
            if "basic" in changes:
                raise ParameterError("give either a basic code or a code rate, not both")
            changes["basic"] = basic_for_rate(code_rate)
        changes.setdefault("interleaver", None)
        return replace(cls.preset("default" if preset is None else preset), **changes)


def _code_of(preset: PresetData) -> Code:
    return Code(**preset.code)


@cache
def _presets_by_code() -> dict[Code, PresetData]:
    return {_code_of(preset): preset for preset in preset_data().values()}


def _settle_basic(basic: Any) -> str | BasicCode:
    if isinstance(basic, str):
        return parse_basic(basic).name
    if isinstance(basic, WordCode | MatrixCode):
        return basic.name
    if isinstance(basic, np.ndarray | list | tuple):
        return MatrixCode(basic).name
    if not isinstance(basic, BasicCode) or isinstance(basic, type):
        raise ParameterError(
            f"basic must be a name, a generator matrix, or an object with n, k, encode and decode, not {brief(basic)}"
        )
    n = whole_number("the basic code's n", basic.n, 1, MAX_BASIC_LENGTH)
    zero_word = np.asarray(basic.encode(np.zeros((1, whole_number("the basic code's k", basic.k, 1, n)), np.uint8)))
    if zero_word.shape != (1, n) or zero_word.any():
        raise ParameterError("the basic code's encode must turn zeros of shape (words, k) into zeros of (words, n)")
    return basic


def _settle_interleaver(kind: Any, order: int) -> str:
    fits = order % SMALLEST_BLOCK == 0
    if kind is None:
        return QUASI_CYCLIC if fits else RANDOM
    if not isinstance(kind, str) or kind.lower() not in (QUASI_CYCLIC, RANDOM):
        raise ParameterError(f"the interleaver is {QUASI_CYCLIC} or {RANDOM}, not {brief(kind)}")
    if kind.lower() == QUASI_CYCLIC and not fits:
        raise ParameterError(f"{QUASI_CYCLIC} interleavers need an order that {SMALLEST_BLOCK} divides, not {order}")
    return kind.lower()
