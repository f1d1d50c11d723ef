"""What the frame follower tells the assembler. A frame is opened, gives its layers in rising order, and is closed."""

from collections.abc import Callable
from dataclasses import dataclass

from bmst_stream.kernels.coding.window import DELAY, STATUS, VERIFIED


@dataclass(slots=True)
class FrameOpened:
    """A frame was found."""

    adjacent: bool  # it starts just where the frame before it ended


@dataclass(slots=True)
class DecodedLayer:
    """One layer as the decoder left it, trailer included."""

    number: int  # its index in the frame
    bits: bytes
    status: int  # VERIFIED, DOUBTFUL or HOPELESS
    delay: int
    position: int

    @classmethod
    def of_row(cls, number: int, row: bytes, position: int) -> "DecodedLayer":
        return cls(number, row, row[STATUS], row[DELAY], position)

    @property
    def verified(self) -> bool:
        return self.status == VERIFIED


@dataclass(slots=True)
class VerifiedRun:
    """Layers in a row, all verified, as was every earlier one of their frame. They stay packed, for speed."""

    number: int  # of the first
    rows: bytes
    stride: int  # bytes from one to the next
    position: int

    @property
    def count(self) -> int:
        return len(self.rows) // self.stride

    def first(self) -> DecodedLayer:
        return DecodedLayer.of_row(self.number, self.rows[: self.stride], self.position)

    def after(self, count: int, layer_symbols: int) -> "VerifiedRun":
        rows = self.rows[count * self.stride :]
        return VerifiedRun(self.number + count, rows, self.stride, self.position + count * layer_symbols)


@dataclass(slots=True)
class FrameParted:
    """Nothing ties the layers still to come to those before: they could be a later frame's."""

    slipped: bool  # samples are known to have been lost or added in between


@dataclass(slots=True)
class FrameClosed:
    """The frame has given all that it will."""

    length: int | None  # its data layers, if its end was seen
    chained: int  # so many of its first layers were decoded each on top of the last


Event = FrameOpened | DecodedLayer | VerifiedRun | FrameParted | FrameClosed
Listener = Callable[[Event], None]
