"""The link's bits as QPSK symbols for another modem, and its soft symbols back as a sequence of soft bits."""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.rescue.gaps import MAX_HELD_SYMBOLS
from bmst_stream.link.receive.sync import first_marker

_EIGHTH_TURN = math.pi / 4
_NEIGHBOURS = 2  # on each side of a marker: positions at which a wrong orientation shows half of it
_LARGEST = np.float32(1e30)  # leaves room to turn and to add
_CLOSE_ENOUGH = 4.0  # standard errors of a measured phase


def _soft(bits: np.ndarray) -> np.ndarray:
    return bits * np.float32(2) - np.float32(1) if bits.dtype == np.uint8 else bits


class QpskMapper:
    """Hard bits or soft ones to symbols: the first of each pair is I, and the second Q.

    >>> mapper = QpskMapper()
    >>> mapper.process(np.array([1, 0, 0], np.uint8)).tolist(), mapper.flush().tolist()
    ([(1-1j)], [(-1-1j)])
    """

    _odd: np.ndarray

    def __init__(self) -> None:
        self.reset()

    def process(self, bits: np.ndarray) -> np.ndarray:
        values = np.concatenate([self._odd, _soft(bits)], dtype=np.float32)
        paired, self._odd = np.split(values, [len(values) // 2 * 2])
        return paired.view(np.complex64)

    def flush(self) -> np.ndarray:
        """A bit that is left over goes with a 0."""
        return self.process(np.zeros(len(self._odd), np.uint8))

    def reset(self) -> None:
        self._odd = np.zeros(0, np.float32)


class Orientation(NamedTuple):
    """How a demodulator's symbols lie against those that were sent."""

    mirrored: bool = False
    angle: float = 0.0  # by which they are turned, once any mirroring is undone
    parity: int = 0  # of the positions at which I stands, among I and Q in turn


class _Sighting(NamedTuple):
    position: int
    strength: float
    is_tail: bool
    orientation: Orientation


class QpskResolver:
    """Soft QPSK symbols at any rotation, mirrored or not, to soft bits for a Receiver: two for each symbol.

    It takes complex symbols, or real I and Q in turn. Each of a frame's markers shows the orientation, which holds
    from there to the next. So it holds back as many bits as a marker spans, except where a frame is known to end.
    Nothing can be decoded before the first marker, so up to a frame waits for it, and takes its orientation.
    """

    _values: np.ndarray  # I and Q in turn, from position `_start` on
    _parities: tuple[int, ...]

    def __init__(self, code: Code, spread: int | None = None) -> None:
        self._layout = layout = Layout(code, spread)
        self._marker_places = np.arange(layout.marker_length) + np.resize(layout.branch_delays, layout.marker_length)
        self._held = int(self._marker_places.max()) + 1 + _NEIGHBOURS
        self._from_tail_to_end = layout.tail_symbols + layout.settings.spread_symbols
        self._most_early = min(layout.frame_symbols + layout.settings.spread_symbols, MAX_HELD_SYMBOLS)
        self.reset()

    def process(self, symbols: np.ndarray) -> np.ndarray:
        if symbols.dtype.kind == "c":
            values = np.ascontiguousarray(symbols, np.complex64).view(np.float32)
        else:
            # A recording may be cut between I and Q.
            values, self._parities = _soft(symbols), (0, 1)
        values = values.astype(np.float32).clip(-_LARGEST, _LARGEST)
        values[np.isnan(values)] = 0
        self._values = np.concatenate([self._values, values])
        return self._advance(self._end - self._held)

    def flush(self) -> np.ndarray:
        """The symbols end or break off here. The orientation is kept for any that follow."""
        settled = self._advance(self._end)
        self._take_back_early()
        return np.concatenate([settled, self._release(self._end)])

    def skip(self, count: int) -> None:
        """After `flush`: so many soft bits are missing."""
        self._start = self._searched = self._released = self._end + count
        self._values = self._values[:0]

    def reset(self) -> None:
        self.orientation, self.markers = Orientation(), 0
        self._parities = (0,)
        self._values = np.zeros(0, np.float32)
        self._start = self._searched = self._released = self._frame_end = 0
        self._early: deque[np.ndarray] = deque()  # the values before `_released`, while no marker has come
        self._early_count = 0

    @property
    def _end(self) -> int:
        return self._start + len(self._values)

    def _advance(self, limit: int) -> np.ndarray:
        """Follow the markers that start before `limit`, and give the bits whose orientation is settled."""
        pieces = []
        for sighting in self._sightings(limit):
            if not self.markers:
                self._take_back_early()
                pieces.append(self._release(sighting.position - self._most_early))
                self.orientation = sighting.orientation
            pieces.append(self._release(self._first_to_turn(sighting.position)))
            self.orientation, self.markers = sighting.orientation, self.markers + 1
            self._frame_end = sighting.position + self._from_tail_to_end if sighting.is_tail else 0
            self._searched = sighting.position + _NEIGHBOURS + 1
        self._searched = max(self._searched, limit)
        whole_symbols = self._end - (self._end - self.orientation.parity) % 2
        bits = self._release(min(self._first_to_turn(self._searched), whole_symbols))
        pieces += [bits] if self.markers else self._hold_early(bits)
        spent = max(0, min(self._searched, self._released) - 2 - self._start)
        self._values, self._start = self._values[spent:], self._start + spent
        return np.concatenate([self._values[:0], *pieces])

    def _hold_early(self, bits: np.ndarray) -> list[np.ndarray]:
        """Gives those that are too early to belong to the first marker's frame."""
        self._early.append(bits)
        self._early_count += len(bits)
        passed = []
        while self._early_count - len(self._early[0]) >= self._most_early:
            passed.append(self._early.popleft())
            self._early_count -= len(passed[-1])
        return passed

    def _take_back_early(self) -> None:
        if self._early:
            self._values = np.concatenate([*self._early, self._values[self._released - self._start :]])
            self._start = self._released = self._released - self._early_count
            self._early, self._early_count = deque(), 0

    def _first_to_turn(self, marker_position: int) -> int:
        """A frame's last bits keep its orientation, so that they need not wait for what follows them."""
        return self._frame_end if 0 < self._frame_end - marker_position <= self._held else marker_position

    def _release(self, end: int) -> np.ndarray:
        start, self._released = self._released, max(self._released, min(end, self._end))
        symbols, first = self._symbols(start, self._released, self.orientation)
        # Rounded, so that quarter turns are exact.
        upright = symbols * np.complex64(np.round(cmath.rect(1, -self.orientation.angle), 9))
        return upright.view(np.float32)[start - first : self._released - first]

    def _symbols(self, start: int, end: int, orientation: Orientation) -> tuple[np.ndarray, int]:
        """Those that hold the bits from `start` to `end`, with any mirroring undone; and the first one's position."""
        first, last = start - (start - orientation.parity) % 2, end + (end - orientation.parity) % 2
        values = np.zeros(last - first, np.float32)
        present = self._values[max(first - self._start, 0) : last - self._start]
        values[max(self._start - first, 0) :][: len(present)] = present
        if orientation.mirrored:
            values[1::2] *= -1
        return values.view(np.complex64), first

    def _sightings(self, limit: int) -> list[_Sighting]:
        """The best orientation for each marker that starts before `limit`."""
        if limit <= self._searched:
            return []
        guesses = [Orientation(mirrored, 0.0, parity) for parity in self._parities for mirrored in (False, True)]
        found = sorted(sighting for guess in guesses for sighting in self._search(guess))
        best = []
        while found and found[0].position < limit:
            rivals = [sighting for sighting in found if sighting.position <= found[0].position + _NEIGHBOURS]
            best.append(max(rivals, key=lambda sighting: sighting.strength))
            found = [sighting for sighting in found if sighting.position > best[-1].position + _NEIGHBOURS]
        return best

    def _search(self, guess: Orientation) -> Iterator[_Sighting]:
        """With Q turned onto I's axis, the bits are a BPSK signal of unknown phase, in which the link finds markers."""
        layout = self._layout
        symbols, first = self._symbols(self._searched, self._end, guess)
        bpsk = np.repeat(symbols, 2)
        bpsk.real[1::2], bpsk.imag[1::2] = symbols.imag, -symbols.real
        # The search for a spread marker takes real samples only.
        for searched in (bpsk.real, bpsk.imag) if layout.spread else (bpsk,):
            position = self._searched - first
            while marker := first_marker(layout, searched[position:]):
                position += marker.position
                sent = 2.0 * layout.markers[int(marker.is_tail)] - 1
                strength, angle = _measure(bpsk[position + self._marker_places] * sent)
                yield _Sighting(first + position, strength, marker.is_tail, guess._replace(angle=angle))
                position += 1


def _measure(agreement: np.ndarray) -> tuple[float, float]:
    """A marker's strength and angle. Demodulators settle at multiples of 45 degrees, so a near one counts as exact."""
    sizes = np.abs(agreement)
    agreement = agreement / np.maximum(sizes / (4 * np.percentile(sizes[sizes > 0], 75)), 1)
    strength, angle = cmath.polar(agreement.mean())
    error = (agreement * cmath.rect(1, -angle)).real.std() / strength / math.sqrt(len(agreement))
    nearest = round(angle / _EIGHTH_TURN) * _EIGHTH_TURN
    return strength, nearest if abs(angle - nearest) <= _CLOSE_ENOUGH * error else angle
