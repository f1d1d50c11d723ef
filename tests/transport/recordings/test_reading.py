import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code
from bmst_stream.link.prbs import Prbs

sigmffile = pytest.importorskip("sigmf.sigmffile")
DATA = Prbs().take(5000)
GOLDEN = Path(__file__).parents[2] / "golden"


def describe(datatype, capture=None, **fields):
    fields = {"core:datatype": datatype, "core:version": "1.0.0"} | {f"core:{key}": fields[key] for key in fields}
    captures = [{"core:sample_start": 0} | (capture or {})]
    Path("theirs.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures, "annotations": []}))


@pytest.fixture
def symbols(cli):
    cli("tx --test-bits 40000 -o signal", 0)
    cli("channel --ebn0 2.5 --seed 1 -i signal --output-format cf32 -o raw", 0)
    return np.fromfile("raw", np.complex64)


@pytest.mark.parametrize(("name", "form"), [("a.sigmf-meta", "sigmf"), ("a.sigmf-data", "s8"), ("a.sigmf", "cf32")])
def test_recordings_carry_their_code_and_the_library_reads_them(cli, name, form):
    cli("tx --test-bits 40000 --preset low-latency --output-format sigmf -o clean", 0)
    cli(f"channel --ebn0 3 --seed 1 --input-format sigmf -i clean --output-format {form} -o {name}", 0)
    cli(f"rx -i {name} -o copy", 0)
    assert Path("copy").read_bytes() == DATA
    recording, clean = sigmffile.fromfile(name), sigmffile.fromfile("clean")
    recording.validate()
    assert Code.from_description(recording.get_global_field("bmst:code")) == Code.preset("low-latency")
    assert 0.85 < np.mean(np.sign(recording[:].real) == clean[:]) < 0.95
    assert not [name for name in os.listdir() if name.startswith(".")]


def test_the_stored_sample_still_reads(cli):
    cli(f"rx -i {GOLDEN / 'messages-v1.sigmf-meta'} -o copy", 0)
    assert Path("copy").read_bytes() == DATA[:50]


@pytest.mark.parametrize(
    ("datatype", "kind", "scale", "middle"),
    [
        ("rf64_be", ">f8", 1e-3, 0),
        ("ci16_be", ">i2", 2000, 0),
        ("cu8", "u1", 25, 127.5),
        ("CI16", "<i2", 25, 0),
        ("ru16_le", "<u2", 999, 32768),
    ],
)
def test_other_programs_datatypes(cli, symbols, datatype, kind, scale, middle):
    values = (symbols * np.complex64(1j)).view(np.float32) if datatype[0] in "cC" else symbols.real
    (values * scale + middle).astype(kind).tofile("theirs.sigmf-data")
    describe(datatype)
    cli("rx -i theirs.sigmf-meta -o copy", 0)
    assert Path("copy").read_bytes() == DATA


@pytest.mark.parametrize(("offset", "origin"), [(0, 0), (5000, 10**15)])
def test_declared_gaps_are_erasures_of_known_length(cli, symbols, offset, origin):
    np.delete(symbols, [*range(20_000, 20_300), *range(60_000, 60_001)]).tofile("theirs.sigmf-data")
    describe("cf32_le", offset=offset)
    about = json.loads(Path("theirs.sigmf-meta").read_text())
    captures = [(0, 0), (20_000, 20_300), (30_000, None), (40_000, 40_300), (59_700, 60_001)]
    about["captures"] = [
        {"core:sample_start": offset + start} | ({} if index is None else {"core:global_index": origin + index})
        for start, index in captures
    ]
    Path("theirs.sigmf-meta").write_text(json.dumps(about))
    assert cli("rx -q --no-rescue -i theirs.sigmf-meta -o copy", 0).err.count("declares gaps") == 1
    assert Path("copy").read_bytes() == DATA


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_metadata_as_other_programs_write_it(cli, encoding):
    cli("tx --test-bits 40000 --preset low-latency --spread 2 --modulation qpsk -o a.sigmf-meta", 0)
    about = json.loads(Path("a.sigmf-meta").read_text().replace("qpsk", "QPSK"), parse_int=float)
    Path("a.sigmf-meta").write_text(json.dumps(about), encoding)
    cli("rx -i a.sigmf-meta -o copy", 0)
    assert Path("copy").read_bytes() == DATA


def test_a_wrong_datatype_is_blamed_on_the_file_since_no_flag_would_help(cli, symbols):
    symbols.tofile("theirs.sigmf-data")
    describe("ci16_le")
    assert cli("rx -q -i theirs.sigmf-meta -o copy").refused("complex 32-bit floats: the format that the file states")


def test_a_dataset_with_its_own_name_and_header(cli, symbols):
    Path("capture.dat").write_bytes(b"HEAD!" + symbols.tobytes() + b"END")
    describe("cf32_le", {"core:header_bytes": 5}, dataset="capture.dat", trailing_bytes=3)
    assert not cli("rx -q -i theirs.sigmf-meta -o copy", 0).err
    assert Path("copy").read_bytes() == DATA
    assert cli("rx -i theirs.sigmf-meta -o capture.dat").refused("same file")


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda: None, "No such file"),
        (lambda: Path("theirs.sigmf-meta").write_text("{"), "is not JSON"),
        (lambda: Path("theirs.sigmf-meta").write_text("[]"), "not a usable SigMF"),
        (lambda: Path("theirs.sigmf-meta").write_text('{"global": {}, "captures": []}'), "core:datatype"),
        (lambda: describe("wav"), "datatype"),
        (lambda: describe("rf8"), "not a usable SigMF"),
        (lambda: describe("cf32_le", num_channels=2), "num_channels must be the number 1, not 2"),
        (lambda: describe("cf32_le", num_channels="1"), "num_channels must be the number 1, not '1'"),
        (lambda: describe("cf32_le", dataset="../outside"), "not a usable SigMF"),
        (lambda: describe("cf32_le", trailing_bytes=-1), "trailing"),
    ],
)
def test_bad_metadata(cli, write, cause):
    Path("theirs.sigmf-data").write_bytes(bytes(80))
    write()
    assert cli("rx -i theirs.sigmf-data -o copy").refused(cause)


def test_impossible_recordings(cli, monkeypatch):
    assert cli("tx --test-bits 8 --output-format sigmf").refused("pair of files")
    assert cli("tx --test-bits 8 --output-format packed -o a.sigmf-meta").refused("no type for packed")
    cli("tx --test-bits 8 -o a.sigmf-meta", 0)
    assert cli("channel --ebn0 1 -i a.sigmf-meta -o a.sigmf-data").refused("same file")
    monkeypatch.setitem(sys.modules, "sigmf", None)
    assert cli("tx --test-bits 8 -o a.sigmf-meta").refused("pip install sigmf")
