import numpy as np
import pytest

import bmst_stream
from bmst_stream import ParameterError, Waveform
from bmst_stream.link.layout import Layout
from tests.blocks.graphs import (
    SMALL,
    blocks,
    chain,
    coded,
    gr_bmst,
    listen,
    live_source,
    pmt,
    random_bytes,
    run,
    running,
    source,
    through,
    until,
)
from tests.support.air import impair, whole

QPSK = Waveform(1000, 2500, "qpsk")


def on_air(data, waveform=QPSK, spread=0):
    transmitter = bmst_stream.Transmitter(SMALL, spread=spread)
    return whole(bmst_stream.Modulator(SMALL, waveform, spread), whole(transmitter, data))


def places(sink, key):
    return [tag.offset for tag in sink.tags() if str(tag.key) == key]


@pytest.mark.parametrize(("most_items", "peak"), [(61, None), (10_000_000, 0.5)])
def test_the_samples_are_the_librarys_at_the_peak_asked_for(most_items, peak):
    data, sink = random_bytes(300), blocks.vector_sink_c()
    run(chain(source(data), gr_bmst.Transmitter(SMALL), gr_bmst.Modulator(SMALL, QPSK, peak=peak), sink), most_items)
    samples, expected = np.array(sink.data(), np.complex64), on_air(data)
    assert np.allclose(samples, expected * (peak / QPSK.peak if peak else 1), atol=1e-6)
    assert not peak or 0.8 * peak < np.abs(samples.view(np.float32)).max() <= peak
    assert (places(sink, "tx_sob"), places(sink, "tx_eob")) == ([0], [len(samples) - 1])


def test_each_burst_of_a_live_link_arrives_before_the_next_is_sent():
    (live, feed), sink, air = live_source(), blocks.vector_sink_b(), blocks.vector_sink_c()
    modulator, receiver = gr_bmst.Modulator(SMALL, QPSK), gr_bmst.Receiver(SMALL)
    graph = chain(live, gr_bmst.Transmitter(SMALL, idle_ms=20), modulator, gr_bmst.Demodulator(QPSK), receiver, sink)
    graph.connect(modulator, air)
    # The second fills a frame exactly, which leaves the transmitter nothing to add when it falls idle.
    messages = [b"one", random_bytes(Layout(SMALL).frame_bytes), b"three"]
    with running(graph):
        for count, message in enumerate(messages, 1):
            feed(message)
            until(lambda count=count: len(places(air, "tx_eob")) == count)
            until(lambda count=count: bytes(sink.data()) == b"".join(messages[:count]))
    assert places(air, "tx_sob") == [0, *(end + 1 for end in places(air, "tx_eob")[:-1])]


@pytest.mark.parametrize("dropped", [500, 4000])
def test_dropped_samples_reach_the_receiver_as_an_erasure(dropped):
    data, demodulator = random_bytes(8000), gr_bmst.Demodulator(QPSK)
    samples = np.delete(impair(on_air(data, spread=256), QPSK, 9), np.s_[250_000 : 250_000 + dropped])
    receiver, sink, llrs = gr_bmst.Receiver(SMALL, spread=256), blocks.vector_sink_b(), blocks.vector_sink_f()
    graph = chain(source(samples), demodulator, receiver, sink)
    graph.connect(demodulator, llrs)
    statuses = listen(graph, demodulator, "status")
    run(graph)
    assert bytes(sink.data()) == data and receiver.problems() == demodulator.problems() == []
    final = pmt.to_python(statuses()[-1])
    assert (final["slips"], final["modulation"], final["spread"], final["ever_locked"]) == (1, "qpsk", 256, True)
    assert places(llrs, "bmst_llrs") == [0] and (dropped < 1000 or places(llrs, "bmst_missing"))
    assert receiver.report()["ebn0_db"] is None  # it took them as true LLRs


def test_two_streams_as_audio():
    audio, first, second = Waveform(1000, 8000, "8psk", shift=1500), random_bytes(200), random_bytes(300, 1)
    samples, receiver = np.append(on_air(first, audio), on_air(second, audio)).real, gr_bmst.Receiver(SMALL)
    assert through(samples, gr_bmst.Demodulator(audio, complex_input=False), receiver) == first + second
    assert receiver.problems() == [] and receiver.report()["streams"] == 2


@pytest.mark.parametrize(
    ("settings", "own"),
    [({"code": SMALL, "spread": 2}, None), ({"code": SMALL}, "no preset with a spread of 0"), ({}, "preset default")],
)
def test_a_receiver_says_when_the_signal_names_other_settings(settings, own, caplog):
    copy = through(on_air(b"data", spread=2), gr_bmst.Demodulator(QPSK), gr_bmst.Receiver(**settings))
    said = [line for line in caplog.messages if "name a code that is no preset with a spread of 2, but" in line]
    assert copy == (b"" if own else b"data") and [own in line for line in said] == [True] * bool(own)


def test_noise_gives_nothing_and_says_so():
    demodulator, noise = gr_bmst.Demodulator(QPSK), np.random.default_rng(1).standard_normal(200_000).view(complex)
    assert through(noise, demodulator, gr_bmst.Receiver(SMALL)) == b""
    [problem] = demodulator.problems()
    assert problem.startswith("no signal was found: ") and "noise" in problem


def test_a_thousand_samples_a_symbol_take_little_memory():
    modulator, head = gr_bmst.Modulator(SMALL, Waveform(1, 1000)), blocks.head(8, 1000)
    run(chain(source(coded(bytes(1000))), modulator, head, blocks.null_sink(8)))
    assert 0 < sum(len(items) for items, _ in modulator._worker._waiting) < 1_000_000


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gr_bmst.Modulator(SMALL, 250e3), "expected a Waveform"),
        (lambda: gr_bmst.Modulator(SMALL, QPSK, peak=0), "peak"),
        (lambda: gr_bmst.Demodulator(QPSK, 1e6), "carrier offset"),
        (lambda: gr_bmst.Demodulator(QPSK, complex_input=False), "real samples"),
    ],
)
def test_bad_settings_are_refused_at_once(make, cause):
    with pytest.raises(ParameterError, match=cause):
        make()
