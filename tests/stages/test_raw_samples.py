import os
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Channel, Code, Prbs, Transmitter
from bmst_stream.formats.samples import FORMATS
from bmst_stream.link.layout import Layout
from tests.support.running import last_report, random_bytes

LAYOUT = Layout(Code())
DATA = random_bytes(3 * LAYOUT.frame_bytes + 5000)


@pytest.fixture(scope="module")
def bits():
    transmitter = Transmitter(Code())
    return np.concatenate([transmitter.process(DATA), transmitter.flush()])


@pytest.fixture(scope="module")
def recording(bits):
    return Channel(1.6, LAYOUT.rate, seed=1).process(bits)


def noise(count, seed=2):
    return np.random.default_rng(seed).standard_normal(count, np.float32)


def stored(symbols, form):
    """As other programs store them."""
    if form == "cf32":
        return ((symbols + 0.85j * noise(len(symbols), 3)) * np.exp(2.1j)).astype("<c8")
    if form == "s16":
        return np.rint(symbols * 900).astype("<i2")
    if form == "s8":
        return np.clip(np.rint(symbols * 50), -128, 127).astype("i1")
    if form == "u8":
        return np.clip(np.rint(symbols * 30 + 128), 0, 255).astype("u1")
    if form in ("bits", "packed"):
        return (np.packbits if form == "packed" else np.uint8)(symbols > 0)
    return symbols.astype("<f4")


def receive(cli, samples, status, form="f32"):
    samples.tofile("raw")
    outcome = cli(f"rx --input-format {form} -i raw -o copy --report rx.jsonl", status)
    return Path("copy").read_bytes(), last_report("rx.jsonl"), outcome.err


@pytest.mark.parametrize("form", FORMATS)
def test_each_format_passes_through_each_stage(cli, form):
    Path("file").write_bytes(DATA[:30_001])
    code = "--order 1023 --interleaver random --basic 'R[3,1]'" if form == "packed" else ""
    formats = f"--input-format {form} --output-format {form}"
    cli(f"tx {code} --output-format {form} -i file -o clean", 0)
    cli(f"channel {code} --ebn0 {5 if FORMATS[form].hard else 1.6} --seed 1 {formats} -i clean -o noisy", 0)
    cli(f"rx {code} --input-format {form} -i noisy -o copy --report rx.jsonl", 0)
    assert Path("copy").read_bytes() == DATA[:30_001]
    assert os.path.getsize("clean") == os.path.getsize("noisy")
    assert FORMATS[form].hard or last_report("rx.jsonl")["ebn0_db"] == pytest.approx(1.6, abs=0.25)


def test_tx_writes_the_transmitter_s_bits_with_positive_for_1(cli, bits):
    Path("file").write_bytes(DATA)
    signs = 2 * bits.astype(int) - 1
    expected = {"f32": signs.astype("<f4"), "cf32": signs.astype("<c8"), "s16": (4096 * signs).astype("<i2")}
    expected |= {"s8": (32 * signs).astype("i1"), "u8": (128 + 32 * signs).astype("u1")}
    expected |= {"f64": signs.astype("<f8")}
    for form in ("s16", "s8", "u8"):
        zero = np.full_like(expected[form], 128 if form == "u8" else 0)
        expected[f"c{form}"] = np.column_stack([expected[form], zero])
    for form, samples in (expected | {"bits": bits, "packed": np.packbits(bits)}).items():
        cli(f"tx --output-format {form} -i file -o raw", 0)
        assert Path("raw").read_bytes() == samples.tobytes(), form


@pytest.mark.parametrize(
    ("form", "scale", "lead_in"),
    [("f32", 0.01, 1), ("f32", -100, 777_777), ("cf32", 1, 5001), ("cf32", -0.01, 0)]
    + [("s16", -1, 12_345), ("s8", -1, 333), ("u8", 1, 100_003)],
)
def test_a_recording_of_unknown_start_scale_and_sign(cli, recording, form, scale, lead_in):
    samples = stored(np.concatenate([noise(lead_in), recording, noise(5000)]), form)
    samples = samples * np.float32(scale) if "f" in form else stored(scale * np.append(noise(lead_in), recording), form)
    assert receive(cli, samples, 0, form)[0] == DATA


