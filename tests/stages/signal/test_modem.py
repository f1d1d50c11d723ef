import shutil
import signal
import subprocess
import wave
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code, Prbs
from bmst_stream.link.layout import Layout
from tests.support.running import (
    last_report,
    messages_in,
    pipeline,
    random_bytes,
    read_exactly,
    reports,
    save_messages,
    until,
)

RATES = "--symbol-rate 250k --sample-rate 2M"
NARROW = "--symbol-rate 1k --sample-rate 2.5k"
AUDIO = "--symbol-rate 2000 --shift 1700"
DATA = Prbs().take(5000)


def copied(cli, flags):
    cli(f"rx {flags} -o copy --report rx.jsonl", 0)
    return Path("copy").read_bytes()


def test_a_hackrf_s_samples_reach_an_rtl_sdr_s_through_the_channel(start):
    Path("file").write_bytes(random_bytes(40_000))
    faults = "--carrier-offset 7.5k --drift 300 --clock-offset 50 --phase-noise 0.1 --dc 0.5"
    with open("file", "rb") as file, open("copy", "wb") as copy:
        stages = pipeline(
            start,
            f"tx --modulation qpsk {RATES} --output-format cs8",
            f"channel --ebn0 2 --seed 1 {faults} {RATES} --input-format cs8 --output-format cu8",
            f"rx {RATES} --input-format cu8 --report rx.jsonl",
            stdin=file,
            stdout=copy,
        )
        assert [stage.outcome().status for stage in stages] == [0, 0, 0]
    assert Path("copy").read_bytes() == Path("file").read_bytes()
    report = last_report("rx.jsonl")
    assert (report["locked"], report["modulation"], report["slips"]) == (True, "qpsk", 0)
    assert [report[key] for key in ("ebn0_db", "esn0_db", "margin_db")] == pytest.approx([2, 1.64, 0.8], abs=0.2)
    assert report["carrier_offset_hz"] == pytest.approx(7500 + 300 * 1.43, abs=50)
    assert report["clock_offset_ppm"] == pytest.approx(50, abs=2)
    assert "QPSK locked, Es/N0 1." in stages[2].err and "margin +0." in stages[2].err


