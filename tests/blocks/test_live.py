"""The spread, and transmitters that never fall silent."""

import mmap

import numpy as np
import pytest

from bmst_stream import Channel, Code, ParameterError, Receiver
from bmst_stream.link.layout import Layout
from tests.blocks.graphs import (
    SMALL,
    as_pdu,
    blocks,
    chain,
    gr,
    gr_bmst,
    listen,
    live_source,
    pdu,
    pmt,
    random_bytes,
    running,
    through,
    until,
)


@pytest.mark.parametrize(("spread", "survives"), [(None, False), (24, True)])
def test_a_spread_rides_through_a_dropout(spread, survives):
    data, receiver = random_bytes(3000), gr_bmst.Receiver(SMALL, spread=spread)
    bits = np.frombuffer(through(data, gr_bmst.Transmitter(SMALL, spread=spread)), np.uint8)
    signal = Channel(7, Layout(SMALL).rate, seed=1).process(bits)
    signal[52 * SMALL.n : 56 * SMALL.n] = 0
    assert (through(signal, receiver) == data) == (receiver.problems() == []) == survives


def test_a_changed_preset_keeps_its_spread():
    bits = np.frombuffer(through(b"data", gr_bmst.Transmitter({"preset": "mobile", "length": 9})), np.uint8)
    receiver = Receiver(Code.from_options("mobile", length=9), spread=Code.preset("mobile").default_spread)
    assert [layer.data for layer in receiver.process(bits) + receiver.flush()] == [b"data"] and receiver.spread


@pytest.mark.parametrize("block", ["Transmitter", "PduTransmitter", "Receiver", "PduReceiver"])
def test_a_bad_spread_is_refused_at_once(block):
    with pytest.raises(ParameterError, match="spread"):
        getattr(gr_bmst, block)(spread=-1)


class Radio(gr.basic_block):
    """Takes bits only as far as it is allowed to."""

    def __init__(self):
        super().__init__("radio", [np.uint8], None)
        self.allowed, self.bits = 0, np.empty(0, np.uint8)

    def general_work(self, inputs, outputs):
        taken = inputs[0][: self.allowed - len(self.bits)]
        self.bits = np.append(self.bits, taken)
        self.consume(0, len(taken))
        return 0

    def take(self, count):
        self.allowed += count
        until(lambda: len(self.bits) == self.allowed)


@pytest.mark.parametrize("spread", [0, 6])
def test_a_continuous_transmitter_sends_full_frames_and_a_byte_leaves_within_a_window(spread):
    (live, feed), radio = live_source(), Radio()
    transmitter = gr_bmst.Transmitter(SMALL, idle_ms=0, spread=spread, continuous=True)
    layout = Layout(SMALL)
    # Its output buffer is one page of memory.
    bound = max(4096, mmap.PAGESIZE) + (SMALL.default_delay + 3 + spread) * SMALL.n + 2 * layout.tail_symbols
    with running(chain(live, transmitter, radio)):
        radio.take(3 * layout.frame_symbols)
        feed(b"a line")
        until(lambda: transmitter._worker._gate.nitems_written(0))
        radio.take(bound)
    receiver = Receiver(SMALL, spread=spread)
    assert b"".join(layer.data for layer in receiver.process(radio.bits)) == b"a line"
    assert receiver.stats.layers_lost == 0 and receiver.stats.frames <= len(radio.bits) // layout.frame_symbols + 1


def test_continuous_pdus_arrive_and_fill_does_not():
    transmitter, relay = gr_bmst.PduTransmitter(SMALL, continuous=True, spread=2), pdu.pdu_remove(pmt.PMT_T)
    receiver = gr_bmst.PduReceiver(SMALL, spread=2)
    graph = chain(transmitter, blocks.throttle(1, 2e6), gr_bmst.Channel(7, seed=1), receiver)
    graph.msg_connect(relay, "pdus", transmitter, "pdus")
    pdus, packets = listen(graph, receiver, "pdus"), [b"first", random_bytes(3000), b""]
    with running(graph):
        until(lambda: receiver.report()["frames"] > 2)
        for count, packet in enumerate(packets, 1):
            relay.to_basic_block()._post(pmt.intern("pdus"), as_pdu(packet))
            until(lambda count=count: len(pdus()) == count)
        frames = receiver.report()["frames"]
        until(lambda: receiver.report()["frames"] > frames + 1)
    assert [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in pdus()] == packets
    assert receiver.report()["layers_lost"] == 0 and transmitter.problems() == []


def test_a_finite_input_ends_a_continuous_stream():
    data, receiver = random_bytes(3000), gr_bmst.Receiver(SMALL)
    assert through(data, gr_bmst.Transmitter(SMALL, continuous=True), gr_bmst.Channel(7, seed=1), receiver) == data
    assert receiver.problems() == []
