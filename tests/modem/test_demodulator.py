"""The demodulator on a steady signal: how little it gives away, and what it takes as input."""

import pickle
import tracemalloc

import numpy as np
import pytest

from bmst_stream import Demodulator, ParameterError, Receiver, Transmitter, Waveform
from bmst_stream.modem.modulator import Modulator
from tests.support.air import (
    CODE,
    add_noise,
    demodulate,
    detune,
    impair,
    laid_out,
    loss_db,
    modulate,
    random_bits,
    whole,
)

QPSK = Waveform(1000, 2000, "qpsk")


@pytest.fixture(scope="module")
def qpsk():
    """Bits, and their samples at an Es/N0 of 3 dB."""
    bits, clean = modulate(QPSK, 60_000)
    return bits, impair(clean, QPSK, 3)


@pytest.mark.parametrize(
    ("modulation", "esn0_db"), [("bpsk", -6), ("bpsk", -2), ("qpsk", -3), ("qpsk", 1), ("8psk", 6.5), ("16qam", 10)]
)
def test_it_gives_away_under_a_tenth_of_a_decibel_and_measures_the_signal(modulation, esn0_db):
    waveform = Waveform(1000, 2000, modulation)
    bits, clean = modulate(waveform, 400_000)
    demodulator = Demodulator(Waveform(1000, 2000))
    assert loss_db(bits, demodulate(demodulator, impair(clean, waveform, esn0_db)), modulation, esn0_db) < 0.1
    status = demodulator.status
    assert (status.modulation, status.mirrored, status.slips) == (modulation, False, 0)
    assert (status.ever_locked, status.locked) == (True, False)
    assert status.mean_esn0_db == pytest.approx(esn0_db, abs=0.4)
    assert status.carrier_offset_hz == pytest.approx(30, abs=0.05)
    assert status.clock_offset_ppm == pytest.approx(50, abs=3)


def test_a_file_comes_through_at_1_3_db():
    transmitter, receiver = Transmitter(CODE), Receiver(CODE)
    data = np.random.default_rng(0).bytes(150_000)
    esn0_db = 1.3 + 10 * np.log10(QPSK.payload_per_symbol(transmitter.layout.rate))
    samples = impair(whole(Modulator(CODE, QPSK), whole(transmitter, data)), QPSK, esn0_db)
    layers = receiver.process(Demodulator(QPSK).process(samples))
    assert all(layer.verified for layer in layers)
    assert b"".join(layer.data for layer in layers) == data


@pytest.mark.parametrize(
    ("faults", "most_db"),
    [
        ({"walk": 0.01}, 0.25),
        ({"drift": 1e-6, "offset": -0.05}, 0.35),
        ({"ppm": 1000}, 0.15),
        ({"ppm": -1000, "offset": -0.1}, 0.15),
        ({"offset": 0.1}, 0.15),
    ],
    ids=str,
)
def test_it_follows_poor_oscillators(faults, most_db):
    bits, clean = modulate(QPSK, 100_000)
    assert loss_db(bits, demodulate(QPSK, impair(clean, QPSK, 1.6, **faults)), "qpsk", 1.6) < most_db


@pytest.mark.parametrize("ratio", [2, 2.0001, 2.37, 3, 3.999, 4, 5.5, 9.6, 31.4159, 100, 1000])
def test_any_ratio_of_the_rates(ratio):
    waveform = Waveform(1000, 1000 * ratio, "16qam")
    bits, clean = modulate(waveform, 1000)
    llrs = demodulate(waveform, impair(clean, waveform, 24, ppm=0))
    assert np.array_equal(llrs > 0, bits)


@pytest.mark.parametrize(("rolloff", "ratio"), [(0.1, 2), (0.35, 2.5), (1, 2.5), (1, 7)])
def test_other_rolloffs(rolloff, ratio):
    waveform = Waveform(1000, 1000 * ratio, "qpsk", rolloff)
    bits, clean = modulate(waveform, 60_000)
    assert loss_db(bits, demodulate(waveform, impair(clean, waveform, 1)), "qpsk", 1) < 0.2


