"""The Eb/N0 at which a simulated curve reaches a BER, also where that lies below its last lost frame.

One lost frame holds some 50,000 errors, so at 1e-5 the waterfall has one in 5e9 bits. It is therefore fitted: each
window fails with probability Q(b (Eb/N0 - a)), where a lies near the EXIT analysis's waterfall threshold.
The floor, which is the errors in all other frames, is interpolated.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr, ndtri

from bmst_stream import Code
from bmst_stream.analysis import LdpcCode, Point
from bmst_stream.analysis.theory.thresholds import waterfall_db

_DRAWS = 1000
_ANCHOR_DB = 0.03  # how far a lies from the threshold in fits that leave it free
_waterfall_db = cache(waterfall_db)
_FEWEST_FLOOR_ERRORS = 10


class Required(NamedTuple):
    ebn0_db: float
    draws: np.ndarray  # from the estimate's sampling distribution, if the model holds

    def __str__(self) -> str:
        low, high = np.percentile(self.draws, [2.5, 97.5])
        return f"{self.ebn0_db:.2f} ({low:.2f} to {high:.2f})"

    def __sub__(self, other: "Required") -> "Required":
        return Required(self.ebn0_db - other.ebn0_db, self.draws - other.draws[::-1])


def required_ebn0(points: list[Point], target_ber: float) -> Required | None:
    """None if the points do not settle it."""
    points = sorted(points, key=lambda point: point.ebn0_db)
    if sum(0 < point.counts.frames_lost < point.counts.frames for point in points) < 2:
        return None
    random = np.random.default_rng(0)
    grid = np.arange(points[0].ebn0_db - 0.2, points[-1].ebn0_db + 1, 0.001)
    curves = _waterfall(points, grid, random) + _floor(points, grid, random)
    crossings = np.where((curves <= target_ber).any(axis=1), grid[np.argmax(curves <= target_ber, axis=1)], grid[-1])
    return Required(crossings[0], crossings[1:]) if crossings[0] < grid[-1] else None


def _waterfall(points: list[Point], grid: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The BER from lost frames: the best fit in row 0, and draws in the others."""
    code, windows = points[0].experiment.code, points[0].experiment.code.length
    ensemble = replace(code, lifting=64) if isinstance(code, LdpcCode) else Code(code.basic, 64, code.memory, windows)
    threshold = _waterfall_db(ensemble, points[0].experiment.delay)
    levels, frames, lost, errors = np.transpose(
        [(p.ebn0_db, p.counts.frames, p.counts.frames_lost, p.counts.errors_in_lost_frames) for p in points]
    )
    centre = np.average(levels, weights=lost)
    inputs = np.column_stack([np.ones(len(levels)), levels - centre])
    anchor = np.array([1, threshold - centre]) / _ANCHOR_DB

    def surprise(line: np.ndarray) -> float:
        log_kept = np.minimum(windows * log_ndtr(inputs @ line), -1e-300)
        return (anchor @ line / line[1]) ** 2 / 2 - lost @ np.log(-np.expm1(log_kept)) - (frames - lost) @ log_kept

    line = minimize(surprise, [-ndtri(0.3 / windows), 8], method="Nelder-Mead").x
    margins = np.clip(inputs @ line, -6, 8)
    log_kept = windows * log_ndtr(margins)
    slopes = windows * np.exp(-(margins**2) / 2) / (np.sqrt(2 * np.pi) * ndtr(margins))
    fisher = inputs.T * (frames * slopes**2 * np.exp(log_kept) / -np.expm1(log_kept)) @ inputs
    fisher += np.outer(anchor, anchor) / line[1] ** 2
    lines = np.vstack([line, random.multivariate_normal(line, np.linalg.inv(fisher), _DRAWS)])
    # Where most frames fail they fail early, so only the other points tell what a rare failure costs.
    rare = lost < frames / 2 if lost[lost < frames / 2].any() else lost > 0
    cost = errors[rare].sum() / lost[rare].sum() / points[0].experiment.frame_bits
    return cost * -np.expm1(windows * log_ndtr(lines[:, :1] + lines[:, 1:] * (grid - centre)))


def _floor(points: list[Point], grid: np.ndarray, random: np.random.Generator) -> np.ndarray:
    rows = [
        (p.ebn0_db, errors, (p.counts.frames - p.counts.frames_lost) * p.experiment.frame_bits)
        for p in points
        if (errors := p.counts.bit_errors - p.counts.errors_in_lost_frames) >= _FEWEST_FLOOR_ERRORS
    ]
    # A block has no later window to spoil: its few errors outside lost frames are the waterfall's fringe, not a floor.
    if not rows or points[0].experiment.code.length == 1:
        return np.zeros(len(grid))
    levels, errors, bits = np.transpose(rows)
    noise = np.vstack([np.zeros(len(rows)), random.standard_normal((_DRAWS, len(rows)))]) / np.sqrt(errors)
    # Beyond its last point the floor is taken to fall as BPSK does at that BER.
    beyond = np.log(errors[-1] / bits[-1]) * (10 ** (np.maximum(grid - levels[-1], 0) / 10) - 1)
    return np.exp([np.interp(grid, levels, logs) + beyond for logs in np.log(errors / bits) + noise])
