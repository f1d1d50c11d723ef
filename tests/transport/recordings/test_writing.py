import json
import os
import resource
import signal
import tarfile
import wave
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code, Prbs
from bmst_stream.transport.recordings import archive
from bmst_stream.transport.recordings.writing import RecordingWriter
from bmst_stream.transport.writing.in_place import PatchableFile
from tests.support.running import last_report, messages_in, save_messages, until

sigmffile = pytest.importorskip("sigmf.sigmffile")


def samples_in(name):
    """As other programs count them."""
    if name.endswith(".wav"):
        with wave.open(name) as file:
            return file.getnframes()
    return len(sigmffile.fromfile(name, skip_checksum=True))


def assert_all_decodes(cli, name, size):
    cli(f"rx -i {name} -o copy --report rx.jsonl", 1)
    whole = last_report("rx.jsonl")["lost_ranges"] or [[len(Path("copy").read_bytes())]]
    assert whole[0][0] > 0.9 * size / 2 / 8 * 0.474
    assert Path("copy").read_bytes()[: whole[0][0]] == Prbs().take(whole[0][0])


@pytest.mark.parametrize(("name", "stop"), [("a.sigmf", signal.SIGINT), ("a.wav", signal.SIGTERM)])
def test_an_interrupt_keeps_every_sample(cli, start, name, stop):
    process = start(f"tx --test-bits 1e10 --rate 2M --output-format s16 -o {name}")
    until(lambda: os.path.exists(name) and os.path.getsize(name) > 2e6)
    process.send_signal(stop)
    assert process.outcome().status == 130
    assert 0 < os.path.getsize(name) - 2 * samples_in(name) < 40_000
    assert_all_decodes(cli, name, os.path.getsize(name))
    assert not [other for other in os.listdir() if other.startswith(".")]


@pytest.mark.parametrize("name", ["a.sigmf", "a.wav", "a.sigmf-data"])
def test_a_full_disk_keeps_every_sample_that_fitted(cli, name):
    cli("tx --test-bits 2e6 -o signal", 0)
    limits, size = resource.getrlimit(resource.RLIMIT_FSIZE), 3_000_320
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        outcome = cli(f"channel -q --ebn0 3 --seed 1 -i signal --output-format s16 -o {name}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.refused(f"{name}: File too large")
    assert 0 <= size - 2 * samples_in(name) < 40_000
    assert_all_decodes(cli, name, size)


def test_an_archive_beyond_8_gib(cli, monkeypatch):
    size = 9 << 30  # a hole, which takes no room
    monkeypatch.setattr(PatchableFile, "written", property(lambda _: size))
    cli("tx --test-bits 8 -o a.sigmf", 0)
    with tarfile.open("a.sigmf") as tar:
        data = tar.getmember("a/a.sigmf-data")
        assert data.offset_data + data.size == size
        assert np.frombuffer(tar.extractfile(data).read(400), "<f4").std() == pytest.approx(1, abs=0.1)


def test_an_archive_that_was_cut_short_still_opens(cli):
    cli("tx --test-bits 1e6 --output-format s16 -o a.sigmf", 0)
    os.truncate("a.sigmf", 3_000_000)
    assert_all_decodes(cli, "a.sigmf", 3_000_000)


def test_an_archive_whose_writer_was_killed_keeps_every_sample(cli, monkeypatch):
    monkeypatch.setattr(RecordingWriter, "close", lambda _: None)
    cli("tx --test-bits 1e6 --output-format s16 -o a.sigmf", 0)
    cli("rx -i a.sigmf -o copy", 0)
    assert Path("copy").read_bytes() == Prbs().take(125_000)


@pytest.fixture
def holes(cli):
    """A signal in messages that lacks the first 200 symbols of each but the first."""
    cli("tx --test-bits 1e6 -o whole", 0)
    first, *others, end = messages_in("whole")
    cut = [m | {"position": m["position"] + 200, "count": m["count"] - 200, "data": m["data"][25:]} for m in others]
    save_messages("signal", [first, *cut, end])
    return [message["position"] for message in cut]


@pytest.mark.parametrize(("name", "room"), [("a.sigmf-meta", 0), ("a.sigmf", 1 << 15), ("a.sigmf", 1024)])
def test_gaps_are_recorded_and_cost_nothing(cli, holes, monkeypatch, name, room):
    monkeypatch.setattr(archive, "_METADATA_ROOM", room)
    cli(f"channel --ebn0 4 --seed 1 -i signal -o {name}", 1)
    recording = sigmffile.fromfile(name)
    recording.validate()
    expected = [(0, 0)] + [(index - 200 * number, index) for number, index in enumerate(holes, 1)]
    assert [(one["core:sample_start"], one["core:global_index"]) for one in recording.get_captures()] == expected
    cli(f"rx -i {name} -o copy --report rx.jsonl", 0)
    assert Path("copy").read_bytes() == Prbs().take(125_000)
    assert last_report("rx.jsonl")["gaps"] == len(holes) > 5


@pytest.mark.parametrize("output", ["a.cf32", "a.wav"])
def test_gaps_that_an_output_cannot_show_are_told(cli, holes, output):
    said = cli(f"channel --ebn0 4 -i signal -o {output}", 1).err
    assert said.count(f"{output} cannot show where {200 * len(holes)} samples are missing") == 1


@pytest.mark.parametrize(("flags", "version"), [("", "1.0.0"), ("--spread 4", "2.0.0"), ("--modulation qpsk", "2.0.0")])
def test_version_2_is_written_only_when_needed_and_a_reader_of_version_1_refuses_it(cli, flags, version):
    cli(f"tx --test-bits 800 {flags} -o a.sigmf-meta", 0)
    fields = json.loads(Path("a.sigmf-meta").read_text())["global"]
    assert fields["core:extensions"][0]["version"] == version
    assert (fields["bmst:code"].keys() == Code().describe().keys()) == (version == "1.0.0")
    cli("rx -i a.sigmf-meta -o copy", 0)
    assert Path("copy").read_bytes() == Prbs().take(100)