def test_a_typed_line_comes_out_as_a_burst_and_ctrl_c_still_draws_the_picture(start):
    pytest.importorskip("matplotlib")
    tx, _, rx = pipeline(
        start,
        f"tx --modulation qpsk {NARROW} --max-latency 20 --output-format cs16",
        f"channel --ebn0 4 --seed 1 --clock-offset -30 {NARROW} --input-format cs16",
        "rx --plot picture.png",
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    for line in (b"one\n", b"two\n"):
        tx.stdin.write(line)
        assert read_exactly(rx.stdout, 4) == line
    rx.send_signal(signal.SIGINT)
    assert rx.outcome().status == 130 and Path("picture.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    ("modulation", "preset", "rates", "form"),
    [
        ("bpsk", "default", NARROW, "cf32"),
        ("8psk", "rate-2/3", "--symbol-rate 1k --sample-rate 7.3k", "cf32"),
        ("16qam", "rate-3/4", "--symbol-rate 1k --sample-rate 2k", "cf32"),
        ("qpsk", "default", f"{AUDIO} --sample-rate 8k", "f32"),
    ],
)
@pytest.mark.parametrize("level", [None, 1, 0.1], ids=["messages", "raw", "raw at another level"])
def test_eb_n0_is_right_with_all_overhead_paid(cli, modulation, preset, rates, form, level):
    """Measured on the samples: the energy of the whole signal over its payload, against the noise's density."""
    tx = f"tx --test-bits 4e5 --modulation {modulation} --preset {preset} {rates}"
    cli(f"{tx} --output-format {form} -o clean --report tx.jsonl", 0)
    clean = np.fromfile("clean", "<c8" if form == "cf32" else "<f4")
    if level:
        (clean * np.float32(level)).tofile("signal")
    else:
        cli(f"{tx} -o signal", 0)
    source = f"{rates} --input-format {form}" if level else ""
    cli(f"channel --ebn0 10 --seed 1 {source} -i signal --output-format {form} -o noisy", 0)
    noisy = np.fromfile("noisy", clean.dtype)
    heard = clean * np.vdot(clean, noisy).real / np.vdot(clean, clean).real
    density = np.var(noisy - heard) * (1 if form == "cf32" else 2)
    payload = last_report("tx.jsonl")["symbols"] * Layout(Code.preset(preset)).rate  # as if every frame were full
    assert 10 * np.log10(np.sum(abs(heard) ** 2) / payload / density) == pytest.approx(
        10, abs=0.06 if level != 0.1 else 0.2
    )


@pytest.mark.parametrize(("form", "kind", "middle"), [("cs8", "i1", 0), ("cu8", "u1", 127.5), ("cs16", "<i2", 0)])
@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_integers_use_their_range_and_never_clip(cli, form, kind, middle, modulation):
    cli(f"tx --test-bits 2e5 --modulation {modulation} {NARROW} -o clean.{form}", 0)
    cli(f"channel --ebn0 3 --seed 1 --carrier-offset 30 {NARROW} -i clean.{form} -o noisy.{form}", 0)
    for name, least in (("clean", 0.8), ("noisy", 0.45)):
        top = np.abs(np.fromfile(f"{name}.{form}", kind) - float(middle)).max() / (np.iinfo(kind).max - middle)
        assert least < top < 0.995, name


@pytest.mark.parametrize("name", ["a.msgpack", "a.sigmf-meta", "a.sigmf", "a.wav"])
def test_later_stages_need_no_flag(cli, name):
    settings = "--modulation 8psk --order 512 --spread 4 --rolloff 0.4 --shift -300 --sample-rate 2500.25"
    cli(f"tx --test-bits 40000 --symbol-rate 1k {settings} -o clean-{name}", 0)
    cli(f"channel --ebn0 5 --seed 1 --carrier-offset 40 -i clean-{name} -o {name}", 0)
    assert copied(cli, f"-i {name}") == DATA
    assert last_report("rx.jsonl")["ebn0_db"] == pytest.approx(5, abs=0.3)
    assert last_report("rx.jsonl")["margin_db"] is None


def test_raw_samples_tell_their_preset_and_spread_and_may_change_them(cli):
    cli(f"tx --test-bits 40000 --preset low-latency --spread 8 --modulation 16qam {NARROW} -o one.cs8", 0)
    cli(f"tx --test-bits 40000 --preset mobile {NARROW} -o two.cs8", 0)
    Path("both.cs8").write_bytes(Path("one.cs8").read_bytes() + Path("two.cs8").read_bytes())
    assert copied(cli, f"{NARROW} -i both.cs8") == 2 * DATA


def test_a_code_that_is_no_preset_needs_its_flags(cli):
    cli(f"tx --test-bits 40000 --order 512 {NARROW} -o a.cs8", 0)
    assert cli(f"rx -q {NARROW} -i a.cs8 -o copy").refused("give the code flags")
    assert copied(cli, f"{NARROW} --order 512 -i a.cs8") == DATA


def test_dropped_messages_and_times_pass_through_the_modem(cli):
    cli(f"tx --test-bits 6e5 --spread 128 --modulation qpsk {NARROW} -o whole", 0)
    messages = messages_in("whole")
    hole = messages[3]
    hole |= {"position": hole["position"] + 5000, "count": hole["count"] - 5000, "data": hole["data"][40_000:]}
    save_messages("signal", messages)
    with subprocess.Popen(["cat", "signal"], stdout=subprocess.PIPE) as cat:
        cli(f"rx -i /dev/fd/{cat.stdout.fileno()} --output-format msgpack -o layers", 0)
    layers = messages_in("layers")
    assert b"".join(message["data"] for message in layers) == Prbs().take(75_000)
    assert all(len(message["due"]) == len(message["sizes"]) for message in layers)


@pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")
def test_audio_survives_sox_s_filter_and_resampler(cli):
    cli(f"tx --test-bits 40000 --modulation qpsk {AUDIO} --sample-rate 48k -o clean.wav", 0)
    cli("channel --ebn0 3 --seed 1 --carrier-offset 40 -i clean.wav -o noisy.wav", 0)
    with wave.open("noisy.wav") as audio:
        assert (audio.getnchannels(), audio.getframerate()) == (1, 48000)
    subprocess.run(["sox", "noisy.wav", "heard.wav", "sinc", "300-3400", "rate", "11025", "pad", "1", "1"], check=True)
    assert copied(cli, f"{AUDIO} -i heard.wav") == DATA


def noise(count):
    return np.random.default_rng(1).standard_normal(2 * count, np.float32).view(np.complex64)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (noise, "noise alone"),
        (lambda count: np.zeros(count, np.complex64), "silent"),
        (
            lambda count: noise(count) + np.exp(0.2j * np.pi * np.arange(count)).astype(np.complex64),
            "tone at about 250",
        ),
    ],
)
def test_nothing_is_written_from_nothing_but_the_picture(cli, samples, cause):
    pytest.importorskip("matplotlib")
    samples(200_000).tofile("a.cf32")
    assert cli(f"rx -q {NARROW} -i a.cf32 -o copy --plot a.svg --report rx.jsonl").refused(cause)
    assert not Path("copy").read_bytes() and not last_report("rx.jsonl")["locked"]
    assert cause in Path("a.svg").read_text()


