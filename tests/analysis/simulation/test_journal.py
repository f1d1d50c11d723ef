import json
import shutil
from pathlib import Path

import pytest

from bmst_stream import Code, ParameterError, Waveform
from bmst_stream.analysis import Air, Experiment, read_points
from bmst_stream.analysis.simulation import journal
from tests.analysis.simulation.test_montecarlo import SMALL, UNCODED, sweep, timeless

SAMPLE = Path(__file__).parents[1] / "saved-v1.jsonl"
SAMPLED = Experiment(Code(order=64, memory=1, length=10), bare=True, delay=2, algorithm="exact", seed=5)
LINK_SAMPLES = {
    "saved-v1-link.jsonl": Experiment(SMALL),
    "saved-v2.jsonl": Experiment(SMALL, spread=4, air=Air(Waveform(1000, 2500, "8psk"), carrier_offset=30, dc=0.5j)),
}


def test_an_interrupted_run_resumes_to_the_same_counts(tmp_path):
    def interrupt(point):
        if point.stop is None and point.counts.frames >= 2 * UNCODED.batch_frames:
            raise KeyboardInterrupt

    path, seen = tmp_path / "points.jsonl", []
    with pytest.raises(KeyboardInterrupt):
        sweep(UNCODED, 4.0, 9e6, save=path, watch=interrupt)
    assert json.loads(path.read_text())["stop"] == "interrupted"
    resumed = sweep(UNCODED, 4.0, 9e6, save=path, watch=seen.append)
    assert seen[0].counts.frames == 2 * UNCODED.batch_frames
    assert timeless(resumed) == timeless(sweep(UNCODED, 4.0, 9e6))


def test_a_finished_point_is_read_back_or_extended_as_if_run_at_once(tmp_path):
    path, experiment = tmp_path / "points.jsonl", Experiment(SMALL)
    first = sweep(experiment, 2.0, 2.5e6, save=path)
    assert sweep(experiment, 2.0, 2.5e6, save=path) == first  # even the time: nothing ran again
    assert timeless(sweep(experiment, 2.0, 5e6, save=path)) == timeless(sweep(experiment, 2.0, 5e6))
    assert len(path.read_text().splitlines()) == 1


def test_other_experiments_share_the_file_and_never_mix(tmp_path):
    path = tmp_path / "points.jsonl"
    runs = [(UNCODED, 4.0), (UNCODED, 5.0), (Experiment(UNCODED.code, bare=True, delay=0, seed=1), 4.0)]
    errors = [sweep(*run, 1e5, save=path)[0].counts.bit_errors for run in runs]
    assert [json.loads(line)["bit_errors"] for line in path.read_text().splitlines()] == errors
    assert len(set(errors)) == 3


def test_a_link_is_not_taken_for_one_with_another_spread_signal_or_fault(tmp_path):
    airs = [Air(dc=1 - 2j, clip=3), Air(), Air("qpsk"), Air(Waveform(1, 2), max_offset=0.2), Air(Waveform(1, 2))]
    experiments = [Experiment(SMALL, spread=3), *(Experiment(SMALL, air=air) for air in airs)]
    path = tmp_path / "points.jsonl"
    points = [sweep(experiment, 4.0, 1, save=path)[0] for experiment in experiments]
    assert read_points(path) == points
    # Only the plain link is in the format that the first release reads.
    assert [json.loads(line)["format"] for line in path.read_text().splitlines()] == [2, 2, 1, 2, 2, 2]


@pytest.mark.parametrize("name", LINK_SAMPLES)
def test_the_stored_links_open_and_are_not_run_again(tmp_path, monkeypatch, name):
    path = Path(shutil.copy(SAMPLE.with_name(name), tmp_path))
    stored = json.loads(text := path.read_text())
    monkeypatch.setattr(journal, "__version__", stored["version"])
    [point] = sweep(LINK_SAMPLES[name], stored["ebn0_db"], 1, save=path)
    assert read_points(path) == [point] and point.counts.bit_errors == stored["bit_errors"] > 0
    assert path.read_text() == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_stored_sample_opens(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(journal, "__version__", "0.1.0")
    (tmp_path / "a").write_text(SAMPLE.read_text() + "\n", encoding=encoding, newline="\r\n")
    [point] = sweep(SAMPLED, 3.0, 1, save=tmp_path / "a")
    assert read_points(tmp_path / "a") == [point]
    report, stored = point.report(), json.loads(SAMPLE.read_text())
    # The interval is worked out anew, and its last digits depend on SciPy's version.
    assert report.pop("ber_interval") == pytest.approx(stored["ber_interval"], rel=1e-6)
    assert report.items() <= stored.items()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('{"format"', "my notes", "line 1: not a point saved"),
        ('"format":1', '"format":3', "format 3"),
        ('"counts":{"frames":', '"counts":{"frames":-', "damaged"),
        ('"counts":{"frames":', '"counts":{"frames":1', "do not fit"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_kept(tmp_path, monkeypatch, old, new, cause):
    monkeypatch.setattr(journal, "__version__", "0.1.0")
    path = Path(shutil.copy(SAMPLE, tmp_path))
    path.write_text(text := path.read_text().replace(old, new))
    with pytest.raises(ParameterError, match=cause):
        sweep(SAMPLED, 3.0, 1, save=path)
    assert path.read_text() == text
