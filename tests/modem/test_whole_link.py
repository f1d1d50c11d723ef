"""Bytes through the link and the modem, in ways of sending that are drawn at random."""

import numpy as np
import pytest

from bmst_stream import Code, Demodulator, Modulator, Receiver, Transmitter, Waveform
from tests.support.air import impair

# Each Eb/N0 leaves about 1 dB to spare.
MODES = [
    ("bpsk", Code.preset("mobile"), 2.5),
    ("qpsk", Code.preset("rate-1/4"), 1.3),
    ("qpsk", Code("R[2,1]", 1024, 5, 20), 3.5),
    ("8psk", Code.preset("rate-2/3"), 4.7),
    ("16qam", Code.preset("rate-3/4"), 6.5),
]


@pytest.mark.parametrize("seed", range(10))
def test_early_ends_fill_spread_and_bursts_in_any_mixture(seed):
    random, (modulation, code, ebn0_db) = np.random.default_rng(seed), MODES[seed % len(MODES)]
    waveform = Waveform(1000, random.uniform(2500, 5000), modulation, random.uniform(0.1, 0.6), random.uniform(-99, 99))
    spread, continuous = int(random.choice([0, 4])), bool(random.integers(2))
    transmitter, modulator = Transmitter(code, spread=spread, continuous=continuous), Modulator(code, waveform, spread)
    messages, air = [random.bytes(size) for size in random.permutation([1, 100, 3000])], []
    for message in messages:
        air.append(modulator.process(transmitter.process(message)))
        if continuous:
            air.append(modulator.process(transmitter.fill(3)))
        if random.integers(2):
            air.append(modulator.process(transmitter.end_frame()))
        if random.integers(2):
            air += [modulator.end_burst(), np.zeros(random.integers(5000))]
    air += [modulator.process(transmitter.flush()), modulator.flush()]
    esn0_db = ebn0_db + 10 * np.log10(waveform.payload_per_symbol(transmitter.layout.rate))
    samples = impair(np.concatenate(air), waveform, esn0_db, seed, offset=random.uniform(-0.1, 0.1))

    receiver = Receiver(code, spread=spread)
    layers = receiver.process(Demodulator(waveform).process(samples)) + receiver.flush()
    assert b"".join(layer.data for layer in layers) == b"".join(messages)
    assert not receiver.stats.problems()