@pytest.mark.parametrize(("offset", "max_offset", "found"), [(0.3, None, False), (0.3, 300, True), (-4.2, 5000, True)])
def test_it_searches_as_far_as_it_is_told(offset, max_offset, found):
    waveform = Waveform(1000, 24_000, "qpsk")
    bits, clean = modulate(waveform, 8000)
    llrs = demodulate(Demodulator(waveform, max_offset), impair(clean, waveform, 3, offset=offset))
    assert loss_db(bits, llrs, "qpsk", 3) < 0.4 if found else len(llrs) == 0


@pytest.mark.parametrize("shift", [1500, -1500])
def test_real_samples_carry_it_as_audio(shift):
    waveform = Waveform(2000, 44_100, "qpsk", shift=shift)
    bits, clean = modulate(waveform, 30_000)
    audio = add_noise(detune(2**0.5 * clean.real, waveform), waveform, 3)
    assert loss_db(bits, demodulate(waveform, (audio * 1000).astype(np.int16)), "qpsk", 3) < 0.2


def with_spikes(samples):
    random = np.random.default_rng(0)
    places = random.choice(len(samples), len(samples) // 200, replace=False)
    samples = samples.copy()
    samples[places] = 10 ** random.uniform(1, 38, len(places))
    samples[places[:30]] = [np.nan, np.inf, -1j * np.inf] * 10
    return samples


def with_gain_steps(samples):
    gains_db = np.repeat([0, 20, -20, -23, -17, 30], len(samples) // 6 + 1)[: len(samples)]
    return samples * 10 ** (gains_db / 20)


MISHAPS = {
    "tiny": lambda samples: samples * np.float32(1e-30),
    "huge": lambda samples: samples * np.float32(1e30),
    "mirrored": np.conj,
    "dc": lambda samples: samples + (10 - 20j),
    "spikes": with_spikes,
    "gain steps": with_gain_steps,
    "strided": lambda samples: np.repeat(samples, 2)[::2],
    "big-endian": lambda samples: samples.astype(">c8"),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_what_a_receiver_does_to_the_samples_costs_little(qpsk, mishap):
    bits, samples = qpsk
    demodulator = Demodulator(QPSK)
    assert loss_db(bits, demodulate(demodulator, MISHAPS[mishap](samples)), "qpsk", 3) < 0.2
    assert demodulator.status.mirrored == (mishap == "mirrored")
    assert demodulator.status.carrier_offset_hz == pytest.approx(-30 if mishap == "mirrored" else 30, abs=0.1)


def test_a_strong_neighbour_costs_nothing():
    waveform = Waveform(1000, 6000, "qpsk")
    bits, clean = modulate(waveform, 40_000)
    samples = impair(clean, waveform, 1)
    neighbour = 10 * detune(modulate(waveform, 41_000, seed=5)[1], waveform, offset=1.53)[-len(samples) :]
    alone, beside = (loss_db(bits, demodulate(waveform, air), "qpsk", 1) for air in (samples, samples + neighbour))
    assert beside - alone < 0.05


@pytest.mark.parametrize("ratio", [2, 8.3])
def test_output_does_not_depend_on_the_cuts(ratio):
    """The signal is joined late, drops samples, vanishes for a while, ends, and starts again."""
    waveform = Waveform(1000, 1000 * ratio, "qpsk", shift=100)
    clean = np.append(modulate(waveform, 75_000)[1], modulate(waveform, 3000, seed=1)[1])
    clean[round(60_000 * ratio) : round(65_000 * ratio)] = 0
    samples = np.delete(impair(clean, waveform, 3), np.arange(777) + round(52_000 * ratio))
    samples = samples[round(30_000 * ratio) :]
    expected = demodulate(waveform, samples)
    random = np.random.default_rng(0)
    cuts = np.cumsum(random.choice([0, 1, 17, 130, 999, 5000], 2000))
    demodulator, pieces = Demodulator(waveform, record=True), []
    for number, chunk in enumerate(np.split(samples, cuts[cuts < len(samples)])):
        if number % 25 == 0:
            demodulator = pickle.loads(pickle.dumps(demodulator))
        pieces += demodulator.process_pieces(chunk)
    assert np.count_nonzero(expected) > 80_000
    assert np.array_equal(laid_out(pieces + demodulator.flush_pieces()), expected)


def test_flush_and_reset_both_leave_it_as_new(qpsk):
    samples, demodulator = qpsk[1][:30_000], Demodulator(QPSK)
    first = demodulate(demodulator, samples)
    assert len(first) > 28_000
    assert np.array_equal(demodulate(demodulator, samples), first)
    demodulator.process(samples)
    demodulator.reset()
    assert not demodulator.status.ever_locked
    assert np.array_equal(demodulate(demodulator, samples), first)


def test_no_bit_is_held_for_longer_than_the_stated_latency():
    modulator, demodulator, sent, received, worst = Modulator(CODE, QPSK), Demodulator(QPSK), 0, 0, 0
    for bits in random_bits(100_000).reshape(-1, 100):
        sent, received = sent + len(bits), received + len(demodulator.process(modulator.process(bits)))
        worst = max(worst, (sent - received) / 2)
    assert 0.6 * QPSK.latency_symbols < worst <= QPSK.latency_symbols


@pytest.mark.parametrize("has_signal", [True, False])
def test_memory_stays_flat(has_signal):
    modulator, demodulator, bits = Modulator(CODE, QPSK), Demodulator(QPSK), random_bits(100_000)
    noise, used = add_noise(np.zeros(100_000, np.complex64), QPSK, 0), []
    tracemalloc.start()
    for _ in range(16):
        demodulator.process(modulator.process(bits) if has_signal else noise)
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(used[8:]) < max(used[:8]) + 400_000


def test_mistakes_are_named():
    with pytest.raises(ParameterError, match="expected a Waveform"):
        Demodulator(1000)
    with pytest.raises(ParameterError, match="largest carrier offset in Hz must be a number from 0 to 1000"):
        Demodulator(QPSK, max_offset=1001)
    with pytest.raises(ParameterError, match="shift from 625 to 3,375 Hz"):
        Demodulator(Waveform(1000, 8000)).process(np.zeros(10))
    with pytest.raises(ParameterError, match="array of numbers"):
        Demodulator(QPSK).process(b"bytes")
    with pytest.raises(ParameterError, match="missing samples"):
        Demodulator(QPSK).skip(-1)


def test_the_live_esn0_of_a_fast_signal_is_steady():
    waveform = Waveform(250e3, 500e3, "qpsk")
    samples, demodulator, readings = impair(modulate(waveform, 400_000)[1], waveform, 1), Demodulator(waveform), []
    for chunk in np.array_split(samples, 40):
        demodulator.process(chunk)
        readings.append(demodulator.status.esn0_db)
    assert readings[10:] == pytest.approx([1] * 30, abs=0.4)


def test_the_record_holds_the_level_the_spectrum_and_the_symbols():
    samples, demodulator = 10 * impair(modulate(QPSK, 20_000)[1], QPSK, 20), Demodulator(QPSK, record=True)
    demodulator.process(samples[:40_000])
    history, (hertz, power_db) = demodulator.record.history(), demodulator.record.spectrum()
    assert history.seconds[-1] == pytest.approx(20, abs=0.6)
    assert [history.level_db[-1], history.esn0_db[-1]] == pytest.approx([20, 20], abs=0.7)
    assert np.mean(hertz[power_db > np.median(power_db[abs(hertz) < 300]) - 10]) == pytest.approx(30, abs=10)
    assert np.mean(demodulator.record.constellation() ** 4) == pytest.approx(-1, abs=0.05)
