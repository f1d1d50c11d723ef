"""Builds and runs small flowgraphs."""

import contextlib
import threading
import time

import numpy as np

from bmst_stream import Code, Transmitter
from tests.blocks.needs_gnuradio import require_gnuradio

require_gnuradio()

import gr_bmst  # noqa: E402
import pmt  # noqa: E402
from gnuradio import blocks, gr, pdu  # noqa: E402

__all__ = ["blocks", "gr", "gr_bmst", "pdu", "pmt"]

PATIENCE = 180  # a first run compiles the kernels
SMALL = Code(order=256, memory=4, length=20)
_SOURCES = {"u": blocks.vector_source_b, "f": blocks.vector_source_f, "c": blocks.vector_source_c}


def random_bytes(count, seed=0):
    return np.random.default_rng(seed).bytes(count)


def source(items, repeat=False):
    items = np.frombuffer(items, np.uint8) if isinstance(items, bytes) else items
    return _SOURCES[items.dtype.kind](items.tolist(), repeat)


def coded(data, code=SMALL):
    """One whole stream, from the library itself."""
    transmitter = Transmitter(code)
    return np.concatenate([transmitter.process(data), transmitter.flush()])


def symbols(data, code=SMALL):
    return 2 * coded(data, code).astype(np.float32) - 1


def chain(*parts):
    graph = gr.top_block()
    graph.connect(*parts)
    return graph


def wait(graph):
    """Fails if the flowgraph does not end by itself."""
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(PATIENCE)
    hung = waiter.is_alive()
    graph.stop()
    assert not hung, "the flowgraph did not end"


def run(graph, most_items=10_000_000):
    graph.start(most_items)
    wait(graph)


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        wait(graph)


def through(items, *parts, most_items=10_000_000):
    """The bytes that come out of a chain of blocks."""
    sink = blocks.vector_sink_b()
    run(chain(source(items), *parts, sink), most_items)
    return bytes(sink.data())


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def listen(graph, block, port):
    """A function that returns the port's messages so far."""
    store = blocks.message_debug()
    graph.msg_connect(block, port, store, "store")
    return lambda: [store.get_message(index) for index in range(store.num_messages())]


def as_pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def live_source():
    """A stream that never ends, and a function that feeds it."""
    block = pdu.pdu_to_tagged_stream(gr.types.byte_t, "length")
    return block, lambda data: block.to_basic_block()._post(pmt.intern("pdus"), as_pdu(data))
