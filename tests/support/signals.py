"""Random data, sent and received."""

import numpy as np

from bmst_stream import Channel, Code, Encoder, Receiver, Transmitter

SHORT_FRAMES = Code(length=40)
TINY = Code(order=256, memory=4, length=24)


def random_bits(count, seed=1):
    return np.random.default_rng(seed).integers(0, 2, count, dtype=np.uint8)


def random_bytes(count, seed=1):
    return np.random.default_rng(seed).bytes(count)


def noise(count, seed=7):
    return np.random.default_rng(seed).standard_normal(count, dtype=np.float32)


def bare_llrs(code, bits, ebn0_db, seed=1):
    encoder, channel = Encoder(code), Channel(ebn0_db, code.rate, seed)
    return channel.process(np.concatenate([encoder.process(bits), encoder.flush()])) * np.float32(2 / channel.sigma**2)


def coded(code, data, **options):
    transmitter = Transmitter(code, **options)
    return np.concatenate([transmitter.process(data), transmitter.flush()])


def signal(code, data, ebn0_db, seed=1, **options):
    return Channel(ebn0_db, Transmitter(code).layout.rate, seed).process(coded(code, data, **options))


def receive(code, symbols, **options):
    receiver = Receiver(code, **options)
    return receiver.process(symbols) + receiver.flush(), receiver.stats


def joined(layers):
    return b"".join(layer.data for layer in layers)


def assert_honest(layers, stats, data):
    """Layers follow on from each other, the verified ones are right, and the others are all reported."""
    offset, reported = 0, np.zeros(len(joined(layers)), bool)
    for start, end in stats.lost_ranges:
        reported[start:end] = True
    for layer in layers:
        assert layer.offset == offset
        offset += len(layer.data)
        assert not layer.verified or layer.data == data[layer.offset : offset]
        assert (reported[layer.offset : offset] != layer.verified).all()
    assert stats.problems() or joined(layers) == data


def damaged(symbols, random, n):
    at, size = random.integers(len(symbols)), int(random.choice([1, 64, n, 3 * n, random.integers(1, 40 * n)]))
    before, after = symbols[:at], symbols[at:]
    faults = [
        lambda: (before, np.zeros(size), after[size:]),
        lambda: (before, noise(size, at), after[size:]),
        lambda: (before, after[size:]),
        lambda: (before, noise(size, at), after),
        lambda: (before, before[-size:], after),
        lambda: (symbols[: len(symbols) - at // 3],),
        lambda: (symbols[at // 3 :],),
    ]
    return np.concatenate(faults[random.integers(len(faults))]())


def sent_in_pieces(transmitter, data, random):
    parts = []
    for piece in np.split(np.frombuffer(data, np.uint8), np.sort(random.integers(0, len(data), 3))):
        parts.append(transmitter.process(piece))
        if random.random() < 0.5:
            parts.append(transmitter.fill(random.integers(30)) if transmitter.continuous else transmitter.end_frame())
    return np.concatenate([*parts, transmitter.flush()])
