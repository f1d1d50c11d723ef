"""No block loses data in silence, whatever the flowgraph does."""

import threading

import numpy as np
import pytest

from bmst_stream import Code
from bmst_stream.link.layout import Layout
from tests.blocks.graphs import (
    SMALL,
    blocks,
    chain,
    gr,
    gr_bmst,
    listen,
    live_source,
    pmt,
    random_bytes,
    run,
    running,
    source,
    symbols,
    through,
    until,
    wait,
)


class Valve(gr.basic_block):
    """Passes bytes on only while it is open."""

    def __init__(self):
        super().__init__("valve", [np.uint8], [np.uint8])
        self.opened, self.reached = threading.Event(), False

    def general_work(self, inputs, outputs):
        self.reached = True
        count = min(len(inputs[0]), len(outputs[0])) if self.opened.wait(0.01) else 0
        outputs[0][:count] = inputs[0][:count]
        self.consume(0, count)
        return count


@pytest.mark.parametrize(("idle_ms", "is_lost"), [(None, True), (1, False)])
def test_stopping_is_a_problem_only_if_something_is_held(idle_ms, is_lost, caplog):
    (live, feed), transmitter, sink = live_source(), gr_bmst.Transmitter(SMALL, idle_ms), blocks.vector_sink_b()
    with running(chain(live, transmitter, sink)):
        feed(bytes(30))
        until(lambda: len(sink.data()) > (0 if is_lost else (2 + SMALL.memory) * SMALL.n))
        assert transmitter.problems() == []
    assert ["mid-stream" in problem for problem in transmitter.problems()] == [True] * is_lost
    assert len(caplog.messages) == is_lost


def test_a_receiver_tells_of_losses_before_its_input_ends(monkeypatch, caplog):
    monkeypatch.setattr(gr_bmst.runtime.block, "_STATUS_SECONDS", 0)
    signal, receiver = symbols(random_bytes(2000)), gr_bmst.Receiver(SMALL)
    signal[3 * SMALL.n : 10 * SMALL.n] = 0
    graph = chain(source(signal, repeat=True), receiver, blocks.null_sink(1))
    with running(graph):
        until(lambda: receiver.report()["streams"] > 50)
        assert "have been lost: " in receiver.problems()[0]
    assert sum("have been lost" in message for message in caplog.messages) == 1


def test_input_that_a_lock_drops_is_counted_and_the_stream_is_not_sealed():
    data, transmitter, valve, sink = random_bytes(400_000), gr_bmst.Transmitter(), Valve(), blocks.vector_sink_b()
    reader, receiver = source(data), gr_bmst.Receiver()
    graph = chain(reader, transmitter, valve, gr_bmst.Channel(6, seed=1), receiver, sink)
    graph.start()
    # Then the transmitter is blocked, and the buffer before it has been filled again.
    until(lambda: valve.reached and reader.nitems_written(0) > 100_000)
    graph.lock()
    graph.unlock()
    valve.opened.set()
    until(lambda: receiver.ended)
    wait(graph)
    [problem] = transmitter.problems()
    assert "restarted" in problem and 0 < int(problem.rpartition(" ")[2]) <= len(data) - len(sink.data())
    assert "cut short" in receiver.problems()[-1]


def test_a_run_that_was_ended_from_downstream_does_not_end_the_next():
    head, sink = blocks.head(1, 1000), blocks.vector_sink_b()
    graph = chain(source(bytes([0, 1, 1]), repeat=True), gr_bmst.Encoder(SMALL), head, sink)
    for count in (1000, 3_000_000):
        head.set_length(count)
        head.reset()
        sink.reset()
        run(graph)
        assert len(sink.data()) == count


@pytest.mark.filterwarnings("ignore:the stream was cut short")
@pytest.mark.parametrize(("layers", "is_cut"), [(2, True), (7.5, True), (7, False), (24, False), (26, True)])
def test_the_bare_decoder_lists_an_input_that_was_cut(layers, is_cut):
    decoder = gr_bmst.Decoder(SMALL)
    through(np.full(int(layers * SMALL.n), -5, np.float32), decoder)
    assert ["cut short" in problem for problem in decoder.problems()] == [True] * is_cut


def test_counts_beyond_a_long_reach_the_status_whole(monkeypatch):
    monkeypatch.setattr(gr_bmst.runtime.status, "LARGEST_LONG", 1000)
    signal, receiver = symbols(random_bytes(3000)), gr_bmst.Receiver(SMALL)
    signal[80 * SMALL.n : 90 * SMALL.n] = 0
    graph = chain(source(signal), receiver, blocks.null_sink(1))
    statuses = listen(graph, receiver, "status")
    run(graph)
    final = statuses()[-1]
    assert pmt.to_python(final) == {**receiver.report(), "final": True}
    entries = {key: pmt.dict_ref(final, pmt.intern(key), pmt.PMT_NIL) for key in receiver.report()}
    assert pmt.is_uint64(entries["payload_bits"]) and pmt.is_integer(entries["frames"])
    assert pmt.is_uint64(pmt.vector_ref(pmt.vector_ref(entries["lost_ranges"], 0), 0))


def test_a_reference_branch_with_the_manuals_buffer_outlasts_failed_frames():
    layout, failed = Layout(Code.preset("default")), 2
    data = random_bytes((failed + 3) * layout.frame_bytes)
    gains = np.ones((failed + 4) * layout.frame_symbols // 1024, np.float32)
    gains[1300:3000] = 0  # most of the second frame, and the start of the third
    reader, fade, compare, sink = source(data), blocks.multiply_ff(), blocks.xor_bb(), blocks.vector_sink_b()
    reader.set_min_output_buffer((failed + 2) * layout.frame_bytes)
    graph = chain(reader, gr_bmst.Transmitter(), gr_bmst.Channel(4, seed=1), fade, gr_bmst.Receiver(), compare, sink)
    graph.connect(source(gains), blocks.repeat(4, 1024), (fade, 1))
    graph.connect(reader, (compare, 1))
    run(graph)
    wrong = np.flatnonzero(sink.data())
    assert len(sink.data()) == len(data) and len(wrong) > layout.frame_bytes and wrong[-1] < 3 * layout.frame_bytes
