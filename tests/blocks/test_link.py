import gc

import numpy as np
import pytest

from bmst_stream import Channel, Code, ParameterError
from bmst_stream.link.layout import Layout
from tests.blocks.graphs import (
    SMALL,
    blocks,
    chain,
    coded,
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
)

LAYOUT = Layout(Code.preset("default"))
EDGES = (LAYOUT.start_of(1), LAYOUT.layer_bytes, LAYOUT.start_of(2), LAYOUT.frame_bytes)
SIZES = [0, 1, *(edge + step for edge in EDGES for step in (-1, 0, 1)), 3 * LAYOUT.frame_bytes + 77]


def link(code=SMALL, **sending):
    return gr_bmst.Transmitter(code, **sending), gr_bmst.Channel(6, seed=1), gr_bmst.Receiver(code)


@pytest.mark.parametrize("size", SIZES)
def test_a_file_comes_out_identical_and_the_flowgraph_ends(size, tmp_path):
    data, receiver = random_bytes(size), gr_bmst.Receiver()
    (tmp_path / "sent").write_bytes(data)
    # File Source refuses an empty file.
    reader = blocks.file_source(1, str(tmp_path / "sent")) if size else source(data)
    writer = blocks.file_sink(1, str(tmp_path / "copy"))
    writer.set_unbuffered(True)
    run(chain(reader, gr_bmst.Transmitter(), gr_bmst.Channel(1.6, seed=size), receiver, writer))
    assert (tmp_path / "copy").read_bytes() == data
    assert receiver.ended and receiver.problems() == []
    assert receiver.report()["ebn0_db"] == pytest.approx(1.6, abs=0.6 if size < 1000 else 0.1)


@pytest.mark.parametrize("most_items", [61, 10_000_000])
def test_the_signal_is_the_librarys_however_the_scheduler_cuts_it(most_items):
    data = random_bytes(1500)
    assert through(data, gr_bmst.Transmitter(SMALL), most_items=most_items) == coded(data).tobytes()
    assert through(symbols(data), gr_bmst.Receiver(SMALL), most_items=most_items) == data


def test_layers_longer_than_any_buffer():
    data, code = random_bytes(40_000), {"order": 1 << 18, "memory": 1, "length": 2}
    assert through(data, gr_bmst.Transmitter(code), gr_bmst.Channel(14, seed=1), gr_bmst.Receiver(code)) == data


def test_blocks_outlive_their_last_reference():
    data, sink = random_bytes(3000), blocks.vector_sink_b()
    graph = chain(source(data), *link(), sink)
    gc.collect()
    run(graph)
    assert bytes(sink.data()) == data


def test_blocks_of_old_flowgraphs_are_let_go(monkeypatch):
    monkeypatch.setattr(gr_bmst.runtime.lifetime, "KEPT_AFTER_STOP", 3)
    counts = []
    for _ in range(12):
        assert through(b"data", *link()) == b"data"
        gc.collect()
        counts.append(gr.buffer_ncurrently_allocated())
    assert max(counts[8:]) <= max(counts[4:8])


def test_complex_symbols_at_any_phase_and_scale():
    data = random_bytes(2000)
    received = Channel(6, 0.4, seed=1).disturb(symbols(data) * np.exp(2j)) * 37
    assert through(received, gr_bmst.Receiver(SMALL, complex_input=True)) == data


def test_padding_surrounds_the_stream_and_the_receiver_ignores_it():
    data = random_bytes(500)
    sent = through(data, gr_bmst.Transmitter(SMALL, padding=1000))
    assert sent[1000:-1000] == coded(data).tobytes() and 400 < sum(sent[:1000]) < 600
    assert through(data, *link(padding=1000)) == data


