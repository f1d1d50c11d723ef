"""Random bits through the modem and a faulty channel, and a measure of what the demodulator gives away."""

from functools import cache

import numpy as np
from scipy.special import logsumexp

from bmst_stream import Channel, Code, Demodulator, Modulator
from bmst_stream.channel.oscillators import CarrierFaults, ClockOffset
from bmst_stream.modem.constellations import constellation

CODE = Code.preset("default")


def random_bits(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, count, np.uint8)


def whole(block, values):
    return np.concatenate([block.process(values), block.flush()])


def modulate(waveform, symbols, seed=0):
    bits = random_bits(symbols * waveform.bits_per_symbol, seed)
    return bits, whole(Modulator(CODE, waveform), bits)


def detune(samples, waveform, offset=0.03, ppm=50, walk=0.0, drift=0.0, seed=1):
    """The offset is in symbol rates, the drift in symbol rates a symbol, and the walk in radians a symbol."""
    rate = waveform.symbol_rate
    faults = CarrierFaults(
        waveform.sample_rate, offset * rate, drift * rate**2, np.degrees(walk), symbol_rate=rate, seed=seed
    )
    return whole(faults, whole(ClockOffset(ppm), samples))


def add_noise(samples, waveform, esn0_db, seed=1):
    return Channel(esn0_db, 1 / waveform.samples_per_symbol, seed).disturb(samples)


def impair(samples, waveform, esn0_db, seed=1, **faults):
    return add_noise(detune(samples, waveform, seed=seed, **faults), waveform, esn0_db, seed)


def demodulate(demodulator, samples):
    """The LLRs at their positions, with zeros for every loss."""
    demodulator = demodulator if isinstance(demodulator, Demodulator) else Demodulator(demodulator)
    return laid_out(demodulator.process_pieces(samples) + demodulator.flush_pieces())


def laid_out(pieces):
    return np.concatenate([[], *(part for piece in pieces for part in (np.zeros(piece.missing), piece.llrs))])


def information(bits, llrs):
    """What a decoder that trusts the LLRs learns of each bit. Wrong scales lower it, as noise does."""
    return 1 - np.mean(np.logaddexp(0, (1 - 2.0 * bits) * llrs)) / np.log(2)


@cache
def ideal_information(modulation, esn0_db):
    nodes, masses = np.polynomial.hermite.hermgauss(24)
    points, noise = constellation(modulation), 10 ** (-esn0_db / 10)
    heard = points[:, None] + noise**0.5 * (nodes[:, None] + 1j * nodes).ravel()
    fits = -(np.abs(heard[..., None] - points) ** 2) / noise
    labels, losses = np.arange(len(points)), []
    for bit in range(len(points).bit_length() - 1):
        agrees = (labels[:, None] >> bit & 1) == (labels >> bit & 1)
        loss = logsumexp(fits, 2) - logsumexp(fits, 2, b=agrees[:, None])
        losses.append(np.mean(loss @ np.outer(masses, masses).ravel() / np.pi))
    return 1 - np.mean(losses) / np.log(2)


def loss_db(bits, llrs, modulation, esn0_db):
    """How much less Es/N0 a perfect demodulator would need to give the same information."""
    assert len(llrs) == len(bits)
    levels = esn0_db + np.array([-6, -3, -1, -0.4, 0, 0.5])
    curve = [ideal_information(modulation, level) for level in levels]
    return esn0_db - np.interp(information(bits, llrs), curve, levels)
