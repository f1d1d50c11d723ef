"""The PDU blocks, and GNU Radio's stock message blocks, as the commands' peers."""

from pathlib import Path

import numpy as np

from bmst_stream.formats.kiss import kiss_frame
from tests.blocks.graphs import SMALL, as_pdu, gr, gr_bmst, listen, pmt, running, until
from tests.blocks.test_pdus import AWKWARD, contents, receive, send
from tests.support.running import random_bytes

PACKETS = [*AWKWARD, random_bytes(5000)]
KISS = b"".join(map(kiss_frame, PACKETS))
CODE_FLAGS = f"--order {SMALL.order} --memory {SMALL.memory} --length {SMALL.length}"


def test_pdus_come_out_of_rx(cli):
    send(map(as_pdu, PACKETS), gr_bmst.PduTransmitter(SMALL)).tofile("bits")
    cli(f"rx {CODE_FLAGS} --input-format bits -i bits --output-format kiss -o copy", 0)
    assert Path("copy").read_bytes() == KISS


def test_the_packets_of_tx_come_out_as_pdus(cli):
    Path("packets").write_bytes(KISS)
    cli(f"tx {CODE_FLAGS} --input-format kiss -i packets --output-format f32 -o samples", 0)
    assert receive(np.fromfile("samples", np.float32))[0] == PACKETS


def test_the_stock_message_blocks_send_pdus_through_the_commands(cli):
    from gnuradio import zeromq

    sink, tap = zeromq.push_msg_sink("ipc://in", 100, True), zeromq.pull_msg_source("ipc://out", 100, False)
    graph, silent = gr.top_block(), zeromq.pull_msg_source("ipc://silent", 100, True)
    graph.msg_connect(silent, "out", sink, "in")
    heard = listen(graph, tap, "out")
    with running(graph):
        for packet in PACKETS:
            sink.to_basic_block()._post(pmt.intern("in"), as_pdu(packet))
        cli("tx --packets -i ipc://in -o signal --timeout 1", 1)
        cli("rx --packets -i signal -o ipc://out", 1)
        until(lambda: len(heard()) == len(PACKETS))
    assert contents(heard()) == PACKETS
