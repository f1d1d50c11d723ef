"""The last raw samples, kept to be looked at."""

import numpy as np

_LEAST_KEPT = 4096


class RecentSamples:
    """A ring of the input as it came, real or complex."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._ring = np.empty(0, np.complex64)
        self._end = self._count = 0

    def add(self, samples: np.ndarray, wanted: int) -> None:
        """Only the last `wanted` need be kept, which spares the copying while nobody will ask for more."""
        if self._ring.dtype != samples.dtype or not len(self._ring):
            self._ring, self._count = np.empty(self._capacity, samples.dtype), 0
        if len(samples) > (wanted := min(max(wanted, _LEAST_KEPT), self._capacity)):
            samples, self._end, self._count = samples[-wanted:], 0, 0
        fitting = min(len(samples), self._capacity - self._end)
        self._ring[self._end : self._end + fitting] = samples[:fitting]
        self._ring[: len(samples) - fitting] = samples[fitting:]
        self._end = (self._end + len(samples)) % self._capacity
        self._count = min(self._count + len(samples), self._capacity)

    def last(self, count: int) -> np.ndarray:
        start = self._end - min(count, self._count)
        return self._ring[start : self._end] if start >= 0 else np.append(self._ring[start:], self._ring[: self._end])
