import numpy as np
import pytest

import bmst_stream
from tests.blocks.graphs import SMALL, blocks, chain, gr_bmst, run, source, through


def random_bits(count):
    return np.random.default_rng(count).integers(0, 2, count, np.uint8)


def whole(block, items):
    return np.concatenate([block.process(items), block.flush()])


@pytest.mark.parametrize("count", [0, 1, SMALL.k - 1, SMALL.k, SMALL.k + 1, 20 * SMALL.k, 63 * SMALL.k + 5])
def test_every_bit_comes_out_and_zeros_fill_the_last_layer(count):
    bits, channel = random_bits(count), gr_bmst.Channel(5, gr_bmst.bare_rate(SMALL), seed=1, llrs=True)
    decoded = through(bits, gr_bmst.Encoder(SMALL), channel, gr_bmst.Decoder(SMALL))
    assert decoded == bits.tobytes() + bytes(-count % SMALL.k)


@pytest.mark.parametrize(("delay", "algorithm"), [(None, "fast"), (2, "fast"), (6, "exact")])
def test_the_blocks_make_the_librarys_very_errors(delay, algorithm):
    bits, channel = random_bits(50 * SMALL.k), bmst_stream.Channel(1.5, SMALL.rate, seed=3)
    llrs = channel.process(whole(bmst_stream.Encoder(SMALL), bits)) * (2 / channel.sigma**2)
    expected = whole(bmst_stream.Decoder(SMALL, delay, algorithm), llrs)
    noise = gr_bmst.Channel(1.5, SMALL.rate, seed=3, llrs=True)
    decoded = through(bits, gr_bmst.Encoder(SMALL), noise, gr_bmst.Decoder(SMALL, delay, algorithm))
    assert decoded == expected.tobytes() != bits.tobytes()


def test_the_channels_level_can_be_changed():
    channel, sink, bits = gr_bmst.Channel(0, rate=1, seed=1), blocks.vector_sink_f(), random_bits(100_000)
    channel.set_ebn0_db(10)
    run(chain(source(bits), channel, sink))
    assert np.var(sink.data() - (2.0 * bits - 1)) == pytest.approx(0.05, rel=0.02)


@pytest.mark.parametrize("name", ["Encoder", "Channel"])
def test_packed_bytes_end_the_flowgraph_with_one_line(name, caplog):
    block, size = (gr_bmst.Encoder(SMALL), 1) if name == "Encoder" else (gr_bmst.Channel(3), 4)
    run(chain(source(b"text", repeat=True), block, blocks.null_sink(size)))
    [problem], [record] = block.problems(), caplog.records
    assert "must be 0 or 1" in problem and problem in record.getMessage() and not record.exc_info


def test_a_bug_ends_the_flowgraph_too():
    class Broken(gr_bmst.Encoder):
        def _flush(self):
            raise KeyError("broken")

    block = Broken(SMALL)
    through(random_bits(10), block)
    assert block.problems() == ["KeyError('broken')"] and not block.ended
