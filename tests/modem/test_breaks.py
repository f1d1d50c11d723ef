"""Signals that start, stop and break: every LLR must still land at its own position."""

import numpy as np
import pytest

from bmst_stream import Code, Demodulator, Modulator, Receiver, Transmitter, Waveform
from bmst_stream.modem import slots
from bmst_stream.modem.framer import Framer
from bmst_stream.modem.header import Settings
from tests.support.air import (
    CODE,
    add_noise,
    demodulate,
    detune,
    ideal_information,
    impair,
    information,
    laid_out,
    modulate,
    random_bits,
    whole,
)

QPSK = Waveform(1000, 4000, "qpsk")
SEGMENT = slots.SEGMENT_SLOTS * slots.SLOT_SYMBOLS


@pytest.fixture(scope="module")
def steady():
    bits, clean = modulate(QPSK, 150_000)
    return bits, detune(clean, QPSK)


def damage(bits, llrs):
    """How many bits were erased, and about how many were given as sure but at random."""
    assert len(llrs) == len(bits)
    wrong = ((llrs > 0) != bits) & (llrs != 0)
    rows = wrong[: len(wrong) // 256 * 256].reshape(-1, 256)
    return np.count_nonzero(llrs == 0), 256 * np.count_nonzero(rows.mean(axis=1) > 0.3)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam"])
def test_each_burst_comes_out_exactly_and_with_no_further_sample(modulation):
    waveform = Waveform(1000, 4500, modulation)
    modulator, demodulator, slot = Modulator(CODE, waveform), Demodulator(waveform), 64 * waveform.bits_per_symbol
    # These end in and around the slots where a recurring header is due.
    ends = [1, 2, slot, slot + 5, 701 * slot, 701 * slot + 1, 703 * slot, 704 * slot - 1, 704 * slot, 704 * slot + 1]
    for number, bits in enumerate(np.split(random_bits(1408 * slot), ends)):
        pieces = demodulator.process_pieces(np.append(modulator.process(bits), modulator.end_burst()))
        assert np.array_equal(laid_out(pieces) > 0, bits)
        assert (pieces[0].position, pieces[0].new_stream) == ([0, *ends][number], number == 0)
        assert pieces[-1].ends_burst


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_bursts_at_their_own_offsets_and_levels_arrive_at_2_db(modulation):
    waveform, random = Waveform(1000, 2000, modulation), np.random.default_rng(0)
    transmitter, modulator, air = Transmitter(CODE), Modulator(CODE, waveform), []
    esn0_db = 2 + 10 * np.log10(waveform.payload_per_symbol(transmitter.layout.rate))
    messages = [random.bytes(100) for _ in range(12)]
    for seed, message in enumerate(messages):
        bits = np.append(transmitter.process(message), transmitter.end_frame())
        burst = np.concatenate([np.zeros(seed % 3 * 1001), modulator.process(bits), modulator.end_burst()])
        air.append(
            10 ** random.uniform(-1, 1) * impair(burst, waveform, esn0_db, seed, offset=random.uniform(-0.1, 0.1))
        )
    layers = Receiver(CODE).process(Demodulator(waveform).process(np.concatenate(air)))
    assert [layer.data for layer in layers if layer.verified] == messages


@pytest.mark.parametrize(("modulation", "esn0_db", "least"), [("bpsk", -6, 38), ("qpsk", -3, 40)])
def test_headers_are_read_at_the_lowest_levels(modulation, esn0_db, least):
    waveform = Waveform(1000, 2000, modulation)
    _, clean = modulate(waveform, 2000)
    tries = (impair(clean, waveform, esn0_db, seed, offset=seed / 200 - 0.1) for seed in range(40))
    assert sum(len(demodulate(waveform, samples)) > 0 for samples in tries) >= least


@pytest.mark.parametrize("spoilt", ["opening", "closing"])
def test_a_burst_survives_the_loss_of_either_header(spoilt):
    modulator, bits = Modulator(CODE, QPSK), random_bits(30_000).reshape(3, -1)
    bursts = [np.append(modulator.process(row), modulator.end_burst()) for row in bits]
    fields = 4 * (300 if spoilt == "opening" else -800)
    bursts[1][fields : fields + 1600] *= np.random.default_rng(0).choice([-1, 1], 400).repeat(4)
    demodulator = Demodulator(QPSK)
    received = np.zeros(bits.size)
    for piece in demodulator.process_pieces(impair(np.concatenate(bursts), QPSK, 16)):
        received[piece.position : piece.position + len(piece.llrs)] = piece.llrs
    assert np.array_equal(received > 0, bits.ravel())


@pytest.mark.parametrize("joined", [100, 20_000, SEGMENT - 300, SEGMENT + 100])
def test_a_late_join_locks_within_50_000_symbols_and_loses_nothing_that_it_heard(steady, joined):
    bits, samples = steady
    samples, demodulator = add_noise(samples[4 * joined :], QPSK, 1), Demodulator(QPSK)
    pieces = demodulator.process_pieces(samples[: 4 * 50_000])
    assert demodulator.status.locked
    assert pieces[0].new_stream and pieces[0].missing == pieces[0].position
    assert pieces[0].sample < 4 * 800
    erased, garbled = damage(bits, laid_out(pieces + demodulator.process_pieces(samples[4 * 50_000 :])))
    assert erased <= 2 * joined + 256 and garbled == 0


@pytest.mark.parametrize("dropped", [1, 2, 3, 4, 260, 1000, 4 * SEGMENT, -1000])
def test_dropped_or_inserted_samples_become_a_short_erasure(steady, dropped):
    bits, samples = steady
    at = 4 * 30_000
    broken = np.concatenate([samples[:at], np.zeros(max(-dropped, 0)), samples[at + max(dropped, 0) :]])
    demodulator = Demodulator(QPSK)
    erased, garbled = damage(bits, demodulate(demodulator, add_noise(broken, QPSK, 2)))
    assert erased <= max(dropped, 0) / 2 + 2500
    assert garbled <= 1024
    assert demodulator.status.slips == 1 or abs(dropped) < 4


def test_drops_closer_together_than_the_headers_lose_only_themselves(steady):
    bits, samples = steady
    kept = np.arange(len(samples)) % 48_000 < 47_000
    demodulator = Demodulator(QPSK)
    erased, garbled = damage(bits, demodulate(demodulator, add_noise(samples[kept], QPSK, 2)))
    assert demodulator.status.slips == 12
    assert erased + garbled < 12 * 2000


def test_the_next_header_corrects_a_drop_that_the_pilots_cannot_tell():
    waveform = Waveform(1000, 2000, "bpsk")
    bits, clean = modulate(waveform, 10 * SEGMENT)
    samples = np.delete(add_noise(clean, waveform, 12), np.s_[20_000 : 20_000 + 2 * (8 * SEGMENT + 500)])
    llrs = demodulate(waveform, samples)
    assert len(llrs) == len(bits)
    assert np.array_equal(llrs[-SEGMENT:] > 0, bits[-SEGMENT:])


@pytest.mark.parametrize("length", [1000, 8192, 70_000])
@pytest.mark.parametrize("leaves", ["noise", "zeros", "a known gap"])
def test_a_dropout_is_erased_and_is_no_slip(steady, leaves, length):
    bits, samples = steady
    start, end = 4 * 20_000, 4 * (20_000 + length)
    faded = add_noise(np.concatenate([samples[:start], 0 * samples[start:end], samples[end:]]), QPSK, 2)
    demodulator = Demodulator(QPSK)
    pieces = demodulator.process_pieces(faded[:start])
    if leaves == "a known gap":
        pieces += demodulator.skip_pieces(end - start)
    else:
        pieces += demodulator.process_pieces(faded[start:end] * (leaves == "noise"))
    pieces += demodulator.process_pieces(faded[end:])
    erased, garbled = damage(bits, laid_out(pieces))
    assert erased <= 2 * length + 512 and garbled <= 512
    assert demodulator.status.slips == 0
    slot = pieces[-1].position // 128
    assert pieces[-1].sample == pytest.approx(4 * (65 * slots.air_slot(slot) + 8) / (1 + 50e-6), abs=2)


def test_short_losses_are_zeros_and_long_ones_gaps(steady):
    demodulator, samples = Demodulator(QPSK), steady[1].copy()
    samples[40_000:44_000] = samples[100_000:140_000] = 0
    llrs = demodulator.process(samples)
    ((_, missing),) = llrs.gaps
    assert missing == pytest.approx(20_000, rel=0.04)
    assert np.count_nonzero(llrs == 0) == pytest.approx(2000, rel=0.2)
    assert len(llrs) + missing == len(steady[0])


def test_a_transmitter_that_is_cut_off_and_starts_again_with_other_settings():
    other = Waveform(1000, 4000, "8psk")
    first, second = random_bits(20_000), random_bits(9000, seed=1)
    cut_off = Modulator(Code.preset("rate-7/8"), QPSK, spread=16).process(first)
    samples = np.append(cut_off, whole(Modulator(Code(order=1024), other, spread=1024), second))
    pieces = Demodulator(QPSK).process_pieces(impair(samples, QPSK, 22))
    assert [piece.settings for piece in pieces if piece.new_stream] == [
        Settings("qpsk", "rate-7/8", 16),
        Settings("8psk", None, 1024),
    ]
    assert np.array_equal(laid_out(piece for piece in pieces if piece.settings.preset)[:19_840] > 0, first[:19_840])
    assert np.array_equal(laid_out(piece for piece in pieces if not piece.settings.preset) > 0, second)


def test_the_position_runs_on_when_the_header_wraps_round():
    modulator, demodulator, bits = Modulator(CODE, QPSK), Demodulator(QPSK), random_bits(1000)
    for position in np.array([0.4, 0.8, 1.2]) * slots.SLOT_NUMBER_PERIOD * 128:
        modulator._framer = Framer(modulator.settings, int(position))  # 7e8 bits would take too long to send
        (piece,) = demodulator.process_pieces(np.append(modulator.process(bits), modulator.end_burst()))
        assert piece.position == int(position)
        assert np.array_equal(piece.llrs > 0, bits)


def test_dropped_samples_cost_no_data_with_a_spread():
    transmitter, data = Transmitter(CODE, spread=32), np.random.default_rng(0).bytes(30_000)
    clean = whole(Modulator(CODE, QPSK, spread=32), whole(transmitter, data))
    samples = impair(clean, QPSK, 2.5 + 10 * np.log10(QPSK.payload_per_symbol(transmitter.layout.rate)))
    layers = Receiver(CODE, spread=32).process(Demodulator(QPSK).process(np.delete(samples, np.s_[500_000:501_000])))
    assert b"".join(layer.data for layer in layers if layer.verified) == data


@pytest.mark.parametrize(("leaves", "most_symbols"), [("zeros", 300), ("noise", 430)])
def test_short_dropouts_cost_little_more_than_their_length(steady, leaves, most_symbols):
    bits, samples = steady
    kept = np.arange(len(samples)) % 10_007 < 10_007 - 4 * 200
    broken = add_noise(samples, QPSK, 2) * kept if leaves == "zeros" else add_noise(samples * kept, QPSK, 2)
    share = information(bits[:280_000], demodulate(QPSK, broken)[:280_000]) / ideal_information("qpsk", 2)
    assert (1 - share) * 10_007 / 4 < most_symbols
