"""PRBS-31, the test pattern: bit n is bit n - 28 XOR bit n - 31, and the first 31 bits are ones."""

from functools import cache

import numpy as np

PERIOD = 2**31 - 1
_NEAR, _FAR = 28, 31
_LONGEST_STRIDE = 2048
_TABLE_BITS = 18
_PLACES = np.arange(_FAR, dtype=np.uint32)


class Prbs:
    """The pattern as bytes, most significant bit first, from bit number `phase` on.

    >>> Prbs().take(8).hex()
    'fffffffe0000001c'
    """

    def __init__(self, phase: int = 0) -> None:
        self.phase = phase % PERIOD
        state = int(_advance(np.array([PERIOD], np.uint32), self.phase)[0])
        bits = [state >> place & 1 for place in reversed(range(_FAR))]
        while len(bits) < 8 * _FAR:
            bits.append(bits[-_NEAR] ^ bits[-_FAR])
        self._bytes = np.packbits(bits).tobytes()
        self._start = 0

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, which stay the next."""
        if self._start + count > len(self._bytes):
            self._extend(count)
        return self._bytes[self._start : self._start + count]

    def take(self, count: int) -> bytes:
        data = self.peek(count)
        self._start += count
        self.phase = (self.phase + 8 * count) % PERIOD
        return data

    def _extend(self, count: int) -> None:
        # Squaring the polynomial doubles both lags, so the rule also holds between bytes, and between strides of them.
        dropped = max(0, min(self._start, len(self._bytes) - _FAR * _LONGEST_STRIDE))
        known = len(self._bytes) - dropped
        self._start -= dropped
        data = np.empty(self._start + count + _NEAR * _LONGEST_STRIDE, np.uint8)
        data[:known] = np.frombuffer(self._bytes, np.uint8, offset=dropped)
        while known < len(data):
            stride = 1 << (known // _FAR).bit_length() - 1
            size = min(_NEAR * stride, len(data) - known)
            near, far = data[known - _NEAR * stride :], data[known - _FAR * stride :]
            np.bitwise_xor(near[:size], far[:size], out=data[known : known + size])
            known += size
        self._bytes = data.tobytes()


def obeys_rule(data: np.ndarray) -> np.ndarray:
    """For each byte from the fifth on, whether it and the bit before it follow from the 31 bits before those."""
    older, newer = data[:-4], data[1:-3]
    foretold = (older * np.uint8(16) | newer >> 4) ^ (older * np.uint8(2) | newer >> 7)
    return (data[4:] == foretold) & ((data[3:-1] ^ older >> 4 ^ older >> 7) & 1 == 0)


def phase_of(data: bytes) -> int:
    """The bit number at which the pattern shows the first 31 bits of `data`, which are not all zeros.

    >>> phase_of(Prbs(1_234_567_890).take(4))
    1234567890
    """
    # Baby steps and giant steps: one of the giant steps from here lands among the pattern's first states.
    states = np.array([int.from_bytes(data[:4], "big") >> 1], np.uint32)
    for power in range(_TABLE_BITS, _FAR):
        states = np.concatenate([states, _apply(_leap(power), states)])
    table, phases = _first_states()
    places = np.minimum(np.searchsorted(table, states), len(table) - 1)
    steps = int(np.flatnonzero(table[places] == states)[0])
    return (int(phases[places[steps]]) - (steps << _TABLE_BITS)) % PERIOD


@cache
def _first_states() -> tuple[np.ndarray, np.ndarray]:
    count = 1 << _TABLE_BITS
    bits = np.unpackbits(np.frombuffer(Prbs().take(count // 8 + 4), np.uint8))
    states: np.ndarray = np.zeros(count, np.uint32)
    for place in range(_FAR):
        states = states << 1 | bits[place : place + count]
    phases = np.argsort(states)
    return states[phases], phases


@cache
def _leap(power: int) -> np.ndarray:
    """The linear map that moves a 31-bit state on by 2**power bits, as the image of each of its bits."""
    if power:
        return _apply(_leap(power - 1), _leap(power - 1))
    units = np.uint32(1) << _PLACES
    return (units << 1 & PERIOD | (units >> _NEAR - 1 ^ units >> _FAR - 1) & 1).astype(np.uint32)


def _apply(images: np.ndarray, states: np.ndarray) -> np.ndarray:
    return np.bitwise_xor.reduce((states >> _PLACES[:, None] & 1) * images[:, None], axis=0)


def _advance(states: np.ndarray, steps: int) -> np.ndarray:
    for power in range(steps.bit_length()):
        if steps >> power & 1:
            states = _apply(_leap(power), states)
    return states
