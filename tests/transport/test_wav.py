import shutil
import struct
import subprocess
import wave
from pathlib import Path

import pytest
from scipy.io import wavfile

from bmst_stream import Prbs
from bmst_stream.formats import wav
from bmst_stream.formats.samples import FORMATS
from bmst_stream.transport.writing.in_place import PatchableFile

DATA = Prbs().take(2000)
needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def layout(encoding=1, channels=1, bits=16):
    width = channels * bits // 8
    return chunk(b"fmt ", struct.pack("<HHIIHH", encoding, channels, 8000, 8000 * width, width, bits))


def riff(*chunks, size=None, kind=b"RIFF"):
    return chunk(kind, b"WAVE" + b"".join(chunks), size)


@pytest.fixture
def samples(cli):
    cli("tx --test-bits 16000 -o signal", 0)
    cli("channel --ebn0 3 --seed 1 -i signal --output-format s16 -o raw", 0)
    return Path("raw").read_bytes()


def through_a_pipe(cli, line, name):
    with subprocess.Popen(["cat", name], stdout=subprocess.PIPE) as cat:
        return cli(f"{line} -i /dev/fd/{cat.stdout.fileno()}", 0)


@needs_sox
@pytest.mark.parametrize("channels", ["", "remix 1v0.6 1v-0.8"])
@pytest.mark.parametrize("form", ["-b 8", "-b 24", "-b 32", "-e float", "-e float -b 64", "-B", "-B -b 24"])
def test_what_sox_writes(cli, samples, form, channels):
    subprocess.run(f"sox -D -V1 -t s16 -r 8k -c 1 raw {form} -t wav any.name {channels}", shell=True, check=True)
    cli("rx -i any.name -o copy", 0)
    assert Path("copy").read_bytes() == DATA


@pytest.mark.parametrize(
    "build",
    [
        lambda body: riff(chunk(b"odd ", b"abc"), layout(), chunk(b"data", body), chunk(b"LIST", b"INFO" * 9)),
        lambda body: riff(layout(), chunk(b"data", body, 0), size=36),
        lambda body: riff(layout(), chunk(b"data", body, 0), size=0xFFFFFFFF),
        lambda body: riff(layout(), chunk(b"data", body, 1000), size=1036),
        lambda body: riff(layout(), chunk(b"data", body, 0x7FFFF000), size=0x7FFFF024),
        lambda body: riff(layout(), chunk(b"data", body, 0xFFFFFFFF), size=0xFFFFFFFF),
        lambda body: riff(
            chunk(b"ds64", struct.pack("<QQQI", len(body) + 84, len(body), 0, 0)),
            *(layout(), chunk(b"data", body, 0xFFFFFFFF), chunk(b"auxi", b"1234")),
            size=0xFFFFFFFF,
            kind=b"RF64",
        ),
    ],
    ids=["extra chunks", "no length", "no length on a pipe", "stale length", "sox's pipe", "ffmpeg's pipe", "RF64"],
)
def test_exactly_the_samples_are_read_whatever_the_lengths_say(cli, samples, build):
    Path("a.wav").write_bytes(build(samples))
    line = "channel -q --esn0 100 --output-format s16 -o same"
    for run in (lambda: cli(f"{line} -i a.wav", 0), lambda: through_a_pipe(cli, line, "a.wav")):
        assert not run().err
        assert len(Path("same").read_bytes()) == len(samples)
    through_a_pipe(cli, "rx -o copy", "a.wav")
    assert Path("copy").read_bytes() == DATA


@pytest.mark.parametrize("form", ["wav", *wav.WRITTEN_FORMATS])
def test_written_files_carry_their_settings_and_others_read_them(cli, form):
    cli("tx --test-bits 16000 --preset low-latency --spread 4 --sample-rate 9600 -o clean.WAV", 0)
    cli(f"channel --ebn0 4 --seed 1 -i clean.WAV --output-format {form} -o a.wav --report report", 0)
    cli("rx -i a.wav -o copy", 0)
    assert Path("copy").read_bytes() == DATA
    with pytest.warns(wavfile.WavFileWarning, match="not understood"):
        rate, values = wavfile.read("a.wav")
    with wave.open("clean.WAV") as clean:
        assert (rate, len(values), values.ndim) == (9600, clean.getnframes(), 2 if form[0] == "c" else 1)
    assert values.dtype.kind != "f" or 0.3 < abs(values).max() < 1


def test_a_file_beyond_4_gib_becomes_rf64(cli, monkeypatch):
    size = 5 << 30  # a hole, which takes no room
    monkeypatch.setattr(PatchableFile, "written", property(lambda _: size))
    cli("tx --test-bits 8 -o a.wav", 0)
    with open("a.wav", "rb") as file:
        header = wav.read_header(file.read)
        assert (header.form, header.data_bytes, header.bytes_after) == (FORMATS["s16"], size - file.tell(), 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"RIFF", "not a usable WAV file: it ends before"),
        (b"just some text", "does not start with a WAV header"),
        (riff(chunk(b"data", bytes(99))), "does not give its format"),
        (riff(layout(channels=4), chunk(b"data", bytes(99))), "4 channels"),
        (riff(layout(encoding=7, bits=8), chunk(b"data", bytes(99))), "not plain integers or floats"),
        (riff(chunk(b"LIST", b"", 1 << 31)), "limit"),
        (riff(layout(), chunk(b"bmst", b'{"version": 3}'), chunk(b"data", bytes(99))), "version"),
        (riff(layout(), chunk(b"bmst", b'{"spread": "a"}'), chunk(b"data", bytes(99))), "spread"),
        (riff(layout(), chunk(b"data", b"")), "is empty"),
    ],
)
def test_bad_files(cli, content, cause):
    Path("a.wav").write_bytes(content)
    assert cli("rx -q -i a.wav -o copy").refused(cause)


def test_formats_that_cannot_be(cli):
    cli("tx --test-bits 8 -o a.wav", 0)
    assert cli("rx -i a.wav --input-format cu8 -o copy").refused("drop --input-format")
    assert cli("tx --test-bits 8 --output-format wav -o ipc://socket").refused("files and pipes")
