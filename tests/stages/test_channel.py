from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code, Prbs
from bmst_stream.channel.front_end import FrontEnd, FrontEndFaults
from bmst_stream.link.layout import Layout
from tests.support.running import last_report, messages_in

RATE = Layout(Code()).rate
DATA = Prbs().take(12_500)


@pytest.fixture
def through(cli):
    """What tx sends, and what channel makes of it."""

    def run(flags, tx=""):
        cli(f"tx --test-bits 1e5 {tx} -o signal", 0)
        cli(f"tx --test-bits 1e5 {tx} -o clean.cf32", 0)
        run.said = cli(f"channel -q --seed 1 {flags} -i signal -o noisy.cf32 --report report", 0).err
        return np.fromfile("clean.cf32", np.complex64), np.fromfile("noisy.cf32", np.complex64)

    return run


def test_dc_steady_and_wandering(through):
    clean, noisy = through("--esn0 90 --dc 0.5-1j")
    assert np.allclose(noisy - clean, 0.5 - 1j, atol=1e-3)
    assert last_report("report")["dc"] == [0.5, -1]
    clean, noisy = through("--esn0 90 --dc 2 --dc-period 10k")
    assert np.allclose(noisy - clean, 2 * np.cos(2 * np.pi * np.arange(len(clean)) / 1e4), atol=1e-3)


def test_impulses_have_their_share_and_size(through):
    clean, noisy = through("--esn0 90 --impulses 0.02 --impulse-size 30")
    spikes = (noisy - clean)[abs(noisy - clean) > 0.01]
    assert (len(spikes) / len(clean), spikes.std()) == pytest.approx((0.02, 30), rel=0.05)


def test_limits_apply_to_the_noise_too(through):
    plain = through("--ebn0 1")[1].view(np.float32)
    assert np.array_equal(through("--ebn0 1 --clip 1.5")[1].view(np.float32), plain.clip(-1.5, 1.5))
    assert np.allclose(through("--ebn0 1 --compress 2")[1].view(np.float32), 2 * np.tanh(plain / 2), atol=1e-5)


def test_a_complex_dc_makes_the_signal_complex(cli):
    cli("tx --test-bits 8 -o signal", 0)
    cli("channel --esn0 90 --dc 2j -i signal -o noisy", 0)
    assert np.allclose(np.frombuffer(messages_in("noisy")[0]["data"], np.complex64).imag, 2, atol=1e-3)


def test_the_modem_s_samples_without_their_rates_get_a_notice(cli):
    cli("tx --test-bits 1e5 --symbol-rate 1k --sample-rate 8k -o modem.cs8", 0)
    assert "about 8 samples a symbol" in cli("channel -q --ebn0 3 -i modem.cs8 -o noisy", 0).err
    cli("tx --test-bits 1e5 -o symbols.cs8", 0)
    assert not cli("channel -q --ebn0 3 -i symbols.cs8 -o noisy", 0).err


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_the_front_end_does_not_depend_on_the_cuts(dtype):
    block, samples = FrontEnd(FrontEndFaults(1 + 1j, 300, 0.1, 5, 3, 2), seed=1), np.ones(1000, dtype)
    whole = block.process(samples)
    block.reset()
    assert np.allclose(np.concatenate([block.process(part) for part in np.split(samples, [0, 1, 8, 500])]), whole)


@pytest.mark.parametrize(
    ("tx", "flags"),
    [("", "--carrier-offset 1e-3"), ("--sample-rate 50k", "--carrier-offset 50")]
    + [("", "--sample-rate 2M --carrier-offset 2k")],
)
def test_a_turning_carrier_and_what_a_hertz_means(through, tx, flags):
    clean, noisy = through(f"--esn0 90 {flags}", tx)
    assert np.allclose(noisy, clean * np.exp(2e-3j * np.pi * np.arange(len(clean))), atol=1e-3)
    assert ("one cycle a sample" in through.said) == ("sample-rate" not in tx + flags)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--carrier-offset 5", "give --sample-rate"),
        ("--carrier-offset 0.1 --output-format f32", "need complex samples"),
        ("--clock-offset 50", "needs the modem's signal"),
        ("--impulses 2", "from 0 to 1"),
        ("--dc nan", "the DC"),
        ("--dc much", "not a number"),
        ("--dc-period 5", "needs --dc"),
    ],
)
def test_faults_that_cannot_be(cli, flags, cause):
    cli("tx --test-bits 8 -o signal", 0)
    assert cli(f"channel -q --ebn0 3 {flags} -i signal -o noisy").refused(cause)


def test_qpsk_gets_the_noise_of_its_eb_n0(through):
    clean, noisy = through("--ebn0 2", "--modulation qpsk")
    energy_per_bit = np.mean(abs(clean) ** 2) / (2 * RATE)
    assert 10 * np.log10(energy_per_bit / np.var(noisy - clean)) == pytest.approx(2, abs=0.05)
    assert last_report("report")["esn0_db"] == pytest.approx(2 + 10 * np.log10(2 * RATE))


@pytest.mark.parametrize("form", ["cf32", "cu8", "s8", "packed", "wav"])
def test_qpsk_passes_through_each_stage_in_complex_and_real_formats(cli, form):
    flags = "--modulation qpsk --spread 4"
    raw = "" if form == "wav" else f"{flags} --input-format {form}"
    cli(f"tx --test-bits 1e5 {flags} --output-format {form} -o clean", 0)
    cli(f"channel --ebn0 {5 if form == 'packed' else 2} --seed 1 {raw} --output-format {form} -i clean -o noisy", 0)
    cli(f"rx {raw} -i noisy -o copy --report report", 0)
    assert Path("copy").read_bytes() == DATA
    assert form == "packed" or last_report("report")["ebn0_db"] == pytest.approx(2, abs=0.3)


def test_another_demodulator_s_soft_symbols(cli, through):
    noisy = through("--ebn0 2", "--modulation qpsk")[1]
    pairs = np.append(noisy[-777:], 1j * noisy.conj()).astype(np.complex64).view(np.float32)
    np.rint(40 * pairs).clip(-127, 127).astype("i1").tofile("soft")
    cli("rx --modulation QPSK --input-format s8 -i soft -o copy", 0)
    assert Path("copy").read_bytes() == DATA


@pytest.mark.parametrize(
    ("flags", "version"),
    [("--spread 0", 1), ("--spread 8", 2), ("--modulation qpsk --order 1023 --basic 'R[3,1]' --memory 3", 2)],
)
def test_messages_tell_the_later_stages_and_are_version_2_only_when_needed(cli, flags, version):
    cli(f"tx --test-bits 1e5 {flags} -o signal", 0)
    cli("channel --ebn0 4 --seed 1 -i signal -o noisy", 0)
    assert {message["bmst"] for name in ("signal", "noisy") for message in messages_in(name)} == {version}
    cli("rx -i noisy -o copy", 0)
    assert Path("copy").read_bytes() == DATA
