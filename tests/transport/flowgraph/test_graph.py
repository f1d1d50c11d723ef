import itertools
import multiprocessing
import os
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import truediv

import numpy as np
import pytest

from bmst_stream import BerSink, BmstError, Channel, Code, ParameterError, Receiver, StreamError, Transmitter
from bmst_stream.link.prbs import Prbs
from bmst_stream.transport import Flowgraph, ZmqSink, ZmqSource
from tests.support.running import free_address

CODE = Code()
DATA = Prbs().take(100_000)
CHUNKS = [DATA[start : start + 7001] for start in range(0, len(DATA), 7001)]


def link():
    return Transmitter(CODE), Channel(2.0, CODE.rate, seed=1), Receiver(CODE)


def inproc():
    return f"inproc://{uuid.uuid4()}"


@pytest.mark.parametrize("processes", [False, True])
def test_the_link_runs_to_its_last_byte(processes):
    *_, receiver, sink = Flowgraph(CHUNKS, *link(), BerSink(), processes=processes).run()
    assert (sink.bits, sink.bit_errors, sink.bits_lost) == (800_000, 0, 0)
    assert receiver.stats.problems() == [] and receiver.stats.payload_bits == 800_000


@pytest.mark.parametrize("processes", [False, True])
def test_an_error_stops_the_graph_and_reaches_the_caller(processes):
    threads = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        Flowgraph(itertools.count(-50), abs, partial(truediv, 1), str, processes=processes).run()
    assert threading.active_count() == threads and not multiprocessing.active_children()


def test_an_error_in_the_source_does_too():
    with pytest.raises(KeyError):
        Flowgraph(({}[key] for key in "a"), str).run()


def test_a_process_that_dies_is_an_error():
    with pytest.raises(BmstError, match="died, with status 3"):
        Flowgraph([3], os._exit, processes=True).run()


def test_a_slow_reader_holds_the_source_back_and_may_leave():
    threads, source = threading.active_count(), itertools.count()
    outputs = iter(Flowgraph(source, abs, abs))
    assert next(outputs) == 0
    time.sleep(0.2)
    outputs.close()
    assert next(source) < 20 and threading.active_count() == threads


def test_an_error_ends_a_wait_for_a_peer():
    def failing():
        yield b"data"
        time.sleep(0.2)
        raise KeyError

    threads = threading.active_count()
    with pytest.raises(KeyError):
        Flowgraph(failing(), ZmqSink(inproc(), "bytes")).run()
    assert threading.active_count() == threads


@pytest.mark.parametrize("address", [inproc, free_address])
def test_graphs_join_over_zeromq(address):
    signal, layers = address(), address()
    transmitter, channel, receiver = link()
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(Flowgraph(CHUNKS, transmitter, channel, ZmqSink(signal, code=CODE, timeout=60)).run)
        relaying = pool.submit(Flowgraph(ZmqSource(signal, timeout=60), receiver, ZmqSink(layers, code=CODE)).run)
        arrived = list(itertools.chain.from_iterable(source := ZmqSource(layers, timeout=60)))
        sending.result(), relaying.result()
    assert b"".join(layer.data for layer in arrived) == DATA and source.problems == []
    assert all(layer.verified and DATA[layer.offset] == layer.data[0] for layer in arrived)


def test_graphs_join_the_commands(cli):
    def relay():
        source, sink = ZmqSource("ipc://a", timeout=60), ZmqSink("ipc://b", "s16", timeout=60)
        Flowgraph(source, lambda bits: np.float32(1) - 2 * bits, sink).run()

    with ThreadPoolExecutor() as pool:
        pool.submit(relay)
        pool.submit(Flowgraph(CHUNKS, Transmitter(CODE), ZmqSink("ipc://a", code=CODE, timeout=60)).run)
        cli("rx --input-format s16 -i ipc://b -o copy --timeout 60", 0)
    assert open("copy", "rb").read() == DATA  # noqa: SIM115


def test_a_source_that_hears_nothing_times_out():
    with pytest.raises(StreamError, match="timed out"):
        Flowgraph(ZmqSource(inproc(), timeout=0.05)).run()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Flowgraph(b"bytes", str), "iterable of chunks"),
        (lambda: Flowgraph([], BerSink), "not a block"),
        (lambda: Flowgraph([1], lambda x: x, processes=True).run(), "cannot be sent"),
        (lambda: ZmqSink("inproc://a"), "code="),
        (lambda: ZmqSink("inproc://a", code=CODE).process(b"data"), "cannot send bytes"),
        (lambda: ZmqSource("inproc://a", "wav"), "format"),
        (lambda: ZmqSource("localhost:5601"), "not an address"),
    ],
)
def test_mistakes_are_named(make, cause):
    with pytest.raises(ParameterError, match=cause):
        make()


@pytest.mark.parametrize("processes", [False, True])
def test_what_a_block_lost_is_listed_and_told_once(processes, caplog):
    bits = np.append((transmitter := Transmitter(CODE)).process(DATA), transmitter.flush())
    graph = Flowgraph([bits[: len(bits) // 2]], Receiver(CODE), processes=processes)
    graph.run()
    assert any(problem.startswith("Receiver: ") and "cut short" in problem for problem in graph.problems())
    assert caplog.messages == graph.problems()


def test_only_a_run_to_the_end_has_no_problems():
    graph = Flowgraph(range(1, 100), abs)
    next(outputs := iter(graph))
    outputs.close()
    assert "did not run to the end" in graph.problems()[0]
    graph.run()
    assert graph.problems() == []


def test_a_block_given_as_its_process_method_is_flushed():
    layers = itertools.chain.from_iterable(Flowgraph(CHUNKS, *(block.process for block in link())))
    assert b"".join(layer.data for layer in layers) == DATA
