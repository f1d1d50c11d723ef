"""A Python program written against the last release still runs."""

import inspect

import numpy as np
import pytest

import bmst_stream
from bmst_stream import BerSink, Channel, Code, Decoder, Receiver, Transmitter, analysis
from bmst_stream.transport import ZmqSource
from tests.released.record import broken_calls, differences, recorded, signatures

SMALL = Code(order=256, memory=2, length=10)


def test_names_signatures_and_defaults():
    assert len(lines := signatures("bmst_stream")) > 70
    assert {line: broken for line in lines if (broken := broken_calls(line))} == {}


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, b=2, *, c=2: 0, "b has another default"),
        (lambda a, b, *, c=2: 0, "b has another default"),
        (lambda a, *, b=1, c=2: 0, "b is passed in another way"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
        (lambda a, d=3, b=1, *, c=2: 0, "the order has changed"),
    ],
)
def test_the_comparison_sees_what_breaks_a_call(now, fault):
    found = differences(inspect.signature(lambda a, b=1, *, c=2: 0), inspect.signature(now))
    assert found == ([fault] if fault else [])


def test_attributes():
    transmitter, receiver = Transmitter(SMALL), Receiver(SMALL)
    [layer, *_] = receiver.process(np.append(transmitter.process(b"data"), transmitter.flush())) + receiver.flush()
    with analysis.Simulator() as simulator:
        crossing = simulator.search(analysis.Experiment(Code(memory=0, length=1), bare=True), 0.1, bits=1000)
    layout = "rate layer_bytes frame_bytes frame_symbols"
    promised = [
        (bmst_stream, "__version__"),
        (SMALL, "basic order memory length interleaver seed superposition k n rate default_delay"),
        (Decoder(SMALL), "algorithm"),
        (Channel(1, 0.5), "sigma"),
        (transmitter, "holding"),
        (transmitter.layout, layout),
        (receiver, "algorithm"),
        (receiver.layout, layout),
        (receiver.stats, "report problems"),
        (layer, "data offset verified delay position stream"),
        (BerSink(), "bits bit_errors bits_lost ber"),
        (ZmqSource("inproc://unused"), "problems"),
        (crossing, "ebn0_db above below points"),
        (crossing.above, "experiment ebn0_db ber ber_interval counts stop"),
        (analysis.design(), "code delay predicted_db"),
    ]
    assert [(thing, name) for thing, names in promised for name in names.split() if not hasattr(thing, name)] == []
    keys = "payload_bits layers layers_lost lost_ranges ebn0_db delay_layers_mean delay_layers_max frames frames_lost"
    assert set(receiver.stats.report()) >= {*keys.split(), "streams"}
    assert set(BerSink().report()) >= {"bits", "bit_errors", "bits_lost", "ber", "slips"}


def test_errors_keep_their_families():
    assert issubclass(bmst_stream.ParameterError, ValueError) and issubclass(bmst_stream.FallbackWarning, Warning)
    assert issubclass(bmst_stream.ParameterError, bmst_stream.BmstError)
    assert issubclass(bmst_stream.StreamError, bmst_stream.BmstError)


@pytest.mark.parametrize("example", recorded("examples.txt").split("----\n"), ids=lambda example: "")
def test_the_examples_of_its_manual(example, capsys):
    exec(example, {})
    assert "assert " in example or "any iterable of chunks" in capsys.readouterr().out
