"""Turns samples of unknown scale, offset, phase and noise into LLRs. kernels/link/gains.py defines the terms."""

import math
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from bmst_stream.kernels.link.carrier import UNKNOWN_PHASE, Carrier
from bmst_stream.kernels.link.dc_offset import DcOffset
from bmst_stream.kernels.link.estimate import Estimator, estimate_blocks
from bmst_stream.kernels.link.gains import GAUSSIAN, NOTHING, TABLE_SIZE, Gains
from bmst_stream.kernels.link.segments import LANES, SEGMENT, Segments
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.sync import Marker

# From no signal to one 30 dB above the noise.
_SHARES = np.r_[np.linspace(0, 0.96, TABLE_SIZE - 4), 0.98, 0.99, 0.996, 0.999]
_USUAL_TURN = 0.12  # radians a segment, or 0.75e-4 cycles a symbol
_MARKER_PHASE_VARIANCE = 0.01
# A block that is erased by mistake costs a spread signal next to nothing, and any other the rest of its frame.
_SILENCE_COST = {True: 5.0, False: 20.0}


@cache
def _gaussian_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each share: the shape, the mean crest of a segment, and the capacity of BPSK."""
    noise = np.linspace(-6, 6, 241)
    density = np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum()
    amplitude, sigma = np.sqrt(_SHARES)[:, None], np.sqrt(1 - _SHARES)[:, None]
    samples = amplitude + sigma * noise
    capacities = 1 - np.logaddexp(0, -2 * amplitude * samples / sigma**2) @ density / math.log(2)
    ratios = (amplitude / sigma).ravel()
    shapes = [math.sqrt(2 / math.pi) * math.exp(-(r**2) / 2) + r * math.erf(r / math.sqrt(2)) for r in ratios]
    below = np.cumsum(density) - density / 2
    all_within = (below - np.interp(-noise - 2 * amplitude / sigma, noise, below)).clip(0) ** SEGMENT
    crests = samples[:, -1] - (all_within.sum(axis=1) - 0.5) * (noise[1] - noise[0]) * sigma.ravel()
    return sigma.ravel() * shapes, crests, capacities


def _hard_llr(capacity: float) -> float:
    """Of hard decisions that have this capacity."""
    llrs = np.linspace(0, 8, 161)
    errors = 1 / (1 + np.exp(llrs))
    return float(np.interp(capacity, 1 + errors * np.log2(errors) + (1 - errors) * np.log2(1 - errors), llrs))


def _dc_offset(block: int) -> DcOffset:
    count = max(1, block // SEGMENT)
    arrays = ("kept", "sizes", "squares", "peaks", "outliers", "limits", "means", "mean_weights")
    segments = Segments(count=count, block=block, **dict.fromkeys(arrays, count))
    return DcOffset(segments=segments, levels=count, lane_numbers=np.arange(LANES))


class LlrEstimator:
    """The state of the kernels that estimate a signal, `block` samples at a time. With `sigma`, its noise is known."""

    def __init__(self, layout: Layout, sigma: float | None, block: int) -> None:
        shapes, crests, capacities = _gaussian_tables()
        rate, self._marker_length = layout.code.rate, layout.marker_length
        # The share at which a Gaussian channel's capacity equals the rate, and that at which the presets work.
        least_share = 1 - 2 ** (-2 * rate)
        working_capacity = min(rate + 0.32 * rate * (1 - rate), 0.99)
        share = float(np.interp(working_capacity, capacities, _SHARES))
        factor = 2 * math.sqrt(share) / (1 - share)
        gains = Gains(
            shares=_SHARES,
            shapes=shapes,
            crests=crests,
            least_shape=np.interp(least_share, _SHARES, shapes),
            working_shape=np.interp(share, _SHARES, shapes),
            working_factor=factor,
            hard_factor=_hard_llr(working_capacity),
            memory=128 * layout.marker_length,
            silence_cost=_SILENCE_COST[bool(layout.spread)],
            gains=block // SEGMENT + 1,
            spike_llrs=block // SEGMENT + 1,
        )
        noise = 2 * (1 - share) / max(share, 1e-3)  # of complex symbols of amplitude 1
        weakest = math.sqrt(SEGMENT / (1 + 4 * noise + 2 * noise**2))
        self.state = Estimator(
            block=block,
            components=1,
            fixed_gain=0 if sigma is None else 2 / sigma**2,
            most_among_spikes=1.25 * max(factor, 3.3),
            in_phase=_dc_offset(block),
            quadrature=_dc_offset(block),
            carrier=Carrier(weakest=weakest, unknown_frequency=(_USUAL_TURN * min(weakest**2 / 4, 1)) ** 2),
            gains=gains,
            scratch=block,
        )
        self.restart(None)

    @property
    def snr(self) -> float | None:
        """A^2 / sigma^2 over about the last million samples, if their noise is Gaussian."""
        gains = self.state.gains
        if not gains.reported_weight:
            return None
        share = float(np.interp(gains.reported_shape, gains.shapes, _SHARES))
        return share / (1 - share)

    def restart(self, marker: Marker | None) -> None:
        """Carry nothing over, since the sender may have changed. A frame's start marker gives the phase."""
        gains, carrier = self.state.gains, self.state.carrier
        gains.weight = gains.fading = gains.crest_weight = gains.crest_excess = gains.marker_factor = 0
        gains.cause, gains.noise_kind = NOTHING, GAUSSIAN
        gains.fears_spikes = gains.has_worked = False
        for offset in (self.state.in_phase, self.state.quadrature):
            offset.level = offset.leftover = offset.leftover_weight = 0
        carrier.phase = carrier.frequency = carrier.covariance = carrier.recent_square = 0
        carrier.phase_variance, carrier.frequency_variance = UNKNOWN_PHASE, carrier.unknown_frequency
        if marker:
            carrier.phase = math.atan2(marker.phase.imag, marker.phase.real)
            carrier.phase_variance = _MARKER_PHASE_VARIANCE
            most_errors = (marker.errors + 2 * math.sqrt(marker.errors) + 2) / self._marker_length
            gains.marker_factor = math.log(max(1 / most_errors - 1, 1))