def test_it_says_why_it_cannot_decode(cli):
    cli(f"tx --test-bits 4e5 --modulation qpsk {NARROW} -o signal", 0)
    cli("channel --ebn0 3 --seed 1 --carrier-offset 300 -i signal -o a.cf32", 0)
    # A signal in the middle of a recording counts for more than the noise at its end.
    np.append(np.fromfile("a.cf32", np.complex64), 0.1 * noise(400_000)).tofile("a.cf32")
    assert cli(f"rx -q {NARROW} -i a.cf32 -o copy").refused("beyond the 100 Hz that are searched")
    assert cli("rx -q --symbol-rate 800 --sample-rate 2.5k -i a.cf32 -o copy").refused("1,000 symbols a second")
    assert copied(cli, f"{NARROW} --max-offset 400 -i a.cf32") == Prbs().take(50_000)
    cli("channel --ebn0 0 --seed 1 -i signal -o a.cu8", 0)
    assert "dB too low" in cli(f"rx {NARROW} -i a.cu8 -o copy", 1).err
    assert "use --input-format cu8" in cli(f"rx {NARROW} --input-format cs16 -i a.cu8 -o copy").err


@pytest.mark.parametrize(("kind", "name"), [(">i2", "ci16_be"), (">f4", "cf32_be"), ("<f8", "cf64_le")])
def test_a_format_that_no_flag_names_is_told(cli, kind, name):
    cli(f"tx --test-bits 4e4 --modulation qpsk {NARROW} -o signal", 0)
    cli("channel --ebn0 3 --seed 1 -i signal -o a.cs16", 0)
    np.fromfile("a.cs16", "<i2").astype(kind).tofile("other")
    outcome = cli(f"rx -q {NARROW} --input-format {'cs16' if 'i' in kind else 'cf32'} -i other -o copy")
    assert outcome.refused(f"SigMF as {name}") and ("big-endian" in outcome.err) == name.endswith("be")


def test_a_live_input_is_told_of_before_it_ends(start):
    rx = start(f"rx {NARROW} --input-format cf32 --report rx.jsonl --interval 0.05", stdin=subprocess.PIPE)
    rx.stdin.write(noise(300_000).tobytes())
    until(lambda: "cannot lock: the spectrum is flat" in rx.err and reports("rx.jsonl"))
    assert last_report("rx.jsonl")["locked"] is False


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx --symbol-rate 1M --sample-rate 1.5M", "from 2 to 1,000"),
        ("tx --symbol-rate 1k", "needs --sample-rate"),
        ("tx --modulation 16qam", "needs the modem"),
        ("tx --shift 1k", "need the modem"),
        (f"tx {NARROW} --shift 1k", "beyond the 1,250 Hz"),
        ("tx --symbol-rate 1k --sample-rate 8k --output-format s16", "only with a shift"),
        (f"tx {NARROW} --output-format bits", "cannot be written as bits"),
        ("rx --input-format f32 --max-offset 5", "needs the modem"),
        (f"rx --input-format cf32 {NARROW} --max-offset 1M", "largest carrier offset"),
        ("rx --input-format cf32 --plot a.txt", "must end in"),
        (f"channel --ebn0 3 --input-format cf32 {NARROW}", "give --modulation"),
    ],
)
def test_what_cannot_work_gets_one_line(cli, line, cause):
    noise(20_000).tofile("input")
    assert cli(f"{line} -q -i input -o output").refused(cause)
