"""Decodes the rest of a failed frame backward from its tail, then closes the gap from both sides.

Read last layer first, a frame is a frame of the same code with its interleavers in reverse order. And
once the layers on both sides of a gap are cancelled from the samples, the gap is a short frame of its own.
"""

import contextlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from bmst_stream.coding.choose import settle_delay, window_decoder
from bmst_stream.coding.superposition import FrameEncoder
from bmst_stream.coding.window import WindowDecoder
from bmst_stream.errors import ParameterError
from bmst_stream.kernels.coding.window import STATUS, VERIFIED
from bmst_stream.kernels.link.demap import demap
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.assembler import Row
from bmst_stream.link.receive.front_end import FrontEnd
from bmst_stream.link.receive.sync import Marker
from bmst_stream.link.receive.tape import Tape

MAX_HELD_SYMBOLS = 1 << 25  # of a longer frame, only the end is kept
_MOST_ROUNDS = 4
_MOST_GUESSES = {"fast": 512, "exact": 4}


class Placement(NamedTuple):
    """Where a frame lies, counted back from its tail marker."""

    tape: Tape
    floor: int  # samples before this count as erased
    marker: Marker  # gives the phase
    tail: int
    length: int


def likely_lengths(estimate: int, is_exact: bool, least: int, longest: int) -> Iterator[int]:
    """Lengths to try for a frame whose samples seem to hold `estimate` data layers, the likeliest first."""
    if is_exact and estimate != longest:
        yield estimate
    yield longest
    centre = min(max(estimate, least), longest)
    for distance in range(0 if is_exact else longest):
        yield from (length for length in (centre - distance, centre + distance + 1) if least <= length < longest)


class Rescuer:
    def __init__(self, layout: Layout, delay: int, algorithm: str, sigma: float | None) -> None:
        code = layout.code
        self._layout, self._n, self._memory = layout, code.n, code.memory
        # The whole frame is at hand, so a longer window costs no latency.
        with contextlib.suppress(ParameterError):
            delay = settle_delay(code, max(2 * delay, code.memory))
        self._windows = {step: window_decoder(code, delay, algorithm, True, backward=step < 0) for step in (1, -1)}
        self._front_end = FrontEnd(layout, sigma)
        self._encoder = FrameEncoder(code)
        self._most_guesses = _MOST_GUESSES[algorithm]

    def first_fitting(self, guesses: Iterable[Placement]) -> Placement | None:
        """The first of these guesses under which the frame's last layer decodes."""
        for guess in islice(guesses, self._most_guesses):
            rows: dict[int, Row] = {}
            self._decode(guess, rows, 0, guess.length, step=-1, most=1)
            if any(row.status == VERIFIED for row in rows.values()):
                return guess
        return None

    def rescue(self, place: Placement, rows: dict[int, Row], first: int) -> None:
        """Improve `rows` from layer `first` on. It must hold the m layers before that, which are verified."""
        first = max(first, place.length - MAX_HELD_SYMBOLS // self._n)
        gaps = list(self._gaps(rows, first, place.length))
        for turn in range(2 * _MOST_ROUNDS):
            for start, end in gaps:
                self._decode(place, rows, start, end, step=1 if turn & 1 else -1, most=end - start)
            gaps, before = list(self._gaps(rows, first, place.length)), gaps
            if not gaps or (turn and gaps == before):
                return

    def _gaps(self, rows: dict[int, Row], first: int, length: int) -> Iterator[tuple[int, int]]:
        """Runs of layers that are not verified, joined where fewer than m verified ones lie between."""
        missing = [number for number in range(first, length) if number not in rows or rows[number].status != VERIFIED]
        breaks = [at for at in range(1, len(missing)) if missing[at] - missing[at - 1] > self._memory]
        for start, end in zip([0, *breaks], [*breaks, len(missing)], strict=True):
            if start < end:
                yield missing[start], missing[end - 1] + 1

    def _decode(self, place: Placement, rows: dict[int, Row], start: int, end: int, step: int, most: int) -> None:
        tape, _, marker, tail, length = place
        window, n = self._windows[step], self._n
        number = start if step > 0 else end - 1
        window.start(end - start, number, step)
        self._front_end.start(marker, tape.parts, 0, self._layout.code.length + 1)
        known = self._known_part(rows, start, end)
        for layer in range(start, end + self._memory)[::step]:
            self._demap(place, layer, window)
            if layer in known:
                window.llrs[:n] *= known[layer]
            window.advance(1, False)
            for bits in window.produced_rows():
                status = int(bits[STATUS])
                if number not in rows or status < rows[number].status:
                    delay = length + self._memory - 1 - number
                    rows[number] = Row(number, bits.tobytes(), status, delay, tail - (length - number) * n)
                number += step
            if window.failed or window.state.target >= most:
                return

    def _demap(self, place: Placement, layer: int, window: WindowDecoder) -> None:
        tape, floor, _, tail, length = place
        state = self._front_end.state
        position = tail + (layer - length) * self._n + (self._layout.marker_length if layer >= length else 0)
        state.position, state.index, state.in_tail = 0, layer, 1
        samples = tape.padded(position, position + self._n, floor)
        demap.call(state.address, samples.ctypes.data, 0, self._n, 1, window.state.address)
        state.done = 0

    def _known_part(self, rows: dict[int, Row], start: int, end: int) -> dict[int, np.ndarray]:
        """For the received layers at both ends of a gap: the signs that cancel the verified layers beyond it."""
        memory, size = self._memory, -(-self._layout.code.k // 8)
        signs: dict[int, np.ndarray] = {}
        for known, affected in ((start - memory, start), (end, end)):
            packed = np.zeros((2 * memory, size), np.uint8)
            for at in range(memory):
                if known + at in rows and rows[known + at].status == VERIFIED:
                    packed[at] = np.frombuffer(rows[known + at].bits, np.uint8, size)
            coded = np.empty((2 * memory, self._n), np.uint8)
            self._encoder.restart()
            self._encoder.encode(packed, coded.reshape(-1))
            for layer in range(affected, affected + memory):
                signs[layer] = signs.get(layer, 1) * (1 - 2 * coded[layer - known].astype(np.float32))
        return signs
