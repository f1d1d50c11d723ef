import gc

import numpy as np
import pytest

from bmst_stream import Layer, PacketReceiver, PacketTransmitter
from bmst_stream.link.layout import Layout
from bmst_stream.link.packets import slip
from tests.blocks.graphs import (
    SMALL,
    as_pdu,
    blocks,
    chain,
    coded,
    gr,
    gr_bmst,
    listen,
    pdu,
    pmt,
    random_bytes,
    run,
    running,
    source,
    symbols,
    until,
)

AWKWARD = [b"", b"\xc0", b"\xdb\xdc", b"\xdb\xdd\xc0\xdb", b"", b"plain"]
# The format is promised: these are the packets above, as they lie in the link's stream.
AWKWARD_ON_THE_LINK = bytes.fromhex("c0 dbdcc0 dbdddcc0 dbdddddbdcdbddc0 c0 706c61696ec0")


class Sender(gr.sync_block):
    """Sends its messages and ends."""

    def __init__(self, messages, ready=lambda: True):
        super().__init__("sender", None, [np.uint8])
        self.message_port_register_out(pmt.intern("out"))
        self.messages, self.ready = messages, ready

    def work(self, inputs, outputs):
        until(self.ready)
        for message in self.messages:
            self.message_port_pub(pmt.intern("out"), message)
        return -1


def send(messages, transmitter):
    sender, sink = Sender(messages), blocks.vector_sink_b()
    graph = chain(sender, blocks.null_sink(1))
    graph.msg_connect(sender, "out", transmitter, "pdus")
    graph.connect(transmitter, sink)
    run(graph)
    return np.array(sink.data(), np.uint8)


def contents(messages):
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


def receive(received, **settings):
    receiver = gr_bmst.PduReceiver(SMALL, **settings)
    graph = chain(source(received), receiver)
    pdus = listen(graph, receiver, "pdus")
    run(graph)
    return contents(pdus()), receiver


def test_the_format_in_both_directions():
    assert np.array_equal(send(map(as_pdu, AWKWARD), gr_bmst.PduTransmitter(SMALL, None)), coded(AWKWARD_ON_THE_LINK))
    assert receive(symbols(AWKWARD_ON_THE_LINK))[0] == AWKWARD


@pytest.mark.parametrize("sizes", [[], [0], [1], [25, 26, 27, 17, 18, 19], [20_000, 3], [40] * 500])
def test_pdus_keep_their_bounds_and_the_flowgraph_ends(sizes):
    packets = [random_bytes(size, seed) for seed, size in enumerate(sizes)]
    received, receiver = receive(2.0 * send(map(as_pdu, packets), gr_bmst.PduTransmitter(SMALL)) - 1)
    assert received == packets and receiver.problems() == [] and receiver.report()["pdus"] == len(sizes)


def test_each_pdu_of_a_live_link_arrives_before_the_next_is_sent():
    transmitter, receiver, relay = gr_bmst.PduTransmitter(SMALL), gr_bmst.PduReceiver(SMALL), pdu.pdu_remove(pmt.PMT_T)
    graph = chain(transmitter, gr_bmst.Channel(6, seed=1), receiver)
    graph.msg_connect(relay, "pdus", transmitter, "pdus")
    pdus, packets = listen(graph, receiver, "pdus"), [b"first", random_bytes(3000), b"last"]
    with running(graph):
        for count, packet in enumerate(packets, 1):
            relay.to_basic_block()._post(pmt.intern("pdus"), as_pdu(packet))
            until(lambda count=count: len(pdus()) == count)
    assert contents(pdus()) == packets


