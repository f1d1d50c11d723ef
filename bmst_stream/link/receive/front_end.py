"""Sets up the demapper for a frame, from what its marker showed."""

import math
from statistics import NormalDist

import numpy as np

from bmst_stream.kernels.link.demap import Demapper
from bmst_stream.kernels.link.estimate import LANES, SEGMENT, SHAPE_STEPS, Estimator
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.sync import Marker

# The signal's share of the power, A^2 / (A^2 + sigma^2), from none to 30 dB above the noise.
_SHARES = np.r_[np.linspace(0, 0.96, SHAPE_STEPS - 4), 0.98, 0.99, 0.996, 0.999]
_LARGEST_FACTOR = 40.0
_MARKER_MEMORY = 0.9


def _shape(share: float) -> float:
    """The mean of |y|, for y Gaussian about root `share` and of power 1."""
    amplitude, sigma = math.sqrt(share), math.sqrt(1 - share)
    folded = sigma * math.sqrt(2 / math.pi) * math.exp(-share / (2 * (1 - share)))
    return folded + amplitude * math.erf(amplitude / sigma / math.sqrt(2))


_SHAPES = np.array([_shape(share) for share in _SHARES])


class FrontEnd:
    def __init__(self, layout: Layout, sigma: float | None) -> None:
        code, self._rate = layout.code, layout.rate
        # The signal's share at which a Gaussian channel's capacity equals the rate.
        least_share = 1 - 2 ** (-2 * code.rate)
        self._least_llr = 2 * least_share / (1 - least_share)
        self._clipped_errors = self._clipped_symbols = 0.0
        segments = code.n // SEGMENT + 1
        estimator = Estimator(
            shapes=_SHAPES,
            factors=2 * np.sqrt(_SHARES) / (1 - _SHARES),
            least_shape=_shape(least_share),
            memory=128 * layout.marker_length,
            fixed_gain=0 if sigma is None else 2 / sigma**2,
            counts=segments,
            sums=segments,
            squares=segments,
            gains=segments,
            octaves=320,
        )
        self.state = Demapper(
            estimator=estimator,
            n=code.n,
            memory=code.memory,
            marker_length=layout.marker_length,
            tail_marker=2.0 * layout.markers[1] - 1,
            scrambler=layout.scrambler.bits,
            scrambler_step=layout.scrambler.step,
            scrambler_period=layout.scrambler.period,
            lane_numbers=np.arange(LANES),
        )

    @property
    def ebn0_db(self) -> float | None:
        """Over about the last million samples; for hard or clipped ones, from the errors in recent markers."""
        estimator = self.state.estimator
        if not estimator.reported_weight:
            return None
        if self._clipped_errors >= 1:
            snr = NormalDist().inv_cdf(self._clipped_errors / self._clipped_symbols) ** 2
        else:
            share = float(np.interp(estimator.reported_shape, _SHAPES, _SHARES))
            snr = share / (1 - share)
        return 10 * math.log10(max(snr / (2 * self._rate), 0.01))

    def start(self, marker: Marker, parts: int, position: int, length: int) -> None:
        """Expect a frame's first layer at `position`. Nothing carries over, since the sender may have changed."""
        state = self.state
        state.parts, state.cosine, state.sine = parts, marker.phase.real, marker.phase.imag
        state.position, state.length = position, length
        state.index = state.in_tail = state.tail_seen = state.done = 0
        state.estimator.weight = state.estimator.shape = 0
        state.estimator.ceiling = self._ceiling(marker.clipped)

    def _ceiling(self, agreement: np.ndarray | None) -> float:
        """Hard or clipped samples look clean however many are wrong, so trust them only as the marker bears out."""
        if agreement is None:
            self._clipped_errors = self._clipped_symbols = 0.0
            return _LARGEST_FACTOR
        sizes = np.abs(agreement[agreement != 0])
        errors, most = int(np.count_nonzero(agreement < 0)), self._least_llr + 2
        self._clipped_errors = _MARKER_MEMORY * self._clipped_errors + errors
        self._clipped_symbols = _MARKER_MEMORY * self._clipped_symbols + len(sizes)
        if not errors:
            return most
        factors = np.linspace(1.1 * self._least_llr, most, 16)
        expected = (1 / (1 + np.exp(np.outer(factors, sizes / math.sqrt(np.mean(sizes**2)))))).sum(axis=1)
        return float(np.interp(-errors, -expected, factors))
