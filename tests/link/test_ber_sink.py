from types import SimpleNamespace

import numpy as np
import pytest

from bmst_stream import BerSink, ParameterError
from bmst_stream.link.prbs import Prbs

DATA = Prbs().take(100_000)


def counts(*chunks):
    sink = BerSink()
    for chunk in chunks:
        sink.process(chunk)
    sink.flush()
    return sink.bits, sink.bit_errors, sink.bits_lost


def flipped(data, chance):
    flips = np.random.default_rng(2).random(8 * len(data)) < chance
    return (np.frombuffer(data, np.uint8) ^ np.packbits(flips)).tobytes(), int(flips.sum())


def layer(start, end, stream=0, fill=False):
    data = bytes(end - start) if fill else DATA[start:end]
    return SimpleNamespace(data=data, offset=start, verified=not fill, position=-1 if fill else 0, stream=stream)


@pytest.mark.parametrize("size", [0, 1, 15, 16, 4096, 100_000])
def test_a_clean_stream_of_any_length(size):
    assert counts(DATA[:size]) == (8 * size, 0, 0)


@pytest.mark.parametrize(("phase", "chance"), [(0, 1e-4), (0, 0.3), (123_456_789, 1e-3), (5, 0.03)])
def test_every_wrong_bit_is_counted_from_the_first_byte(phase, chance):
    data, errors = flipped(Prbs(phase).take(50_000), chance)
    assert counts(data) == (400_000, errors, 0)


@pytest.mark.parametrize("start", [0, 20, 30_000])
def test_zero_fill_is_lost_not_wrong(start):
    assert counts(DATA[:start], bytes(9000), DATA[start + 9000 :]) == (8 * 91_000, 0, 72_000)


@pytest.mark.parametrize("gap", [1, 3, 8 * 186, 10**9])
def test_a_gap_is_measured_to_the_bit(gap):
    assert counts(DATA[:10_000], Prbs(80_000 + gap).take(10_000)) == (160_000, 0, gap)


def test_a_restart_or_a_repeat_loses_nothing():
    assert counts(Prbs(2 * 10**9).take(5000), DATA[:5000], DATA[4000:9000]) == (120_000, 0, 0)


@pytest.mark.parametrize("data", [bytes(9000), b"\xff" * 9000, b"text " * 1800, np.random.default_rng(3).bytes(9000)])
def test_other_data_gives_no_lock(data):
    assert counts(data) == (0, 0, 72_000)


def test_what_precedes_the_pattern_is_lost():
    assert counts(np.random.default_rng(4).bytes(5000), Prbs(777_777).take(5000)) == (40_000, 0, 40_000)


def test_layers_tell_their_gaps_and_streams():
    first = [layer(100, 300), layer(300, 305, fill=True), layer(305, 600), layer(90_000, 90_100)]
    assert counts(first, [], [layer(0, 50, stream=1)]) == (8 * (200 + 295 + 100 + 50), 0, 8 * (100 + 5 + 89_400))


@pytest.mark.parametrize("longest", [1, 40, 5000])
def test_counts_do_not_depend_on_the_cuts(longest):
    rng = np.random.default_rng(longest)
    data = rng.bytes(700) + flipped(DATA[50:6000], 0.01)[0] + bytes(500) + DATA[6500:7000] + DATA[9000:9900]
    cuts = np.cumsum(rng.integers(0, longest + 1, 2 * len(data) // longest))
    assert counts(*np.split(np.frombuffer(data, np.uint8), cuts)) == counts(data)


def test_reset_forgets_everything():
    sink = BerSink()
    sink.process(DATA)
    sink.reset()
    assert sink.report() == BerSink().report() == {"bits": 0, "bit_errors": 0, "bits_lost": 0, "ber": None, "slips": 0}


@pytest.mark.parametrize("chunk", ["text", 5, np.ones(4, np.float32)])
def test_other_types_are_refused(chunk):
    with pytest.raises(ParameterError, match="takes bytes"):
        BerSink().process(chunk)