@pytest.mark.parametrize("rescue", [False, True])
def test_tags_status_and_problems_mark_exactly_what_was_lost(rescue, caplog):
    data, receiver, sink = random_bytes(2000), gr_bmst.Receiver(SMALL, rescue=rescue), blocks.vector_sink_b()
    received = Channel(6, 0.4, seed=1).disturb(symbols(data))
    start = Layout(SMALL).frame_symbols + 3 * SMALL.n
    received[start : start + 7 * SMALL.n] = 0
    graph = chain(source(received), receiver, sink)
    statuses = listen(graph, receiver, "status")
    run(graph)
    final, copy = pmt.to_python(statuses()[-1]), bytes(sink.data())
    [[first, last]] = final["lost_ranges"]
    assert final["final"] and (last < 2 * Layout(SMALL).frame_bytes) == rescue
    assert copy[:first] == data[:first] and copy[first:last] != data[first:last] and copy[last:] == data[last:]
    tags = {(tag.offset, str(tag.key)): pmt.to_python(tag.value) for tag in sink.tags()}
    marks = {0: True, first: False, last: True}
    assert tags == {(at, "bmst_verified"): good for at, good in marks.items()} | {(a, "bmst_offset"): a for a in marks}
    assert f"[{first}, {last})" in receiver.problems()[0] and receiver.problems()[0] in caplog.text


def test_a_cut_signal_gives_what_it_can_and_says_so():
    data, receiver = random_bytes(2000), gr_bmst.Receiver(SMALL)
    copy = through(symbols(data)[: Layout(SMALL).frame_symbols + 10 * SMALL.n], receiver)
    assert copy[:600] == data[:600] and "cut short" in receiver.problems()[-1]


@pytest.mark.parametrize("count", [0, 100_000])
def test_noise_gives_nothing_and_says_so(count):
    receiver = gr_bmst.Receiver(SMALL)
    assert through(np.random.default_rng(1).standard_normal(count), receiver) == b""
    assert receiver.problems() == ["no frame was found"]


def test_an_idle_live_source_is_delivered_without_an_end():
    (live, feed), sink, parts = live_source(), blocks.vector_sink_b(), link(idle_ms=5)
    with running(chain(live, *parts, sink)):
        for sent in (b"one", b"onetwo"):
            feed(sent[-3:])
            until(lambda sent=sent: bytes(sink.data()) == sent)
    assert not parts[-1].ended and parts[-1].report()["frames"] == 2


def test_locking_the_flowgraph_does_not_end_the_stream():
    (live, feed), sink, parts = live_source(), blocks.vector_sink_b(), link(idle_ms=5)
    graph = chain(live, *parts, sink)
    with running(graph):
        feed(b"before")
        until(lambda: len(sink.data()) == 6)
        graph.lock()
        graph.unlock()
        feed(b" after")
        until(lambda: len(sink.data()) == 12)
    assert bytes(sink.data()) == b"before after" and parts[-1].report()["streams"] == 1


def test_a_head_downstream_ends_an_endless_flowgraph():
    data, sink = random_bytes(1000), blocks.vector_sink_b()
    run(chain(source(data, repeat=True), *link(), blocks.head(1, 5000), sink))
    assert bytes(sink.data()) == 5 * data


def test_a_second_run_is_a_second_stream():
    data, sink, parts = random_bytes(700), blocks.vector_sink_b(), link()
    reader = source(data)
    graph = chain(reader, *parts, sink)
    run(graph)
    reader.rewind()
    run(graph)
    assert bytes(sink.data()) == 2 * data and parts[-1].problems() == []
    assert [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags() if str(tag.key) == "bmst_offset"][-1][1] == 0
    assert parts[-1].report()["streams"] == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"code": "no-such"}, "no-such"),
        ({"code": 7}, "expected a Code"),
        ({"code": {"oder": 64}}, "no 'oder'"),
        ({"code": {"order": 64}}, "at least 128"),
        ({"idle_ms": -1}, "idle_ms"),
        ({"padding": 1 << 40}, "padding"),
    ],
)
def test_bad_settings_are_refused_at_once(arguments, cause):
    with pytest.raises(ParameterError, match=cause):
        gr_bmst.Transmitter(**arguments)
