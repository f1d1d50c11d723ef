"""Finds frame markers at any offset, sign, phase and scale."""

from typing import NamedTuple

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.kernels.link.marker import Match, correlate
from bmst_stream.kernels.link.search import SIGN_WORD, SignSearch, correlate_signs, correlate_spread_signs
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.buffer import SampleBuffer

# In standard deviations of the correlation with noise. A marker gives about 11.5 where the code just works.
_CANDIDATE = {1: 5.5, 2: 5.9}  # on signs alone, for real and for complex samples
ANYWHERE, WHERE_DUE = 8.0, 6.0
_POSITIONS_AT_ONCE = 1 << 14
_SPREAD_POSITIONS_AT_ONCE = 1 << 12
_SURE_LLR = 4.0  # so that the strong symbols of a fading signal do not drown the others


class Marker(NamedTuple):
    """A start marker or a tail marker, as it was received."""

    position: int
    is_tail: bool
    phase: complex  # of magnitude 1; -1 for an inverted real signal
    errors: int  # symbols of the wrong sign


class MarkerFinder:
    """Looks for candidates by the signs of the samples, which is quick, and confirms each on their values."""

    def __init__(self, layout: Layout) -> None:
        self._length = length = layout.marker_length
        symbols = 2 * layout.markers.astype(int) - 1
        self._match = Match(length=length, symbols=symbols, centred=2 * length)
        self._at_once = _SPREAD_POSITIONS_AT_ONCE if layout.spread else _POSITIONS_AT_ONCE
        self._search = SignSearch(
            length=length,
            words=np.packbits(layout.markers, axis=1, bitorder="little").view(np.int64),
            stride=(self._at_once + length) // SIGN_WORD,
            sign_words=2 * (self._at_once + length) // SIGN_WORD,
            lane_numbers=np.arange(SIGN_WORD),
            symbols=symbols,
            branch_delays=layout.branch_delays,
            signs=self._at_once + length,
            totals=self._at_once,
        )

    def find(self, buffer: SampleBuffer, position: int, limit: int, ending: bool) -> tuple[Marker | None, int]:
        """The first marker that starts from `position` up to `limit`, and where to look next."""
        least = _CANDIDATE[buffer.components] ** 2 * self._length
        while (count := self._searchable(buffer, position, limit, ending)) > 0:
            samples = buffer.address_of(position)
            if buffer.reach:
                passed = correlate_spread_signs.call(self._search.address, samples, count, least)
            else:
                passed = correlate_signs.call(self._search.address, samples, count, buffer.components, least)
            position += passed
            if passed < count:
                marker, position = self.at(buffer, position), position + 1
                if marker:
                    return marker, position
        return None, position

    def at(self, buffer: SampleBuffer, position: int, threshold: float = ANYWHERE) -> Marker | None:
        match, samples = self._match, buffer.address_of(position)
        if buffer.holds_llrs:
            llrs = buffer.symbols(position, self._length).clip(-_SURE_LLR, _SURE_LLR)
            samples = llrs.ctypes.data
        if correlate(match.address, samples, buffer.components) < threshold:
            return None
        return Marker(position, bool(match.is_tail), complex(match.cosine, match.sine), match.errors)

    def _searchable(self, buffer: SampleBuffer, position: int, limit: int, ending: bool) -> int:
        """Signs are taken a word at a time, so a part of a word must wait, or the result would depend on the cuts."""
        count = buffer.ready - self._length - position
        if ending or buffer.reach:
            count += 1
        else:
            count -= count % SIGN_WORD
        return min(count, limit - position, self._at_once)


def first_marker(layout: Layout, symbols: np.ndarray) -> Marker | None:
    """The first marker of either kind that lies wholly in the symbols."""
    is_complex = np.iscomplexobj(symbols)
    with np.errstate(over="ignore", invalid="ignore"):
        if is_complex and layout.spread:
            return first_marker(layout, symbols.real) or first_marker(layout, symbols.imag)
        buffer = SampleBuffer(len(symbols), layout.branch_delays)
        if is_complex:
            buffer.make_complex()
        # The search for a spread marker takes LLRs, and signs will do for those.
        buffer.holds_llrs = bool(buffer.reach)
        buffer.append(np.sign(symbols.astype(np.float32)) if buffer.reach else symbols)
        return MarkerFinder(layout).find(buffer, 0, buffer.end, ending=True)[0]


def holds_marker(code: Code, symbols: np.ndarray, spread: int | None = None) -> bool:
    return first_marker(Layout(code, spread), symbols) is not None
