import numpy as np
import pytest

from bmst_stream import Channel, Code, Receiver
from bmst_stream.link.layout import Layout
from tests.support.signals import SHORT_FRAMES, assert_honest, coded, joined, noise, random_bytes, receive, signal

CODE, LAYOUT = SHORT_FRAMES, Layout(SHORT_FRAMES)
FRAME, SYMBOLS = LAYOUT.frame_bytes, LAYOUT.frame_symbols
EBN0_DB = 2.7  # with frames this short, the noise that the default preset meets at 2 dB


@pytest.mark.parametrize("size", [100, FRAME, FRAME + 3000])
@pytest.mark.parametrize("lead", [0, 5000])
def test_one_erased_layer_anywhere_markers_and_tail_included(size, lead):
    data = random_bytes(size)
    clean = signal(CODE, data, EBN0_DB)
    for start in [*range(0, len(clean) - CODE.n, 1511), len(clean) - CODE.n]:
        symbols = clean.copy()
        symbols[start : start + CODE.n] = 0
        layers, stats = receive(CODE, np.r_[noise(lead), symbols, noise(lead)], rescue=True)
        assert (joined(layers), stats.problems()) == (data, []), start


@pytest.mark.parametrize("erased", [0, np.nan, 0.004])
def test_an_erasure_in_every_frame_of_the_default_preset(erased):
    layout = Layout(Code())
    data = random_bytes(6 * layout.frame_bytes + 999)
    channel = Channel(2, layout.rate, seed=1, erase_every=layout.frame_symbols, erase_length=Code().n)
    symbols = channel.process(coded(Code(), data))
    symbols[symbols == 0] = erased
    layers, stats = receive(Code(), symbols, rescue=True)
    assert (joined(layers), stats.problems()) == (data, [])
    assert receive(Code(), symbols)[1].frames_lost >= 5


@pytest.mark.parametrize(
    ("code", "algorithm"),
    [(Code("SPC[4,3]", 256, 4, 30), "fast"), (Code(order=333, memory=5, length=30), "exact")],
)
def test_other_codes_and_the_exact_decoder(code, algorithm):
    data = random_bytes(Layout(code).frame_bytes + 5)
    symbols = signal(code, data, 6)
    symbols[10 * code.n : 12 * code.n] = 0
    assert receive(code, symbols, algorithm=algorithm)[1].layers_lost > 10
    assert joined(receive(code, symbols, algorithm=algorithm, rescue=True)[0]) == data


def test_between_two_long_erasures_only_the_middle_is_lost():
    data = random_bytes(2 * FRAME)
    symbols = signal(CODE, data, EBN0_DB)
    symbols[10 * CODE.n : 12 * CODE.n] = symbols[30 * CODE.n : 32 * CODE.n] = 0
    layers, stats = receive(CODE, symbols, rescue=True)
    assert_honest(layers, stats, data)
    ((start, end),) = stats.lost_ranges
    assert 5 * LAYOUT.layer_bytes < start < end < 30 * LAYOUT.layer_bytes


@pytest.mark.parametrize("extra", [0, 1, -2 * CODE.n, 7 * CODE.n + 5])
def test_the_start_of_one_frame_is_never_joined_to_the_end_of_another(extra):
    data, cut = random_bytes(3 * FRAME), 20 * CODE.n
    symbols = signal(CODE, data, 5)
    layers, stats = receive(CODE, np.r_[symbols[:cut], symbols[cut + SYMBOLS + extra :]], rescue=True)
    wrong = np.frombuffer(joined(layers), np.uint8) != np.frombuffer(data, np.uint8)
    for start, end in stats.lost_ranges:
        wrong[start:end] = False
    assert not wrong.any()
    assert stats.lost_ranges[-1][1] <= 2 * FRAME
    if extra:
        assert_honest(layers, stats, data)
        assert stats.lost_ranges[-1][1] < 2 * FRAME


def test_good_frames_cost_nothing():
    symbols = signal(CODE, random_bytes(3 * FRAME), EBN0_DB)
    plain, rescuing = Receiver(CODE), Receiver(CODE, rescue=True)
    for chunk in np.array_split(symbols, 100):
        assert rescuing.process(chunk) == plain.process(chunk)


def test_a_failed_frame_comes_out_when_its_tail_has_arrived():
    data = random_bytes(2 * FRAME)
    symbols, receiver = signal(CODE, data, EBN0_DB), Receiver(CODE, rescue=True)
    symbols[9000:13_000] = 0
    assert joined(receiver.process(symbols[:SYMBOLS])) == data[:FRAME]
    assert receiver.stats.delay_layers_max < CODE.length + CODE.memory


def test_a_late_start_also_gets_the_end_of_the_frame_before():
    data = random_bytes(2 * FRAME)
    layers, stats = receive(CODE, signal(CODE, data, EBN0_DB)[20 * CODE.n :], rescue=True)
    assert_honest(layers, stats, data)
    ((start, end),) = stats.lost_ranges
    assert start == 0 < end < 20 * LAYOUT.layer_bytes


def test_the_rescue_has_a_longer_window_than_the_live_decoder():
    code = Code(order=1024, memory=4, length=40)
    data = random_bytes(6 * Layout(code).frame_bytes)
    symbols = signal(code, data, 1.4)
    live, rescued = (receive(code, symbols, delay=4, rescue=rescue)[1] for rescue in (False, True))
    assert live.layers_lost > 50
    assert rescued.layers_lost < 12
