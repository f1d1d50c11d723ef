"""Random bits through the bare code's Encoder, Channel and Decoder."""

import time
from dataclasses import replace

import numpy as np

from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.experiment import Experiment
from bmst_stream.channel.awgn import Channel
from bmst_stream.codes import splitmix
from bmst_stream.codes.code import Code
from bmst_stream.coding.decoder import Decoder
from bmst_stream.coding.encoder import Encoder

CHUNK_SYMBOLS = 1 << 17  # stays in the cache, and lets Ctrl-C in


def noisy_llrs(channel: Channel, bits: np.ndarray) -> np.ndarray:
    return channel.process(bits) * np.float32(2 / channel.sigma**2)


def broken_layers(errors: np.ndarray, layer_bits: int) -> np.ndarray:
    """A bare code has no checksum, so a layer counts as lost when its errors are far beyond any floor."""
    return errors > max(layer_bits / 50, min(10, layer_bits / 8))


class BareTrial:
    """Runs batches of the bare code, whose decoder is given true LLRs from a frame's first symbol on."""

    def __init__(self, experiment: Experiment, code: Code, ebn0_db: float) -> None:
        self._code, self._ebn0_db = code, ebn0_db
        self._encoder, self._decoder = Encoder(code), Decoder(code, experiment.delay, experiment.algorithm)
        # Loading the kernels is no part of the decoder's time.
        self._decoder.process(np.full((self._decoder.delay + 1) * code.n, -8, np.float32))

    def run(self, data_seed: int, noise_seed: int, frames: int) -> Counts:
        code, layers = self._code, frames * self._code.length
        channel = Channel(self._ebn0_db, code.rate, noise_seed)
        self._encoder.reset()
        self._decoder.reset()
        step, waiting, errors, seconds = max(1, CHUNK_SYMBOLS // code.n), np.empty(0, np.uint8), [], 0.0
        for first in range(0, layers + step, step):
            ended = first >= layers
            bits = splitmix.bits(splitmix.subseed(data_seed, first), max(min(step, layers - first), 0) * code.k)
            llrs = noisy_llrs(channel, self._encoder.process(bits))
            began = time.perf_counter()
            decided = self._decoder.flush() if ended else self._decoder.process(llrs)
            seconds += time.perf_counter() - began
            expected, waiting = np.split(np.concatenate([waiting, bits]), [len(decided)])
            errors.append((decided ^ expected).reshape(-1, code.k).sum(axis=1, dtype=np.int32))
        by_layer = np.concatenate(errors).reshape(frames, code.length)
        counts = Counts.of_layers(by_layer, broken_layers(by_layer, code.k), code.length * code.k)
        return replace(counts, iterations=self._decoder.iterations, decoder_seconds=seconds)
