"""What a radio's input stages add to a signal and its noise: spikes, DC and overload, and a unipolar output."""

import math
from dataclasses import dataclass

import numpy as np

from bmst_stream.codes.checks import brief, real_number
from bmst_stream.errors import ParameterError

UNIPOLAR = ("hard", "soft")
_LARGEST = 1e6


@dataclass(frozen=True)
class FrontEndFaults:
    """Sizes are multiples of the signal's amplitude, and zero turns a fault off."""

    dc: complex = 0
    dc_period: float = 0  # the samples in which the DC swings to its opposite and back
    impulses: float = 0  # the share of samples that have one
    impulse_size: float = 10  # the standard deviation of each
    compress: float = 0  # the limit that samples approach smoothly
    clip: float = 0  # the limit at which they are cut off
    unipolar: str = ""  # "hard" for 0 and 1, and "soft" for the probability of a 1

    def __post_init__(self) -> None:
        real_number("the DC", abs(self.dc), 0, _LARGEST)
        real_number("the share of samples with an impulse", self.impulses, 0, 1)
        for name in ("impulse_size", "compress", "clip"):
            real_number(name.replace("_", " "), getattr(self, name), 0, _LARGEST)
        if self.unipolar not in ("", *UNIPOLAR):
            raise ParameterError(f"a unipolar output is hard or soft, not {brief(self.unipolar)}")


class FrontEnd:
    """Adds these faults to real or complex samples, in which the signal's RMS amplitude is `amplitude`.

    The limits apply to I and Q apart, as in a converter. Probabilities are true for noise of `sigma` on symbols of 1.

    >>> FrontEnd(FrontEndFaults(dc=0.5, clip=1.25)).process(np.array([-1, 1], np.float32)).tolist()
    [-0.5, 1.25]
    """

    def __init__(
        self, faults: FrontEndFaults, amplitude: float = 1.0, seed: int | None = None, sigma: float = 1.0
    ) -> None:
        self._faults, self._amplitude, self._sigma = faults, amplitude, sigma
        self._seeds = np.random.SeedSequence(seed).spawn(2)
        self.reset()

    def process(self, samples: np.ndarray) -> np.ndarray:
        faults = self._faults
        if faults.dc:
            samples = samples + self._dc(len(samples), samples.dtype)
        if faults.impulses:
            samples = samples + self._impulses(len(samples), samples.dtype)
        parts = samples.view(np.float32)
        if faults.compress:
            limit = np.float32(faults.compress * self._amplitude)
            parts = limit * np.tanh(parts / limit)
        if faults.clip:
            limit = np.float32(faults.clip * self._amplitude)
            parts = parts.clip(-limit, limit)
        if faults.unipolar == "soft":
            parts = (1 + np.tanh(parts * np.float32(self._sigma**-2))) / 2
        elif faults.unipolar:
            parts = (parts > 0).astype(np.float32)
        self._position += len(samples)
        return parts.view(samples.dtype)

    def flush(self) -> np.ndarray:
        return np.empty(0, np.float32)

    def reset(self) -> None:
        self._places, self._sizes = map(np.random.default_rng, self._seeds)
        self._position = 0

    def _dc(self, count: int, dtype: np.dtype) -> np.ndarray:
        level = np.array(self._amplitude * (self._faults.dc if dtype.kind == "c" else self._faults.dc.real), dtype)
        if not self._faults.dc_period:
            return level
        cycles = np.arange(self._position, self._position + count) / self._faults.dc_period
        return level * np.cos(2 * np.pi * cycles).astype(np.float32)

    def _impulses(self, count: int, dtype: np.dtype) -> np.ndarray:
        hit = self._places.random(count) < self._faults.impulses
        parts = 2 if dtype.kind == "c" else 1
        sigma = self._amplitude * self._faults.impulse_size / math.sqrt(parts)
        spikes = np.zeros(count, dtype)
        spikes[hit] = self._sizes.normal(0, sigma, parts * np.count_nonzero(hit)).astype(np.float32).view(dtype)
        return spikes
