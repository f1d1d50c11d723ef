"""The samples that the receiver may still need."""

from typing import Any

import numpy as np

_SPARE = 256  # kernels read whole vectors, beyond the last sample


class Tape:
    """Samples `start` to `end` of an endless input, as float32, or as complex64 once any is complex."""

    def __init__(self, capacity: int) -> None:
        self.start = self.end = 0
        self.parts = 1
        self._allocate(capacity, np.float32)

    def append(self, samples: np.ndarray) -> bool:
        """False, with nothing done, if there is no room."""
        at, count = self.end - self.start, len(samples)
        if at + count > self._capacity:
            return False
        self._samples[at : at + count] = samples
        self.end += count
        return True

    def make_room(self, count: int, keep_from: int) -> None:
        keep_from = min(max(keep_from, self.start), self.end)
        kept = self.view(keep_from, self.end)
        if 3 * len(kept) // 2 + count > self._capacity:
            self._allocate(2 * len(kept) + count, kept.dtype)
        self._samples[: len(kept)] = kept
        self.start = keep_from

    def make_complex(self) -> None:
        kept = self.view(self.start, self.end)
        self._allocate(self._capacity, np.complex64)
        self._samples[: len(kept)] = kept
        self.parts = 2

    def jump(self, count: int) -> None:
        """Forget everything, and go on `count` samples later."""
        self.start = self.end = self.end + count

    def view(self, start: int, end: int) -> np.ndarray:
        return self._samples[start - self.start : end - self.start]

    def address_of(self, position: int) -> int:
        return self.address + 4 * self.parts * (position - self.start)

    def padded(self, start: int, end: int, floor: int) -> np.ndarray:
        """A copy for the kernels, as floats, with zeros before `floor` and beyond the input's end."""
        copy = np.zeros(end - start + _SPARE, self._samples.dtype)
        first, last = max(start, floor, self.start), min(end, self.end)
        if first < last:
            copy[first - start : last - start] = self.view(first, last)
        return copy.view(np.float32)

    @property
    def floats(self) -> np.ndarray:
        return self._samples.view(np.float32) if self.parts == 2 else self._samples

    def _allocate(self, capacity: int, dtype: type | np.dtype) -> None:
        self._capacity = capacity
        self._samples = np.zeros(capacity + _SPARE, dtype)
        self.address = self._samples.ctypes.data

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, address=state["_samples"].ctypes.data)
