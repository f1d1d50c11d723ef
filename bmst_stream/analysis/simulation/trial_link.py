"""Random bytes through the real Transmitter and Receiver, and all that lies between them."""

import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from bmst_stream.analysis.simulation.air import Passage
from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.experiment import Experiment
from bmst_stream.analysis.simulation.trial_bare import CHUNK_SYMBOLS
from bmst_stream.codes import splitmix
from bmst_stream.codes.code import Code
from bmst_stream.link.receive.layer import Layer
from bmst_stream.link.receive.receiver import Receiver
from bmst_stream.link.transmitter import Transmitter

_ONES = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1).astype(np.uint8)


class LinkTrial:
    """A batch is one stream of full frames, which the receiver must find by itself."""

    def __init__(self, experiment: Experiment, code: Code, ebn0_db: float) -> None:
        self._transmitter = Transmitter(code, spread=experiment.spread)
        layout = self._transmitter.layout
        self._passage_with = partial(Passage, experiment.air, layout.settings, ebn0_db)
        self._receiver = Receiver(
            code,
            experiment.delay,
            experiment.algorithm,
            rescue=experiment.rescue,
            spread=experiment.spread,
            sigma=self._passage_with(0).sigma if experiment.known_noise else None,
            clock=time.perf_counter,
        )
        self._frame_bytes = layout.frame_bytes
        self._chunk_bytes = layout.layer_bytes * max(1, CHUNK_SYMBOLS // code.n)
        # Layers are counted back from the frame's end, as the first one is short.
        self._layer_starts = np.maximum(layout.frame_bytes - layout.layer_bytes * np.arange(code.length, 0, -1), 0)
        # Loading the kernels is no part of the decoder's time.
        self._receiver.process(self._transmitter.process(b"warm"))
        self._receiver.process(2 * self._transmitter.flush().astype(np.float32) - 1)
        self._receiver.flush()

    def run(self, data_seed: int, noise_seed: int, frames: int) -> Counts:
        size = frames * self._frame_bytes
        sent = splitmix.draws(data_seed, -(-size // 8)).astype("<u8").tobytes()[:size]
        self._transmitter.reset()
        self._receiver.reset()
        passage, layers = self._passage_with(noise_seed), []
        for start in range(0, size, self._chunk_bytes):
            bits = self._transmitter.process(sent[start : start + self._chunk_bytes])
            layers += self._receive(passage.process(bits))
        layers += self._receive(passage.process(self._transmitter.end_frame()))  # what the spread still holds
        layers += self._receive(passage.flush()) + self._receiver.flush()
        stats = self._receiver.stats
        return replace(self.count(sent, layers), iterations=stats.iterations, decoder_seconds=stats.decoder_seconds)

    def _receive(self, chunks: Iterable[np.ndarray]) -> list[Layer]:
        return [layer for chunk in chunks for layer in self._receiver.process(chunk)]

    def count(self, sent: bytes, layers: list[Layer]) -> Counts:
        frames = len(sent) // self._frame_bytes
        errors, wrong = np.zeros((frames, len(self._layer_starts)), np.int64), 0
        # Nearly always all is right, and one comparison shows it.
        if b"".join([layer.data for layer in layers]) != sent or layers[-1].offset + len(layers[-1].data) != len(sent):
            received = bytearray(len(sent))
            for layer in layers:
                expected = sent[layer.offset : layer.offset + len(layer.data)]
                received[layer.offset : layer.offset + len(expected)] = layer.data[: len(expected)]
                wrong += layer.verified and layer.data != expected
            by_byte = _ONES[np.frombuffer(sent, np.uint8) ^ np.frombuffer(received, np.uint8)].reshape(frames, -1)
            errors = np.add.reduceat(by_byte, self._layer_starts, axis=1, dtype=np.int64)
        starts = np.arange(frames)[:, None] * self._frame_bytes + self._layer_starts
        lost = ~np.isin(starts, [layer.offset for layer in layers if layer.verified])
        delays = [layer.delay for layer in layers if layer.position >= 0]
        return replace(
            Counts.of_layers(errors, lost, 8 * self._frame_bytes),
            layers_wrong_undetected=wrong,
            layers_delivered=len(delays),
            delay_layers_total=int(sum(delays)),
            delay_layers_max=int(max(delays, default=0)),
        )
