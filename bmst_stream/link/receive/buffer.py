"""The samples that the receiver may still need."""

from typing import Any

import numpy as np

_SPARE = 256  # kernels read whole vectors, beyond the last sample


class SampleBuffer:
    """Samples `start` to `end` of an endless input, as float32, or as complex64 once any is complex.

    They lie in the order of the air. With `branch_delays`, reading a layer or a marker undoes the spread: its symbol i
    lies `branch_delays[i mod 64]` further on.
    """

    def __init__(self, capacity: int, branch_delays: np.ndarray | None = None) -> None:
        self.start = self.end = 0
        self.components = 1  # floats in a sample
        self.holds_llrs = False
        self._delays = branch_delays
        self.reach = 0 if branch_delays is None else int(branch_delays.max())
        self._allocate(capacity + 4 * self.reach, np.float32)

    @property
    def ready(self) -> int:
        """Every symbol before this position has arrived, however late the spread made it."""
        return self.end - self.reach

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
        self.components = 2

    def restart_at(self, position: int) -> None:
        """Forget everything. The next sample has this position."""
        self.start = self.end = position

    def erase_beyond_end(self) -> None:
        """At the input's end, so that stale samples cannot sway a kernel's last vector."""
        self._samples[self.end - self.start :][:_SPARE] = 0

    def view(self, start: int, end: int) -> np.ndarray:
        return self._samples[start - self.start : end - self.start]

    def address_of(self, position: int) -> int:
        return self.address + 4 * self.components * (position - self.start)

    def symbols(self, position: int, count: int, floor: int = 0) -> np.ndarray:
        """A copy of a layer or a marker, with the spread undone. Zeros stand before `floor` and beyond the end."""
        first = max(floor, self.start)
        if self.reach and self._delays is not None:
            places = position + np.arange(count) + np.tile(self._delays, count // len(self._delays))
            values = self._samples.take(places - self.start, mode="clip")
            return np.where((places >= first) & (places < self.end), values, np.float32(0))
        copy = np.zeros(count, self._samples.dtype)
        first, last = max(position, first), min(position + count, self.end)
        if first < last:
            copy[first - position : last - position] = self.view(first, last)
        return copy

    def _allocate(self, capacity: int, dtype: type | np.dtype) -> None:
        self._capacity = capacity
        self._samples = np.zeros(capacity + _SPARE, dtype)
        self.address = self._samples.ctypes.data

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, address=state["_samples"].ctypes.data)
