"""What a simulation counts, and the confidence interval that follows."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

_TAIL = 0.025
_LARGEST = ("worst_frame_errors", "delay_layers_max")


@dataclass(frozen=True)
class Counts:
    """Totals over whole frames. All but the time add exactly, in any order."""

    frames: int = 0
    bits: int = 0
    bit_errors: int = 0
    frame_errors: int = 0  # frames with any wrong bit
    frames_lost: int = 0
    errors_in_lost_frames: int = 0
    squared_errors: int = 0  # the sum over frames of their bit errors squared
    worst_frame_errors: int = 0
    layers: int = 0
    layers_lost: int = 0
    layers_wrong_undetected: int = 0
    layers_delivered: int = 0
    delay_layers_total: int = 0
    delay_layers_max: int = 0
    iterations: float = 0.0  # a sweep is half of one
    decoder_seconds: float = 0.0

    @classmethod
    def of_layers(cls, errors: np.ndarray, lost: np.ndarray, frame_bits: int) -> "Counts":
        """From each layer's bit errors and whether it was lost, both of shape (frames, layers in a frame)."""
        by_frame, frames_lost = errors.sum(axis=1, dtype=np.int64), lost.any(axis=1)
        return cls(
            frames=len(errors),
            bits=len(errors) * frame_bits,
            bit_errors=int(by_frame.sum()),
            frame_errors=int(np.count_nonzero(by_frame)),
            frames_lost=int(frames_lost.sum()),
            errors_in_lost_frames=int(by_frame[frames_lost].sum()),
            squared_errors=int(by_frame @ by_frame),
            worst_frame_errors=int(by_frame.max()),
            layers=errors.size,
            layers_lost=int(lost.sum()),
        )

    def __add__(self, other: "Counts") -> "Counts":
        pairs = {field.name: (getattr(self, field.name), getattr(other, field.name)) for field in fields(self)}
        return Counts(**{name: max(pair) if name in _LARGEST else sum(pair) for name, pair in pairs.items()})

    def interval(self) -> tuple[float, float]:
        """A 95% interval for the BER that takes frames, not bits, as independent.

        Errors are a weighted sum of Poisson events, so each limit is a quantile of the gamma distribution with
        their mean and variance. The upper one allows for one more frame as bad as the worst seen. With no error
        at all, nothing tells how bad a frame can be: the limit is the frame error rate's, with half the bits wrong.
        """
        if not self.bit_errors:
            return 0.0, 0.5 * (1 - _TAIL ** (1 / self.frames)) if self.frames else 0.5
        total, variance = float(self.bit_errors), float(self.squared_errors)
        if self.frames > 1:
            spread = (self.frames * self.squared_errors - self.bit_errors**2) / (self.frames - 1)
            few_frames = (stdtrit(self.frames - 1, _TAIL) / ndtri(_TAIL)) ** 2
            variance = min(variance, max(spread, total) * few_frames)
        worst = self.worst_frame_errors
        low = _gamma_quantile(total, variance, _TAIL)
        high = _gamma_quantile(total + worst, variance + worst**2, 1 - _TAIL)
        return low / self.bits, min(high / self.bits, 1.0)


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(gammaincinv(mean**2 / variance, probability) * variance / mean)
