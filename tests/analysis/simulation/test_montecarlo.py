import math
import multiprocessing
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from bmst_stream import BmstError, Code, FallbackWarning, Layer, ParameterError
from bmst_stream.analysis import Experiment, LdpcCode, Simulator, genie_bound, plot_ber
from bmst_stream.analysis.simulation.trial_link import LinkTrial
from bmst_stream.analysis.simulation.workers import Pool
from bmst_stream.link.layout import Layout

SMALL = Code(order=512, memory=4, length=40)
UNCODED = Experiment(Code(order=1024, memory=0, length=16), bare=True, delay=0)


def sweep(experiment, ebn0_db, *limits, **options):
    with Simulator(**options) as simulator:
        return simulator.sweep(experiment, ebn0_db, *limits)


def timeless(points):
    return [replace(point.counts, decoder_seconds=0) for point in points]


def test_without_memory_the_ber_is_that_of_bpsk():
    [point] = sweep(UNCODED, 4.0, 4e6)
    assert point.ber == pytest.approx(ndtr(-math.sqrt(2 * 10**0.4)), rel=0.02)
    assert point.counts.frames == math.ceil(4e6 / (16 * 1024))
    assert point.stop == "bits"


def test_floor_of_the_bare_code_is_the_genie_bound():
    [point] = sweep(Experiment(SMALL, bare=True, delay=12), 2.0, 1e7)
    assert point.ber == pytest.approx(genie_bound(SMALL, 2.0), rel=0.12)
    assert point.counts.frames_lost == 0 < point.counts.frame_errors


def test_both_decoders_see_the_same_data_and_noise():
    # Without memory both decide by the sign of a sum, so only rounding can part them.
    fast, exact, other = (
        np.array([point.counts.bit_errors for point in sweep(replace(UNCODED, **change), range(2, 7), 1e4)])
        for change in ({}, {"algorithm": "exact"}, {"seed": 1})
    )
    assert 4 * abs(fast - exact).sum() < abs(fast - other).sum()


@pytest.mark.parametrize("options", [{}, {"known_noise": True}, {"rescue": True}, {"algorithm": "exact"}])
def test_link_is_clean_at_a_good_ebn0(options):
    [point] = sweep(Experiment(SMALL, **options), 4.0, 2e5)
    report = point.report()
    assert report["bits"] == report["frames"] * 8 * Layout(SMALL).frame_bytes
    assert report["layers"] == report["frames"] * 40
    assert report["bit_errors"] == report["layers_lost"] == report["layers_wrong_undetected"] == 0
    assert 0 < report["delay_layers_mean"] <= report["delay_layers_max"] <= report["delay"]
    assert report["esn0_db"] == pytest.approx(4.0 + 10 * math.log10(Layout(SMALL).rate), abs=1e-3)


def test_what_never_comes_out_counts_as_wrong_and_lost():
    [point] = sweep(Experiment(SMALL), -30.0, 2e5)
    assert point.ber == pytest.approx(0.5, abs=0.01)
    assert (point.counts.layers_lost, point.counts.frames_lost) == (point.counts.layers, point.counts.frames)


def test_a_wrong_verified_layer_is_caught():
    layout = Layout(SMALL)
    sent, size = np.random.default_rng(0).bytes(layout.frame_bytes), layout.layer_bytes
    edges = [0, *range(size - 8, len(sent) + 1, size)]
    layers = [
        Layer(data=sent[start:end], offset=start, verified=index != 5, delay=3, position=start, stream=0)
        for index, (start, end) in enumerate(zip(edges, edges[1:], strict=False))
    ]
    spoiled = bytes([sent[edges[2]] ^ 0b111]) + sent[edges[2] + 1 : edges[3]]
    layers[2] = Layer(data=spoiled, offset=edges[2], verified=True, delay=7, position=0, stream=0)
    counts = LinkTrial(Experiment(SMALL), SMALL, 3.0).count(sent, layers)
    assert (counts.bit_errors, counts.layers_wrong_undetected, counts.layers_lost) == (3, 1, 1)
    assert (counts.layers, counts.frames_lost, counts.delay_layers_max) == (40, 1, 7)


def test_points_stop_early_and_say_why():
    [by_errors], [by_frames] = sweep(UNCODED, 4.0, 1e12, 10), sweep(Experiment(SMALL), 0.0, 1e12, 0, 5)
    assert (by_errors.stop, by_frames.stop) == ("errors", "frames lost")
    assert by_errors.counts.frames == UNCODED.batch_frames


def test_counts_do_not_depend_on_the_workers(monkeypatch):
    monkeypatch.setattr(Pool, "alone_seconds", 0)
    runs = [(Experiment(SMALL, seed=7), [1.0, 1.5], 9e6, 0, 30), (Experiment(LdpcCode(64, length=8)), 2.5, 1e6)]
    with Simulator(jobs=2) as simulator:
        pooled = [timeless(simulator.sweep(*run)) for run in runs]
        assert len(multiprocessing.active_children()) >= 2
    assert pooled == [timeless(sweep(*run)) for run in runs]
    assert all(counts.bit_errors for run in pooled for counts in run)


def test_a_killed_worker_is_an_error_not_a_hang(monkeypatch):
    monkeypatch.setattr(Pool, "alone_seconds", 0)
    others = set(multiprocessing.active_children())

    def kill_a_worker(point):
        for worker in list(set(multiprocessing.active_children()) - others)[:1]:
            worker.kill()

    with pytest.raises(BmstError, match="process of a worker died, with status -9"):
        sweep(UNCODED, 4.0, 1e10, jobs=2, watch=kill_a_worker)


def test_search_finds_the_ebn0_of_plain_bpsk():
    with Simulator() as simulator:
        crossing = simulator.search(UNCODED, 1e-2, bits=2e6)
        assert crossing.ebn0_db == pytest.approx(4.32, abs=0.04)
        assert crossing.above.ber > 1e-2 >= crossing.below.ber
        assert crossing.below.ebn0_db - crossing.above.ebn0_db == pytest.approx(0.02)
        with pytest.raises(ParameterError, match="fewer than 1e.08 bits"):
            simulator.search(UNCODED, 1e-7, bits=1e6)


def test_fallback_warns_and_is_reported():
    with pytest.warns(FallbackWarning):
        experiment = Experiment(Code(order=100), bare=True)
    assert experiment.describe()["decoder"] == "exact"


def test_plot_shows_the_theory(tmp_path):
    plot_ber(sweep(Experiment(Code(order=512, memory=2, length=20), bare=True), [2.0, 9.0], 1e5), tmp_path / "a.svg")
    drawing = (tmp_path / "a.svg").read_text()
    assert all(label in drawing for label in ("B=512", "EXIT threshold", "genie-aided bound", "Shannon limit"))
