"""Samples as radios give them. Each level lies less than 0.2 dB above where the mean delay would exceed its bound."""

import copy
from functools import cache

import numpy as np
import pytest

from bmst_stream import Code
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive.estimation import AirEstimator, LlrEstimator
from tests.support.signals import coded, joined, noise, random_bytes, receive

LAYOUT = Layout(Code())
DATA = random_bytes(LAYOUT.frame_bytes + 3000)
TIME = np.arange(LAYOUT.frame_symbols + LAYOUT.symbols(18), dtype=np.float32)
LUCK = np.random.default_rng(3).random(len(TIME), np.float32)
OTHER = noise(len(TIME), 4)


def sigma(ebn0_db):
    return (2 * LAYOUT.rate * 10 ** (ebn0_db / 10)) ** -0.5


@cache
def heard(ebn0_db):
    return 2 * coded(Code(), DATA).astype(np.float32) - 1 + sigma(ebn0_db) * noise(len(TIME))


@cache
def clean_delay(ebn0_db):
    """The mean delay is a smooth measure of how hard decoding is."""
    return receive(Code(), heard(ebn0_db))[1].delay_layers_mean


def turning(y, cycles_a_symbol):
    turns = np.cumsum(np.broadcast_to(cycles_a_symbol, y.shape), dtype=float)
    return (y + 1j * sigma(1.3) * OTHER) * np.exp(2j * np.pi * (turns % 1 + 0.3).astype(np.float32))


NEARLY_FREE = {
    **{f"clipped at {level}": lambda y, level=level: y.clip(-level, level) for level in (1.5, 2.2, 3)},
    **{f"compressed at {level}": lambda y, level=level: np.tanh(y / level) for level in (1.5, 4)},
    "s8 of amplitude 72": lambda y: np.rint(72 * y).clip(-127, 127).astype(np.int8),
    "steady DC": lambda y: y - 1,
    "u8 taken as it is": lambda y: np.rint(32 * y + 127.5),
    "wandering DC": lambda y: y + np.sin(TIME / 2000),
    "complex DC": lambda y: turning(y, 0) + np.exp(1j * TIME / 9000),
    "turning": lambda y: turning(y, -1e-4),
    "turning and drifting": lambda y: turning(y, 1e-4 * np.sin(TIME / 30_000)),
}


@pytest.mark.parametrize("name", NEARLY_FREE)
def test_faults_that_cost_less_than_0_15_db(name):
    layers, stats = receive(Code(), NEARLY_FREE[name](heard(1.3)))
    assert (joined(layers), stats.problems()) == (DATA, [])
    assert stats.delay_layers_mean < clean_delay(1.15)
    assert stats.ebn0_db == pytest.approx(1.3, abs=0.3)


SPIKES = {
    **{f"of deviation {size:g}": (lambda y, size=size: y + (LUCK < 0.02) * size * OTHER, 1.2) for size in (3, 10)},
    "huge": (lambda y: y + (LUCK < 0.02) * 1e30 * OTHER, 1.45),
    "infinite": (lambda y: np.where(LUCK < 0.02, np.copysign(np.inf, OTHER), y), 1.45),
    "rare": (lambda y: y + (LUCK < 0.003) * 10 * OTHER, 1.55),
    "in bursts": (lambda y: y + (LUCK.repeat(20)[: len(y)] < 0.02) * 10 * OTHER, 1.2),
    "all upward": (lambda y: y + (LUCK < 0.02) * 6, 1.15),
    "at the rails": (lambda y: np.where(LUCK < 0.02, 4 * np.sign(OTHER), y), 1.15),
}


@pytest.mark.parametrize("name", SPIKES)
def test_spikes(name):
    fault, like_db = SPIKES[name]
    layers, stats = receive(Code(), fault(heard(1.7)))
    assert (joined(layers), stats.problems()) == (DATA, [])
    assert stats.delay_layers_mean < clean_delay(like_db)
    assert stats.ebn0_db == pytest.approx(1.7, abs=0.5)


def test_floats_of_zero_and_one_and_probabilities_are_no_worse_than_signs():
    y = heard(3.2)
    by_signs = receive(Code(), np.sign(y))[1].delay_layers_mean
    for samples, most in (((y > 0).astype(float), by_signs + 0.1), (1 / (1 + np.exp(-4 * y)), by_signs - 0.5)):
        layers, stats = receive(Code(), samples)
        assert joined(layers) == DATA
        assert stats.delay_layers_mean < most
        assert stats.ebn0_db == pytest.approx(3.2, abs=0.3)


@pytest.mark.parametrize("spread", [0, 8])
@pytest.mark.parametrize("levels", [(0, 1), (1e-9, 1 - 1e-7), (5, 7)])
def test_two_clean_levels(levels, spread):
    samples = np.take(levels, coded(Code(), DATA[:3000], spread=spread)).astype(np.float32)
    assert joined(receive(Code(), samples, spread=spread)[0]) == DATA[:3000]


def test_the_rescue_follows_a_turning_carrier_with_dc():
    samples = turning(heard(1.7), 8e-5) + 0.7j
    samples[1_100_000:1_103_072] = 0
    assert receive(Code(), samples)[1].layers_lost > 20
    assert joined(receive(Code(), samples, rescue=True)[0]) == DATA


@pytest.mark.parametrize("preset", ["rate-1/4", "rate-1/3", "default"])
@pytest.mark.parametrize("luck", ["uneven", "like noise"])
def test_what_chance_does_to_one_layer_in_a_million_is_taken_for_no_fade_or_dropout(preset, luck):
    layout = Layout(Code.preset(preset))
    n, deviation = layout.code.n, (2 * layout.rate * 10 ** (4.5 * (layout.rate - 0.24) / 10)) ** -0.5
    layers = (np.sign(noise(40 * n, 1)) + deviation * noise(40 * n, 2)).reshape(40, n)
    if luck == "uneven":
        for segment, size in ((layers[30, :256], 0.82), (layers[30, 256:512], 1.22)):
            segment *= size * abs(layers).mean() / abs(segment).mean()
    else:
        wanted = shape(layers) - 5.5 * 0.2 / n**0.5
        bent = (np.sign(layers[30]) * abs(layers[30]) ** power for power in np.arange(1, 2, 0.002))
        layers[30] = next(each * layers.std() / each.std() for each in bent if shape(each) < wanted)
    gains = AirEstimator(LlrEstimator(layout, None, n)).process(layers.ravel()).reshape(40, n) / layers
    by_segment = np.median(gains[29:].reshape(-1, 256), axis=1)
    assert by_segment == pytest.approx(2 / deviation**2, rel=0.25)


def shape(samples):
    return abs(samples).mean() / samples.std()


def test_a_copy_of_an_air_estimator_in_use_has_memory_of_its_own():
    first, second = np.random.default_rng(1).choice(np.float32([-1, 1]), (2, 3000))
    estimator = AirEstimator(LlrEstimator(Layout(Code()), None, 1024))
    estimator.process(first)
    twin = copy.deepcopy(estimator)
    assert np.array_equal(twin.process(second), estimator.process(second))
