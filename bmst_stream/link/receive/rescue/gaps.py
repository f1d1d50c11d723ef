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
from bmst_stream.errors import ParameterError
from bmst_stream.kernels.coding.window import STATUS
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.buffer import SampleBuffer
from bmst_stream.link.receive.events import DecodedLayer

MAX_HELD_SYMBOLS = 1 << 25  # of a longer frame, only the end is kept
_MOST_ROUNDS = 4
_MOST_GUESSES = {"fast": 512, "exact": 4}
_CHANCE = 6.0  # standard deviations of the agreement with unrelated layers
_TIED_SHARE = 0.7

Layers = dict[int, DecodedLayer]  # by their number in the frame


class Placement(NamedTuple):
    """Where a frame lies, counted back from its tail marker."""

    llrs: SampleBuffer
    floor: int  # symbols before this count as erased
    sign: int
    tail: int
    length: int


class GapDecoder:
    """Decodes runs of a frame's layers, in either direction, between layers that are known."""

    def __init__(self, layout: Layout, delay: int, algorithm: str) -> None:
        code = layout.code
        self._layout, self._n, self._memory = layout, code.n, code.memory
        # The whole frame is at hand, so a longer window costs no latency.
        with contextlib.suppress(ParameterError):
            delay = settle_delay(code, max(2 * delay, code.memory))
        self._windows = {step: window_decoder(code, delay, algorithm, True, backward=step < 0) for step in (1, -1)}
        self._encoder = FrameEncoder(code)
        self._scrambler_signs = 1 - 2 * layout.scrambler.bits.astype(np.float32)
        self._most_guesses = _MOST_GUESSES[algorithm]

    def first_fitting(self, guesses: Iterable[Placement]) -> Placement | None:
        """The first of these guesses under which the frame's last layer decodes."""
        for guess in islice(guesses, self._most_guesses):
            layers: Layers = {}
            self._decode(guess, layers, 0, guess.length, step=-1, most=1)
            if any(layer.verified for layer in layers.values()):
                return guess
        return None

    def improve(self, place: Placement, layers: Layers, first: int) -> bool:
        """Decode from layer `first` on, given the m before it if they are known. Says whether any more are verified."""
        first = max(first, place.length - MAX_HELD_SYMBOLS // self._n)
        gaps, verified = list(self._gaps(layers, first, place.length)), _count_verified(layers)
        for turn in range(2 * _MOST_ROUNDS):
            for start, end in gaps:
                self._decode(place, layers, start, end, step=1 if turn & 1 else -1, most=end - start)
            gaps, before = list(self._gaps(layers, first, place.length)), gaps
            if not gaps or (turn and gaps == before):
                break
        return _count_verified(layers) > verified

    def untied(self, place: Placement, layers: Layers, first: int) -> set[int]:
        """The layers from `first` on that the signal does not show to be of the same frame as the layer before.

        The m received layers from number t on each carry both t - 1 and t. If these two were not sent together,
        none of those agrees with what is encoded again from them.
        """
        memory = self._memory
        first = max(first, place.length - MAX_HELD_SYMBOLS // self._n, 1)
        sent = self._encoded(layers, range(first - memory, place.length + memory), place.length)
        agreements = [
            _agreement(bits, self._llrs(place, at)) for at, bits in enumerate(islice(sent, memory, None), first)
        ]
        # Unrelated layers agree in part too, where their data is alike, so a tie must be about as good as any.
        least = _TIED_SHARE * max(agreements, default=0)
        return {
            first + at for at in range(place.length - first) if max(agreements[at : at + memory], default=0) <= least
        }

    def _gaps(self, layers: Layers, first: int, length: int) -> Iterator[tuple[int, int]]:
        """Runs of layers that are not verified, joined where fewer than m verified ones lie between."""
        missing = [number for number in range(first, length) if number not in layers or not layers[number].verified]
        breaks = [at for at in range(1, len(missing)) if missing[at] - missing[at - 1] > self._memory]
        for start, end in zip([0, *breaks], [*breaks, len(missing)], strict=True):
            if start < end:
                yield missing[start], missing[end - 1] + 1

    def _decode(self, place: Placement, layers: Layers, start: int, end: int, step: int, most: int) -> None:
        window, n = self._windows[step], self._n
        number = start if step > 0 else end - 1
        window.start(end - start, number, step)
        known = self._known_part(layers, start, end, place.length)
        for received in range(start, end + self._memory)[::step]:
            window.llrs[:n] = self._llrs(place, received)
            if received in known:
                window.llrs[:n] *= known[received]
            window.advance(1, False)
            for bits in window.produced_rows():
                status = int(bits[STATUS])
                if number not in layers or status < layers[number].status:
                    delay = place.length + self._memory - 1 - number
                    position = place.tail - (place.length - number) * n
                    layers[number] = DecodedLayer(number, bits.tobytes(), status, delay, position)
                number += step
            if window.failed or window.state.target >= most:
                return

    def _llrs(self, place: Placement, number: int) -> np.ndarray:
        """A received layer, descrambled."""
        marker = self._layout.marker_length if number >= place.length else 0
        llrs = place.llrs.symbols(place.tail + (number - place.length) * self._n + marker, self._n, place.floor)
        scrambler = self._layout.scrambler
        start = number * scrambler.step % scrambler.period
        llrs *= self._scrambler_signs[start : start + self._n]
        return llrs if place.sign > 0 else -llrs

    def _known_part(self, layers: Layers, start: int, end: int, length: int) -> dict[int, np.ndarray]:
        """For the received layers at both ends of a gap: the signs that cancel the verified layers beyond it."""
        memory = self._memory
        signs: dict[int, np.ndarray] = {}
        for known, affected in ((start - memory, start), (end, end)):
            edge = {at: layers[at] for at in range(known, known + memory) if at in layers and layers[at].verified}
            if edge:
                coded = list(self._encoded(edge, range(known, affected + memory), length))
                for number in range(affected, affected + memory):
                    signs[number] = signs.get(number, 1) * (1 - 2 * coded[number - known].astype(np.float32))
        return signs

    def _encoded(self, layers: Layers, numbers: range, length: int) -> Iterator[np.ndarray]:
        """What would be sent for these numbers, with zeros for every layer that is not given."""
        size = -(-self._layout.code.k // 8)
        self._encoder.restart()
        for number in numbers:
            bits = layers[number].bits if number in layers and number < length else bytes(size)
            coded = np.empty(self._n, np.uint8)
            self._encoder.encode(np.frombuffer(bits, np.uint8, size)[None], coded)
            yield coded


def _count_verified(layers: Layers) -> int:
    return sum(layer.verified for layer in layers.values())


def _agreement(bits: np.ndarray, llrs: np.ndarray) -> float:
    """Signs that agree less those that do not, as a share of all that are not erased. Zero if chance could give it."""
    ones, zeros = llrs > 0, llrs < 0
    votes = int(np.count_nonzero(ones | zeros))
    lead = 2 * int(np.count_nonzero(np.where(bits, ones, zeros))) - votes
    return lead / votes if lead > _CHANCE * votes**0.5 else 0.0
