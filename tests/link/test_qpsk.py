import numpy as np
import pytest

from bmst_stream import Channel, Code, Receiver, Transmitter
from bmst_stream.link.layout import Layout
from bmst_stream.link.qpsk import QpskMapper, QpskResolver
from tests.support.running import random_bytes

CODE = Code(order=512, memory=4, length=20)
FRAME = Layout(CODE).frame_symbols // 2
DATA = random_bytes(4 * Layout(CODE).frame_bytes - 100)
ORIENTATIONS = [(mirrored, quarters) for mirrored in (False, True) for quarters in range(4)]


def heard(spread=0, ebn0_db=4.0):
    transmitter = Transmitter(CODE, spread=spread)
    symbols = QpskMapper().process(np.concatenate([transmitter.process(DATA), transmitter.flush()]))
    return Channel(ebn0_db, Layout(CODE).rate, seed=1).disturb(symbols)


def turned(symbols, mirrored, quarters):
    return ((symbols.conj() if mirrored else symbols) * 1j**quarters).astype(np.complex64)


def resolved(*chunks, spread=0):
    resolver = QpskResolver(CODE, spread)
    return np.concatenate([*map(resolver.process, chunks), resolver.flush()])


def verified(bits, spread=0):
    receiver = Receiver(CODE, spread=spread)
    layers = [layer for layer in receiver.process(bits) + receiver.flush() if layer.verified]
    assert all(DATA[layer.offset :].startswith(layer.data) for layer in layers)
    return {offset for layer in layers for offset in range(layer.offset, layer.offset + len(layer.data))}


@pytest.mark.parametrize("spread", [0, 8])
@pytest.mark.parametrize(("mirrored", "quarters"), ORIENTATIONS)
def test_every_orientation_is_undone_exactly(mirrored, quarters, spread):
    symbols = heard(spread)
    assert np.array_equal(resolved(turned(symbols, mirrored, quarters), spread=spread), symbols.view(np.float32))


@pytest.mark.parametrize("quarters", [0.5, 1.5, 0.27, 2.7])
def test_other_angles(quarters):
    assert len(verified(resolved(turned(heard(), True, quarters)))) == len(DATA)


@pytest.mark.parametrize("spread", [0, 8])
@pytest.mark.parametrize(("mirrored", "quarters"), [(False, 1), (True, 0), (True, 3)])
def test_a_late_start_between_i_and_q_loses_only_its_frame(mirrored, quarters, spread):
    bits = resolved(turned(heard(spread), mirrored, quarters).view(np.float32)[7001:], spread=spread)
    assert verified(bits, spread) == set(range(Layout(CODE).frame_bytes, len(DATA)))


@pytest.mark.parametrize(("mirrored", "quarters"), [(False, 1), (True, 0)])
def test_what_comes_before_the_first_marker_takes_its_orientation(mirrored, quarters):
    """The rescue can then decode the first frame backward from its tail."""
    noise = np.random.default_rng(1).standard_normal(6 * FRAME, np.float32).view(np.complex64)
    symbols = np.append(noise, heard()[3500:])
    given = turned(symbols, mirrored, quarters)
    bits = resolved(*np.array_split(given, 37))
    assert np.array_equal(bits, resolved(given))
    assert np.array_equal(bits[2 * len(noise) :], symbols[len(noise) :].view(np.float32))
    assert sum(map(len, map(QpskResolver(CODE).process, np.array_split(noise, 30)))) > 3 * FRAME


@pytest.mark.parametrize("spread", [0, 4])
def test_a_slip_and_a_new_rotation_lose_only_their_frame(spread):
    before, after = np.split(heard(spread), [FRAME + 5000])
    found = verified(resolved(turned(before, False, 3), turned(after[3:], True, 0), spread=spread), spread)
    frame_bytes = Layout(CODE).frame_bytes
    assert found >= set(range(len(DATA))) - set(range(frame_bytes, 2 * frame_bytes))


@pytest.mark.parametrize("spread", [0, 4])
def test_the_cuts_do_not_matter_and_nothing_waits_at_a_frame_s_end(spread):
    before, after = np.split(heard(spread), [FRAME + 5000])
    symbols, resolver = np.append(turned(before, True, 1), turned(after, False, 2)), QpskResolver(CODE, spread)
    cuts = np.sort(np.r_[np.random.default_rng(1).integers(0, len(symbols), 40), FRAME + np.arange(-3, 140, 3)])
    pieces = [resolver.process(chunk) for chunk in np.split(symbols, cuts)]
    assert np.array_equal(np.concatenate(pieces), resolved(symbols, spread=spread))


def test_nan_and_infinity_do_not_hide_a_marker():
    symbols = turned(heard(), True, 1)
    symbols[[5, 9, 3000]] = complex(np.nan, 1), complex(np.inf, -np.inf), 3e38
    assert len(verified(resolved(symbols))) == len(DATA)
