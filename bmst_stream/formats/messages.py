"""What travels between stages. docs/specs/messages.md is the specification, and wire.py turns these into bytes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.formats.settings import Sampling
from bmst_stream.link.settings import LinkSettings

BATCH_SYMBOLS = 1 << 18  # the most in one message: half as many cost more switching, and more gain nothing
BATCH_BYTES = 1 << 16
BATCH_LAYERS = 512


@dataclass(kw_only=True)
class Message:
    """A piece of a stream, which says all that a stage needs to use it."""

    code: Code
    stream: int  # when its transmitter started, which tells one run from the next
    position: int  # of its first symbol or byte in the stream
    end: bool = False
    clock: str | None = None  # the clock that its times were read from

    @property
    def count(self) -> int:
        raise NotImplementedError


@dataclass(kw_only=True)
class Signal(Message):
    """Hard bits (uint8), soft symbols, or the modem's samples."""

    symbols: np.ndarray
    spread: int = 0
    sampling: Sampling = Sampling()
    unit: float = 1.0  # the number that stands for amplitude 1
    marks: list[int] = field(default_factory=list)  # rising positions; the coded bits from each on were due at
    due: list[int] = field(default_factory=list)  # these nanoseconds
    channel: dict[str, Any] | None = None  # what the last channel did

    @property
    def count(self) -> int:
        return len(self.symbols)

    @property
    def settings(self) -> LinkSettings:
        return LinkSettings(self.code, self.spread)

    def goes_with(self, other: "Signal") -> bool:
        """Whether the two are of one stream, with the same settings."""
        mine = (self.stream, self.code, self.spread, self.sampling)
        return mine == (other.stream, other.code, other.spread, other.sampling)

    def normalised(self) -> np.ndarray:
        if self.unit == 1 and self.symbols.dtype.kind != "i":
            return self.symbols
        with np.errstate(over="ignore", invalid="ignore"):
            return self.symbols * np.float32(1 / self.unit)


@dataclass(kw_only=True)
class Layers(Message):
    """Decoded layers that follow one another, with an entry for each in every list."""

    data: bytes = b""
    sizes: list[int] = field(default_factory=list)
    verified: list[bool] = field(default_factory=list)
    delays: list[int] = field(default_factory=list)
    due: list[int] = field(default_factory=list)  # empty where times are unknown
    waited: list[int] = field(default_factory=list)  # nanoseconds until the layer that released each was due
    decoding: int = 0  # nanoseconds in the receiver's call that released them
    ebn0_db: float | None = None  # the receiver's estimate
    intact: bool | None = None  # on the end, if known: whether everything arrived and was verified

    @property
    def count(self) -> int:
        return len(self.data)
