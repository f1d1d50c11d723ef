"""Finds frame markers at any offset, sign, phase and scale."""

from typing import NamedTuple

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.kernels.link.marker import Match, weigh
from bmst_stream.kernels.link.search import screen
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.tape import Tape

# In standard deviations of the correlation with noise. A marker gives about 11.5 where the code just works.
_SCREEN = {1: 5.5, 2: 5.9}  # on signs alone, for real and for complex samples
_ACCEPT = 8.0
_POSITIONS_AT_ONCE = 1 << 14


class Marker(NamedTuple):
    position: int
    is_tail: bool
    phase: complex  # of magnitude 1; -1 for an inverted real signal
    clipped: np.ndarray | None  # of hard or clipped samples: each one's projection on the symbol that was sent


class MarkerFinder:
    def __init__(self, layout: Layout) -> None:
        self._length = layout.marker_length
        self._match = Match(length=self._length, symbols=2.0 * layout.markers - 1, agreement=self._length)
        self._words = np.packbits(layout.markers, axis=1, bitorder="little").view(np.int64)
        self._signs = np.zeros((3, (_POSITIONS_AT_ONCE + self._length) // 64), np.int64)
        self._signs[2, :64] = np.arange(64)

    def find(self, tape: Tape, position: int, limit: int) -> tuple[Marker | None, int]:
        """The first marker that starts from `position` up to `limit`, and where to look next."""
        least = _SCREEN[tape.parts] ** 2 * self._length
        while (count := min(min(tape.end - self._length + 1, limit) - position, _POSITIONS_AT_ONCE)) > 0:
            passed = screen(tape.floats, position - tape.start, count, tape.parts, self._words, least, self._signs)
            position += passed
            if passed < count:
                marker, position = self.at(tape, position), position + 1
                if marker:
                    return marker, position
        return None, position

    def at(self, tape: Tape, position: int, accept: float = _ACCEPT) -> Marker | None:
        match = self._match
        if weigh(match.address, tape.address_of(position), tape.parts) < accept:
            return None
        clipped = match.agreement.copy() if match.clipped else None
        return Marker(position, bool(match.is_tail), complex(match.cosine, match.sine), clipped)


def holds_marker(code: Code, symbols: np.ndarray) -> bool:
    """Whether either marker of this code lies anywhere in the symbols."""
    tape = Tape(len(symbols))
    if np.iscomplexobj(symbols):
        tape.make_complex()
    with np.errstate(over="ignore", invalid="ignore"):
        tape.append(symbols)
        return MarkerFinder(Layout(code)).find(tape, 0, tape.end)[0] is not None
