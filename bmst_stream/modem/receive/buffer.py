"""The samples that the demodulator may still need."""

import numpy as np


class SampleBuffer:
    """A window on an endless run of complex samples, which keep their indexes as it moves."""

    def __init__(self, start: int = 0) -> None:
        self.start = self.end = start
        self._store = np.empty(0, np.complex64)
        self._origin = start  # the index of the store's first element

    def __getitem__(self, span: slice) -> np.ndarray:
        if span.start < self.start or span.stop > self.end:
            raise IndexError(f"samples {span.start} to {span.stop} are not all within {self.start} to {self.end}")
        return self._store[span.start - self._origin : span.stop - self._origin]

    def extend(self, count: int) -> np.ndarray:
        """Room for more samples, for the caller to fill."""
        kept = self.end - self.start
        # Moving early, while little is kept, leaves the part in use small enough for the CPU's cache.
        if self.end + count - self._origin > min(len(self._store), 4 * kept + count):
            samples = self[self.start : self.end]
            if len(self._store) < 3 * kept // 2 + count:
                self._store = np.empty(2 * kept + 2 * count, np.complex64)
            self._store[:kept], self._origin = samples, self.start
        self.end += count
        return self[self.end - count : self.end]

    def forget_before(self, index: int) -> None:
        self.start = min(max(self.start, index), self.end)