def snr_of_sign_errors(share_wrong: float) -> float:
    """A^2 / sigma^2 of the Gaussian noise that turns this share of the signs."""
    return NormalDist().inv_cdf(min(share_wrong, 0.5)) ** 2


class AirEstimator:
    """Samples to LLRs in the order of the air, with no regard to frames. It holds back less than one block.

    It uses the same memory for each call, so the LLRs that it returns last only until the next.
    """

    def __init__(self, estimator: LlrEstimator) -> None:
        self._estimator, self._block = estimator, estimator.state.block
        self._held = 0  # samples, at the start of their array
        self._samples = np.empty(0, np.float32)  # it stays complex once any sample has been
        self._allocate(0, self._samples.dtype)

    def process(self, samples: np.ndarray) -> np.ndarray:
        total, turns_complex = self._held + len(samples), samples.itemsize > self._samples.itemsize
        if total > self._capacity or turns_complex:
            self._allocate(len(samples), samples.dtype if turns_complex else self._samples.dtype)
        self._samples[self._held : total] = samples
        blocks, self._held = divmod(total, self._block)
        count = total - self._held
        estimate_blocks.call(self._estimator.state.address, self._samples_address, blocks, self._llrs_address)
        self._samples[: self._held] = self._samples[count:total]
        return self._llrs[:count]

    def flush(self) -> np.ndarray:
        count = self._held
        llrs = self.process(np.full(-count % self._block, np.nan, np.float32))[:count]
        self._estimator.restart(None)
        return llrs

    def _allocate(self, count: int, dtype: np.dtype) -> None:
        held, self._capacity = self._samples[: self._held], count + self._block
        # The kernel reads and writes whole vectors, beyond the last block.
        self._samples = np.zeros(self._capacity + LANES, dtype)
        self._llrs = np.empty(self._capacity + LANES, np.float32)
        self._samples[: len(held)] = held
        self._estimator.state.components = 2 if dtype.kind == "c" else 1
        self._note_addresses()

    def _note_addresses(self) -> None:
        self._samples_address, self._llrs_address = self._samples.ctypes.data, self._llrs.ctypes.data

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._note_addresses()
