"""A whole link through the modem and a faulty channel, for measure.py."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bmst_stream import Channel, Code, Demodulator, Layer, Modulator, Receiver, Transmitter, Waveform
from bmst_stream.channel.oscillators import CarrierFaults, ClockOffset
from bmst_stream.link.layout import Layout

OFFSET, CLOCK_PPM = 0.03, 50  # in every row; the offset is in symbol rates
Chunks = Iterable[np.ndarray]


@dataclass(frozen=True)
class Link:
    """A preset on a waveform, at an Eb/N0 that pays for all overhead."""

    preset: str
    waveform: Waveform
    ebn0_db: float
    spread: int = 0
    seed: int = 1

    @property
    def code(self) -> Code:
        return Code.preset(self.preset)

    @property
    def noise_power(self) -> float:
        """In each complex sample."""
        return 10 ** (-self.ebn0_db / 10) / self.waveform.payload_per_sample(Layout(self.code, self.spread).rate)

    def payload(self, bits: float) -> bytes:
        return np.random.default_rng(self.seed).bytes(int(bits) // 8)

    def send(self, data: bytes) -> Iterator[np.ndarray]:
        transmitter = Transmitter(self.code, spread=self.spread)
        pieces = (data[at : at + 4096] for at in range(0, len(data), 4096))
        return through(Modulator(self.code, self.waveform, self.spread), through(transmitter, pieces))

    def detune(self, chunks: Chunks, offset: float = OFFSET, walk: float = 0.0) -> Iterator[np.ndarray]:
        rate = self.waveform.symbol_rate
        carrier = CarrierFaults(
            self.waveform.sample_rate, offset * rate, phase_noise=np.degrees(walk), symbol_rate=rate, seed=self.seed
        )
        return through(carrier, through(ClockOffset(CLOCK_PPM), chunks))

    def add_noise(self, chunks: Chunks) -> Iterator[np.ndarray]:
        return map(Channel(-10 * np.log10(self.noise_power), 1, self.seed).disturb, chunks)

    def disturb(self, chunks: Chunks) -> Iterator[np.ndarray]:
        return self.add_noise(self.detune(chunks))

    def receive(self, chunks: Chunks) -> Iterator[Layer]:
        """Live: with no second try at a frame that fails."""
        receiver = Receiver(self.code, rescue=False, spread=self.spread)
        for layers in through(receiver, through(Demodulator(self.waveform), chunks)):
            yield from layers

    def lost_layers(self, bits: float, channel: Callable[[Chunks], Chunks] | None = None) -> int:
        data = self.payload(bits)
        air = channel(self.send(data)) if channel else self.disturb(self.send(data))
        good = sum(len(layer.data) for layer in self.receive(air) if is_right(layer, data))
        return -((good - len(data)) // Layout(self.code).layer_bytes)


def is_right(layer: Layer, data: bytes) -> bool:
    return layer.verified and layer.data == data[layer.offset : layer.offset + len(layer.data)]


def through(block, chunks: Iterable) -> Iterator:
    yield from map(block.process, chunks)
    yield block.flush()


def joined(chunks: Chunks) -> np.ndarray:
    return np.concatenate(list(chunks))


def cut(samples: np.ndarray, size: int = 1 << 16) -> Iterator[np.ndarray]:
    return (samples[at : at + size] for at in range(0, len(samples), size))