class Nested(gr.hier_block2):
    def __init__(self, sender):
        super().__init__("nested", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self.message_port_register_hier_out("out")
        self.connect(sender, blocks.null_sink(1))
        self.msg_connect(sender, "out", self, "out")


def test_the_transmitter_ends_with_the_last_of_its_senders():
    transmitter, receiver = gr_bmst.PduTransmitter(SMALL), gr_bmst.PduReceiver(SMALL)
    graph = chain(transmitter, gr_bmst.Channel(6, seed=1), receiver)
    pdus, packets = listen(graph, receiver, "pdus"), [b"first", b"second", b"third"]
    # Each sends only when the packet before has crossed the link, long after that one's sender has ended.
    senders = [Sender([as_pdu(packet)], lambda turn=turn: len(pdus()) >= turn) for turn, packet in enumerate(packets)]
    for nested in (kept := [Nested(sender) for sender in senders[1:]]):
        graph.msg_connect(nested, "out", transmitter, "pdus")
    graph.connect(senders[0], blocks.null_sink(1))
    graph.msg_connect(senders[0], "out", transmitter, "pdus")
    run(graph)
    assert contents(pdus()) == packets and transmitter.problems() == receiver.problems() == [] and kept


def test_a_damaged_frame_costs_only_the_pdus_that_touch_it():
    packets = [bytes([number]) * 49 for number in range(40)]
    signal = symbols(b"".join(map(slip.wrap, packets)))
    start = Layout(SMALL).frame_symbols + 3 * SMALL.n
    signal[start : start + 7 * SMALL.n] = 0
    received, receiver = receive(signal)
    [[first, last]] = receiver.report()["lost_ranges"]
    assert received == packets[: first // 50] + packets[last // 50 + 1 :] and len(received) > 25
    assert "missing" in receiver.problems()[0]


@pytest.mark.parametrize("spread", [0, 5])
def test_the_blocks_talk_to_the_librarys_packet_classes(spread):
    packets, library = [*AWKWARD, random_bytes(5000)], PacketTransmitter(SMALL, spread=spread)
    theirs = np.append(library.process(packets), library.flush())
    assert receive(2.0 * theirs - 1, spread=spread)[0] == packets
    for counted in (False, True):
        ours = send(map(as_pdu, packets), gr_bmst.PduTransmitter(SMALL, None, spread=spread, counted=counted))
        receiver = PacketReceiver(SMALL, spread=spread)
        assert receiver.process(ours) + receiver.flush() == packets and receiver.problems() == []
        assert np.array_equal(ours, theirs) == counted


def test_the_blocks_talk_to_the_commands(cli):
    code, packets = "--order 256 --memory 4 --length 20", [b"\xc0\xdb", random_bytes(5000)]
    send(map(as_pdu, packets), gr_bmst.PduTransmitter(SMALL)).tofile("ours")
    cli(f"rx {code} -i ours --input-format bits -o packets --output-format kiss", 0)
    cli(f"tx {code} -i packets --input-format kiss -o theirs --output-format f32", 0)
    received, receiver = receive(np.fromfile("theirs", np.float32))
    assert received == packets and receiver.problems() == []


def test_counted_pdus_add_up_after_a_loss():
    packets = [random_bytes(40, seed) for seed in range(200)]
    signal = 2.0 * send(map(as_pdu, packets), gr_bmst.PduTransmitter(SMALL, None, counted=True)) - 1
    signal[30 * SMALL.n : 60 * SMALL.n] = 0
    received, receiver = receive(signal)
    lost = receiver.report()["pdus_lost"]
    assert lost == 200 - len(received) > 10 and receiver.problems()[-1] == f"PDUs were lost: {lost}"


def test_transmitters_of_old_flowgraphs_are_let_go(monkeypatch):
    monkeypatch.setattr(gr_bmst.runtime.lifetime, "KEPT_AFTER_STOP", 1)
    counts = []
    for _ in range(6):
        send([as_pdu(b"data")], gr_bmst.PduTransmitter(SMALL))
        gc.collect()
        counts.append(gr.buffer_ncurrently_allocated())
    assert max(counts[4:]) <= max(counts[2:4])


def test_other_messages_are_dropped_with_a_reason(caplog):
    transmitter = gr_bmst.PduTransmitter(SMALL)
    floats = pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(3, 0))
    huge = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(slip.MAX_PACKET_BYTES + 1, 0))
    sent = send([pmt.intern("text"), floats, huge, as_pdu(b"good")], transmitter)
    received, receiver = receive(2.0 * sent - 1)
    assert received == [b"good"] and "cut short" in receiver.problems()[0]
    assert transmitter.problems() == [
        "messages that are not PDUs of bytes were dropped: 2",
        "PDUs of more than 4194304 bytes were dropped: 1",
    ]
    assert sum("dropped" in message for message in caplog.messages) == 2


@pytest.mark.parametrize(("data", "cause"), [(b"no end", "inside a PDU"), (b"bad \xdb escape\xc0", "not PDUs")])
def test_a_plain_stream_is_not_taken_for_pdus(data, cause):
    received, receiver = receive(symbols(data))
    assert received == [] and cause in receiver.problems()[0]


def test_no_packet_spans_a_jump_a_new_stream_or_the_size_limit():
    unwrapper, endless = slip.Unwrapper(), bytes(2 * slip.MAX_PACKET_BYTES + 1)
    pieces = [(b"a\xc0b", 0, 0), (b"c\xc0d\xc0e", 9, 0), (b"f\xc0", 0, 1), (endless + b"\xc0g\xc0", 2, 1)]
    layers = [Layer(data, offset, True, 0, stream=stream) for data, offset, stream in pieces]
    assert [packet for layer in layers for packet in unwrapper.take(layer)] == [b"a", b"d", b"f", b"g"]