@pytest.mark.parametrize("fault", ["deleted", "inserted", "inverted"])
def test_a_fault_harms_only_its_frame(cli, recording, fault):
    before, after = np.split(recording, [LAYOUT.frame_symbols + 400_000])
    rest = {"deleted": after[20_001:], "inserted": np.append(noise(20_001), after), "inverted": -after}[fault]
    np.append(before, rest).tofile("raw")
    cli("rx --no-rescue --input-format f32 -i raw -o copy --report rx.jsonl", 1)
    copy, ranges = bytearray(Path("copy").read_bytes()), last_report("rx.jsonl")["lost_ranges"]
    assert LAYOUT.frame_bytes < ranges[0][0] < ranges[-1][1] <= 2 * LAYOUT.frame_bytes
    for first, end in ranges:
        copy[first:end] = DATA[first:end]
    assert copy == DATA


def test_a_recording_that_starts_mid_stream(cli, recording):
    copy, report, said = receive(cli, recording[LAYOUT.frame_symbols - 10_000 :], 1)
    assert copy[LAYOUT.frame_bytes :] == DATA[LAYOUT.frame_bytes :]
    assert report["lost_ranges"] == [[0, LAYOUT.frame_bytes]] and str(LAYOUT.frame_bytes) in said


def test_a_file_cut_in_the_middle_of_a_sample(cli, recording):
    copy, _, said = receive(cli, recording.view(np.uint8)[: 4 * LAYOUT.frame_symbols + 100_002], 1)
    assert copy[: LAYOUT.frame_bytes] == DATA[: LAYOUT.frame_bytes]
    assert "in the middle of a sample" in said
    Path("raw").write_bytes(b"abc")
    assert cli("rx --input-format f32 -i raw -o copy").refused("less than one sample")


@pytest.mark.parametrize(
    ("samples", "cause"),
    [(lambda: noise(5_000_000), "noise"), (lambda: np.zeros(5_000_000, "f4"), "all zeros")]
    + [(lambda: np.ones(99_999, "f4"), "constant"), (lambda: noise(100), "shorter than")],
)
def test_nothing_is_written_from_nothing(cli, samples, cause):
    samples().tofile("raw")
    assert cli("rx -q --input-format f32 -i raw -o copy").refused(cause)
    assert not Path("copy").read_bytes()


@pytest.mark.parametrize(("actual", "given"), [("cf32", "f32"), ("u8", "s8"), ("s8", "u8"), ("bits", "f32")])
def test_the_right_format_is_named(cli, recording, actual, given):
    stored(np.append(noise(10_000), recording[:300_000]), actual).tofile("raw")
    outcome = cli(f"rx -q --input-format {given} -i raw -o copy")
    assert outcome.status and outcome.err.endswith(f"--input-format {actual}\n")


@pytest.mark.parametrize(("name", "size"), [("a.cu8", 2), ("a.CS8", 2), ("a.cs16", 4), ("a.cf32", 8), ("a.cfile", 8)])
def test_a_conventional_extension_names_the_format_but_messages_open_under_any_name(cli, name, size):
    for flags in ("--output-format msgpack --preset low-latency", ""):
        cli(f"tx --test-bits 800 {flags} -o {name} --report tx.jsonl", 0)
        cli(f"rx -i {name} -o copy", 0)
        assert Path("copy").read_bytes() == Prbs().take(100)
    assert os.path.getsize(name) == size * last_report("tx.jsonl")["symbols"]


def test_a_cut_sample_is_told_once_even_after_a_whole_stream(cli):
    cli("tx --test-bits 800 -o a.cs16", 0)
    Path("a.cs16").write_bytes(Path("a.cs16").read_bytes() + b"abc")
    for stage in ("rx", "channel --ebn0 3"):
        assert cli(f"{stage} -i a.cs16 -o out", 1).err.count("after 3 of its 4 bytes") == 1


@pytest.mark.parametrize(("form", "advice"), [("f32", "low-latency"), ("s8", "low-latency --input-format s8")])
def test_the_right_preset_is_named(cli, form, advice):
    cli("tx --preset low-latency --test-bits 1e5 -o signal", 0)
    cli(f"channel --ebn0 2 --seed 1 -i signal --output-format {form} -o raw", 0)
    assert cli("rx --input-format f32 -i raw -o copy").refused(f"use --preset {advice}\n")


def test_complex_samples_are_not_made_real(cli):
    cli("tx --test-bits 8 --output-format cf32 -o raw", 0)
    assert cli("channel --ebn0 3 --input-format cf32 --output-format s8 -i raw -o out").refused("use cf32")
