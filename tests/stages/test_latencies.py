import numpy as np
import pytest

from bmst_stream import Code
from bmst_stream.formats.messages import Layers
from bmst_stream.stages.latencies import Histogram, Latencies


def test_percentiles_are_close_and_never_low():
    values = np.random.default_rng(1).lognormal(14, 2, 100_000).astype(np.int64)
    histogram = Histogram()
    histogram.add(values)
    ratios = np.array(list(histogram.summary().values())) / (np.quantile(values, [0.5, 0.99, 0.999, 1]) / 1e6)
    assert ratios.min() > 0.999 and ratios.max() < 1.006


def test_the_parts_add_up_and_intervals_stand_alone():
    def layer(due):
        return Layers(code=Code(), stream=0, position=0, due=[due], waited=[3_000_000], decoding=500_000)

    latencies = Latencies()
    latencies.add(layer(1_000_000), now=9_000_000)
    parts = latencies.details(final=False)["latency_parts_ms"]
    assert {name: part["max"] for name, part in parts.items()} == {"waiting": 3, "decoding": 0.5, "transport": 4.5}
    latencies.add(layer(10_000_000), now=14_000_000)
    assert latencies.details(final=False)["latency_interval_ms"]["max"] == pytest.approx(4)
    assert latencies.figures()["latency_ms"]["max"] == pytest.approx(8)
