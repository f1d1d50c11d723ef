"""Counts the wrong and the lost bits of a PRBS-31 test stream."""

import math
from typing import Any

import numpy as np

from bmst_stream.errors import ParameterError
from bmst_stream.link.prbs import PERIOD, Prbs, obeys_rule, phase_of

# So many bytes that obey the pattern's rule are the pattern, or zero fill: chance gives them once in 2**96.
_PROOF = 16
_SEARCH = 4096
_PASS = 1 << 15
_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


class BerSink:
    """Locks on to PRBS-31 by itself, and compares.

    `bits` were compared, and `bit_errors` of them were wrong. `bits_lost` were never compared: zero fill, gaps
    (measured by how far the pattern jumped) and whatever came before the lock. `slips` counts the jumps. The last few
    bytes are counted by `flush()`, after which the counts run on over a new stream.

    >>> data = Prbs().take(1000)
    >>> sink = BerSink()
    >>> sink.process(data[:300] + data[400:-1] + bytes([data[-1] ^ 0b101]))
    >>> sink.flush()
    >>> sink.bits, sink.bit_errors, sink.bits_lost
    (7200, 2, 800)
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.bits = self.bit_errors = self.bits_lost = self.slips = 0
        self._stream: int | None = None
        self._begin()

    @property
    def ber(self) -> float | None:
        """None until a bit has been compared."""
        return self.bit_errors / self.bits if self.bits else None

    def report(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("bits", "bit_errors", "bits_lost", "ber", "slips")}

    def process(self, chunk: Any) -> None:
        """Take bytes, or a list of a Receiver's layers."""
        if not isinstance(chunk, list | tuple):
            self._take(_as_bytes(chunk))
            return
        for layer in chunk:
            if self._stream not in (None, layer.stream):
                self.flush()
            self._stream = layer.stream
            self.skip(max(0, layer.offset - self._offset))
            if layer.position < 0 and not layer.verified:
                self.skip(len(layer.data))
            else:
                self._take(layer.data)

    def skip(self, count: int) -> None:
        """Exactly `count` bytes are known to be missing here."""
        if count < 0:
            raise ParameterError(f"cannot skip {count} bytes")
        if count:
            self._judge(final=True)
            self._offset += count
            self._lose(count)

    def flush(self) -> None:
        self._judge(final=True)
        self._stream = None
        self._begin()

    def _begin(self) -> None:
        self.locked = False
        self._pattern = Prbs()
        self._held = b""
        self._offset = 0
        self._in_fill = False

    def _take(self, data: bytes) -> None:
        self._offset += len(data)
        for start in range(0, len(data), _PASS):
            self._held += data[start : start + _PASS]
            self._judge(final=False)

    def _judge(self, final: bool) -> None:
        while self._held:
            if self._in_fill:
                self._drop(len(self._held) - len(self._held.lstrip(b"\0")))
                self._in_fill = not self._held
            elif self.locked:
                if not self._compare(final):
                    return
            elif self._held.startswith(bytes(_PROOF)):
                self._in_fill = True
            elif final or len(self._held) >= _SEARCH:
                self._search(self._held[:_SEARCH])
            else:
                return

    def _search(self, block: bytes) -> None:
        """Lock where a transmitter would be by now, which bears many errors, or else on a clean stretch."""
        if _resembles(block, self._pattern):
            self.locked = True
            return
        data = np.frombuffer(block, np.uint8)
        starts = np.flatnonzero(_clean_stretches(data) & _any_of_four(data))
        if not len(starts):
            self._drop(len(block))
            return
        start = int(starts[0])
        self._pattern = Prbs(phase_of(block[start:]) - 8 * start)
        if not _resembles(block[:start], self._pattern):
            self._drop(start)
        self.locked = True

    def _compare(self, final: bool) -> bool:
        """Count up to the first fill or slip, and say whether there was one."""
        count = len(self._held) if final else max(0, len(self._held) - _PROOF + 1)
        expected = self._pattern.peek(len(self._held))
        departs = False
        if self._held != expected:
            data = np.frombuffer(self._held, np.uint8)
            wrong = data ^ np.frombuffer(expected, np.uint8)
            departures = np.flatnonzero(_clean_stretches(data) & _any_of_four(wrong))
            if len(departures):
                departs, count = True, int(departures[0])
            self.bit_errors += _count_ones(wrong[:count])
        self.bits += 8 * count
        self._pattern.take(count)
        self._held = self._held[count:]
        if departs:
            self._follow()
        return departs

    def _follow(self) -> None:
        if not any(self._held[:4]):
            self._in_fill = True
            return
        phase = phase_of(self._held)
        jump = (phase - self._pattern.phase) % PERIOD
        # A jump to the start is a transmitter that began again, and a jump backward is a repeat: neither loses bits.
        if phase and jump < PERIOD // 2:
            self.bits_lost += jump
        self.slips += 1
        self._pattern = Prbs(phase)

    def _drop(self, count: int) -> None:
        self._held = self._held[count:]
        self._lose(count)

    def _lose(self, count: int) -> None:
        self.bits_lost += 8 * count
        if count <= 2 * _PASS:
            self._pattern.take(count)
        else:
            self._pattern = Prbs(self._pattern.phase + 8 * count)


def _as_bytes(chunk: Any) -> bytes:
    try:
        view = memoryview(chunk)
    except TypeError:
        raise ParameterError(f"a BerSink takes bytes or a list of layers, not {type(chunk).__name__}") from None
    if view.itemsize != 1 and view.nbytes:
        raise ParameterError("a BerSink takes bytes or a list of layers, not wider numbers")
    return chunk if isinstance(chunk, bytes) else view.tobytes()


def _count_ones(data: np.ndarray) -> int:
    return int(_ONES[data[data != 0]].sum())


def _resembles(block: bytes, pattern: Prbs) -> bool:
    """Whether the block agrees with the pattern by six standard deviations more than chance."""
    data, expected = np.frombuffer(block, np.uint8), np.frombuffer(pattern.peek(len(block)), np.uint8)
    # The pattern has sparse stretches, which zeros and text would match: ones and zeros must each agree.
    ones = _count_ones(expected)
    zeros = 8 * len(block) - ones
    hits, false_hits = _count_ones(data & expected), _count_ones(data & ~expected)
    if hits == ones and not false_hits:
        return True
    return bool(ones and zeros) and hits / ones - false_hits / zeros > 3 * math.sqrt(1 / ones + 1 / zeros)


def _clean_stretches(data: np.ndarray) -> np.ndarray:
    """For each place with _PROOF bytes from it on, whether they obey the pattern's rule."""
    if len(data) < _PROOF:
        return np.zeros(0, bool)
    clean = obeys_rule(data)
    for shift in (1, 2, 4, _PROOF - 12):
        clean = clean[:-shift] & clean[shift:]
    return clean


def _any_of_four(data: np.ndarray) -> np.ndarray:
    """For the same places, whether any of the first 31 bits, which fix all the others, is set."""
    count = max(0, len(data) - _PROOF + 1)
    return (data[:count] | data[1 : count + 1] | data[2 : count + 2] | data[3 : count + 3] >> 1) != 0
