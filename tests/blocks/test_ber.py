import numpy as np
import pytest

from bmst_stream import ParameterError
from bmst_stream.link.prbs import Prbs
from tests.blocks.graphs import blocks, chain, gr_bmst, listen, pmt, random_bytes, run, running, source, until


@pytest.mark.parametrize(("bits", "size"), [(0, 0), (9, 2), (1e6, 125_000)])
def test_the_source_sends_so_much_of_the_pattern(bits, size):
    sink = blocks.vector_sink_b()
    run(chain(gr_bmst.PrbsSource(bits), sink))
    assert bytes(sink.data()) == Prbs().take(size)


@pytest.mark.parametrize("bits", [-1, 0.5, float("nan"), "many"])
def test_the_source_refuses_other_counts(bits):
    with pytest.raises(ParameterError, match="bits"):
        gr_bmst.PrbsSource(bits)


def test_the_sink_counts_to_the_last_byte():
    data, sink = np.frombuffer(Prbs().take(200_000), np.uint8).copy(), gr_bmst.BerSink()
    data[[5000, 70_000, -1]] ^= 0b11
    graph = chain(source(np.delete(data, slice(100_000, 100_100))), sink)
    statuses = listen(graph, sink, "status")
    run(graph)
    report = sink.report()
    assert (report["bits"], report["bit_errors"], report["bits_lost"]) == (8 * 199_900, 6, 800)
    assert pmt.to_python(statuses()[-1]) == {**report, "final": True}


def test_the_sink_reports_while_the_stream_goes_on():
    sink = gr_bmst.BerSink()
    graph = chain(gr_bmst.PrbsSource(), blocks.throttle(1, 1e6), sink)
    statuses = listen(graph, sink, "status")
    with running(graph):
        until(statuses)
    status = pmt.to_python(statuses()[0])
    assert status["bits"] > 0 and status["ber"] == 0 and not status["final"]


def test_the_sink_says_when_it_is_given_something_else():
    sink = gr_bmst.BerSink()
    run(chain(source(random_bytes(10_000)), sink))
    assert sink.report()["ber"] is None and "not PRBS-31" in sink.problems()[0]
