"""A packet comes out whole, verified and in order, or is counted as lost."""

import numpy as np
import pytest

from bmst_stream import Channel, Code, Layer, PacketReceiver, PacketTransmitter, ParameterError
from bmst_stream.link.packets import slip
from tests.support.signals import SHORT_FRAMES, TINY, coded, noise, random_bytes

AWKWARD = [b"", b"\xc0", b"\xdb", b"\xdb\xde\x05", b"\xdb\xdc\xc0\xc0", bytes(500)]


def received(receiver, symbols):
    return receiver.process(symbols) + receiver.flush()


@pytest.mark.parametrize("options", [{}, {"spread": 3, "continuous": True}], ids=str)
def test_any_packets_come_back(options):
    transmitter, receiver = PacketTransmitter(TINY, **options), PacketReceiver(TINY, spread=options.get("spread"))
    packets = AWKWARD + [bytes([number]) for number in range(256)] * 5
    assert received(receiver, np.append(transmitter.process(packets), transmitter.flush())) == packets
    assert (receiver.packets, receiver.packets_lost, receiver.problems()) == (len(packets), 0, [])


@pytest.mark.parametrize("seed", range(3))
def test_the_counts_add_up_when_frames_are_lost(seed):
    random = np.random.default_rng(seed)
    sizes = [1, 65_507, *np.exp(random.uniform(0, 9, 150)).astype(int), 9000]
    packets = [random.bytes(size) for size in sizes]
    transmitter, receiver = PacketTransmitter(SHORT_FRAMES), PacketReceiver(SHORT_FRAMES)
    bits = np.append(transmitter.process(packets), transmitter.flush())
    symbols = Channel(4, transmitter.layout.rate, seed).process(bits)
    for start in random.integers(0, len(symbols) - 300_000, 6):
        symbols[start : start + 9000] = 0
    arrived, remaining = received(receiver, symbols), iter(packets)
    assert all(packet in remaining for packet in arrived)
    assert 0 < receiver.packets_lost == len(packets) - len(arrived) < 100
    assert f"{receiver.packets_lost} of {len(packets)} packets were lost" in receiver.problems()


def test_a_lost_burst_does_not_cost_the_next():
    transmitter, receiver = PacketTransmitter(TINY), PacketReceiver(TINY)
    packets = [random_bytes(100, seed) for seed in range(6)]
    bursts = [2.0 * np.append(transmitter.process([packet]), transmitter.end_frame()) - 1 for packet in packets]
    heard = np.concatenate([part for number in (1, 2, 5) for part in (noise(999), bursts[number])])
    assert (received(receiver, heard), receiver.packets_lost) == ([packets[1], packets[2], packets[5]], 3)


def test_framing_without_counts_is_still_read_and_each_loss_counts_once():
    packets = AWKWARD + [random_bytes(90, seed) for seed in range(30)]
    stream = slip.Wrapper(counted=False).process(packets)
    assert stream == b"".join(map(slip.wrap, packets))
    symbols, receiver = 2.0 * coded(TINY, stream) - 1, PacketReceiver(TINY)
    assert received(receiver, symbols) == packets
    symbols[20_000:25_000] = 0
    assert len(received(receiver, symbols)) < len(packets)
    assert receiver.packets_lost == 1


def test_a_packet_that_is_cut_off_is_lost():
    transmitter, receiver = PacketTransmitter(TINY), PacketReceiver(TINY)
    assert received(receiver, transmitter.process([b"whole", random_bytes(999)])[:9000]) == [b"whole"]
    assert receiver.packets_lost == 1


def test_plain_bytes_are_named():
    receiver = PacketReceiver(TINY)
    received(receiver, coded(TINY, random_bytes(3000)))
    assert any("not packets" in problem for problem in receiver.problems())


@pytest.mark.parametrize(
    "wrong", [b"bare", [b"good", "text"], [b"good", bytes(slip.MAX_PACKET_BYTES + 1)], 5], ids=range(4)
)
def test_a_refused_call_leaves_the_block_as_it_was(wrong):
    transmitter = PacketTransmitter(Code())
    with pytest.raises(ParameterError, match="packet"):
        transmitter.process(wrong)
    assert np.array_equal(transmitter.flush(), PacketTransmitter(Code()).flush())


def test_pieces_on_either_side_of_a_gap_that_nothing_fills_are_not_joined():
    unwrapper = slip.Unwrapper()
    layers = Layer(b"one\xc0be", 0, True, 0), Layer(b"gun\xc0two\xc0", 1 << 27, True, 0)
    assert [packet for layer in layers for packet in unwrapper.take(layer)] == [b"one", b"two"]
    assert unwrapper.lost == 1
