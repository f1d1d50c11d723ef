import numpy as np
import pytest
from scipy.stats import chi2

from bmst_stream.analysis.simulation.counts import Counts


def counts_of(errors, frame_bits=10**6):
    errors = np.asarray(errors)[:, None]
    return Counts.of_layers(errors, errors > 1000, frame_bits)


def test_sums_do_not_depend_on_the_cut():
    errors = [0, 5, 2000, 0, 7, 3000]
    assert counts_of(errors[:2]) + counts_of(errors[2:]) == counts_of(errors)
    assert (counts_of(errors).frames_lost, counts_of(errors).errors_in_lost_frames) == (2, 5000)


def test_three_equal_bursts_give_the_poisson_interval_of_three_events():
    low, high = counts_of([40_000] * 3 + [0] * 9997).interval()
    assert (low, high) == pytest.approx((chi2.ppf(0.025, 6) / 2 * 4e-6, chi2.ppf(0.975, 8) / 2 * 4e-6), rel=0.01)


def test_no_error_bounds_the_frames_not_the_bits():
    assert counts_of([0] * 1000).interval() == pytest.approx((0, 0.5 * 3.68 / 1000), rel=0.01)


@pytest.mark.parametrize(("frames", "chance", "floor"), [(300, 0.02, 0), (300, 0.02, 5), (30, 0, 5), (3, 0, 500)])
def test_interval_covers_the_truth_without_being_idle(frames, chance, floor):
    random, truth = np.random.default_rng(3), (chance * 50_000 + floor) / 10**6
    intervals = []
    for _ in range(400):
        bursts = (random.random(frames) < chance) * random.integers(0, 100_001, frames)
        intervals.append(counts_of(bursts + random.poisson(floor, frames)).interval())
    low, high = np.transpose(intervals)
    assert np.mean((low <= truth) & (truth <= high)) > 0.93
    assert np.median(high) < 3 * truth
    assert np.median(low) > truth / 5
