"""Every block gives the same output whole, item by item and randomly cut."""

import copy
import pickle

import numpy as np
import pytest

from bmst_stream import (
    BerSink,
    Channel,
    Code,
    Decoder,
    Encoder,
    PacketReceiver,
    PacketTransmitter,
    Receiver,
    Transmitter,
)
from bmst_stream.link.prbs import Prbs
from tests.support.signals import bare_llrs, noise, random_bits, random_bytes, signal

CODE = Code(order=192, memory=3, length=12)
BITS = random_bits(27 * CODE.k + 5)


def damaged_signal(**options):
    """A lead-in, an erased layer and a slip."""
    symbols = signal(CODE, random_bytes(600), 6.5, **options)
    symbols[2000:2400] = 0
    return np.r_[noise(300), symbols[:9000], symbols[9100:]]


def packets():
    return [random_bytes(size, size) for size in (5, 0, 70, 300, 1, 44)]


def packet_signal():
    transmitter = PacketTransmitter(CODE)
    return np.append(transmitter.process(packets()), transmitter.flush())


def damaged_test_stream():
    data = bytearray(Prbs().take(3000))
    data[500] ^= 4
    del data[1500:1600]
    return bytes(data)


BLOCKS = {
    "encoder": (lambda: Encoder(CODE), lambda: BITS),
    "fast decoder": (lambda: Decoder(CODE, 5), lambda: bare_llrs(CODE, BITS, 2.5)),
    "exact decoder": (lambda: Decoder(CODE, 5, "exact"), lambda: bare_llrs(CODE, BITS, 2.5)),
    "channel": (lambda: Channel(1.0, 0.5, seed=3), lambda: BITS),
    "faulty channel": (lambda: Channel(1.0, 0.5, 3, erase_every=900, erase_length=70, fading_block=333), lambda: BITS),
    "transmitter": (lambda: Transmitter(CODE), lambda: random_bytes(600)),
    "spreading transmitter": (lambda: Transmitter(CODE, spread=5), lambda: random_bytes(600)),
    "packet transmitter": (lambda: PacketTransmitter(CODE), packets),
    "packet receiver": (lambda: PacketReceiver(CODE), packet_signal),
    "despreading receiver": (lambda: Receiver(CODE, rescue=True, spread=5), lambda: damaged_signal(spread=5)),
    "receiver": (lambda: Receiver(CODE), damaged_signal),
    "exact receiver": (lambda: Receiver(CODE, algorithm="exact"), damaged_signal),
    "rescuing receiver": (lambda: Receiver(CODE, rescue=True), damaged_signal),
    "complex receiver": (lambda: Receiver(CODE, rescue=True), lambda: damaged_signal() * np.complex64(0.6 + 0.8j)),
    "ber sink": (BerSink, damaged_test_stream),
}


def run(block, data, cuts=()):
    outputs, snapshots = [], []
    for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True):
        outputs.append(block.process(data[start:end]))
        snapshots.append(copy.copy(outputs[-1]))
    outputs.append(block.flush())
    if isinstance(block, BerSink):
        return [block.bits, block.bit_errors, block.bits_lost]
    # What was returned is never overwritten.
    assert all(list(output) == list(snapshot) for output, snapshot in zip(outputs, snapshots, strict=False))
    return [item for output in outputs for item in output]


@pytest.fixture(params=BLOCKS)
def case(request):
    make, data = BLOCKS[request.param]
    expected = run(make(), data())
    assert len(expected) > 2
    return make, data(), expected


def test_item_by_item(case):
    make, data, expected = case
    assert run(make(), data, range(len(data))) == expected


def test_randomly_cut_with_empty_chunks(case):
    make, data, expected = case
    for seed, pieces in enumerate((2, 7, 60)):
        cuts = np.sort(np.random.default_rng(seed).integers(0, len(data), pieces)).repeat(2)
        assert run(make(), data, cuts.tolist()) == expected


def test_reset_makes_it_new(case):
    make, data, expected = case
    block = make()
    block.process(data[: len(data) // 2 + 1])
    block.reset()
    assert run(block, data) == expected


def test_a_second_flush_adds_nothing(case):
    make, data, _ = case
    block = make()
    run(block, data)
    rest = block.flush()
    assert rest is None or len(rest) == 0


def test_a_copy_has_memory_of_its_own(case):
    make, data, expected = case
    block = make()
    twin = pickle.loads(pickle.dumps(block))
    block.process(data[: len(data) // 2])
    del block
    assert run(twin, data) == expected
