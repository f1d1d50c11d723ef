"""Sends the link's signal through the faults of real radios, and prints the tables of docs/reliability.md.

The receiver is live and blind: it has no rescue, and is told nothing but the code and the spread.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bmst_stream import Code, Receiver, Transmitter


class Air:
    """One frame's worth of symbols as they were sent, with noise and random choices to go with them."""

    def __init__(self, bits: np.ndarray, start: int, sigma: float, random: np.random.Generator) -> None:
        self.sent, self.sigma, self.random = 2 * bits.astype(np.float32) - 1, sigma, random
        self._start = start

    @property
    def time(self) -> np.ndarray:
        return np.arange(self._start, self._start + len(self.sent), dtype=float)

    def noise(self) -> np.ndarray:
        return self.sigma * self.random.standard_normal(len(self.sent), np.float32)

    def heard(self) -> np.ndarray:
        return self.sent + self.noise()

    def with_spikes(self, size: float) -> np.ndarray:
        return self.heard() + (self.random.random(len(self.sent), np.float32) < 0.02) * self.noise() * size / self.sigma

    def turned(self, cycles: np.ndarray) -> np.ndarray:
        return (self.heard() + 1j * self.noise()) * np.exp(2j * np.pi * (cycles % 1).astype(np.float32))

    def with_dropouts(self, parts: int, each: int, leave_noise: bool) -> np.ndarray:
        """`each` dropouts of 8,192 symbols at random places in each of so many equal parts."""
        present, part = np.ones(len(self.sent), np.float32), len(self.sent) // parts
        for number in range(parts * each):
            start = number // each * part + self.random.integers(part - 8192)
            present[start : start + 8192] = 0
        return present * self.sent + self.noise() if leave_noise else present * self.heard()

    def faded(self) -> np.ndarray:
        gains = self.random.rayleigh(0.5**0.5, len(self.sent) // 1024 + 1).astype(np.float32)
        return gains.repeat(1024)[: len(self.sent)] * self.sent + self.noise()


@dataclass(frozen=True)
class Case:
    """A row of a table."""

    name: str
    ebn0_db: float
    fault: Callable[[Air], np.ndarray]
    spread: int = 0


CASES = [
    Case("none", 1.3, Air.heard),
    Case("clipped at 1.5 times the amplitude", 1.3, lambda air: air.heard().clip(-1.5, 1.5)),
    Case("compressed by tanh at 1.5 times the amplitude", 1.3, lambda air: np.tanh(air.heard() / 1.5)),
    Case("8-bit samples of amplitude 72", 1.3, lambda air: np.rint(72 * air.heard()).clip(-127, 127)),
    Case("spikes of 3 times the amplitude on 2% of the samples", 1.7, lambda air: air.with_spikes(3)),
    Case("the same of 10 times", 1.7, lambda air: air.with_spikes(10)),
    Case("the same of a million times", 1.7, lambda air: air.with_spikes(1e6)),
    Case("steady DC as large as the signal", 1.3, lambda air: air.heard() + 1),
    Case("DC that swings as far, every 12,500 symbols", 1.3, lambda air: air.heard() + np.sin(air.time / 2000)),
    Case("complex DC that turns", 1.3, lambda air: air.turned(0 * air.time) + np.exp(1j * air.time / 9000)),
    Case("probabilities in place of symbols", 1.7, lambda air: 1 / (1 + np.exp(-2 * air.heard() / air.sigma**2))),
    Case("a carrier 1e-4 cycles a symbol off", 1.7, lambda air: air.turned(1e-4 * air.time)),
    Case("a carrier that drifts to and fro as far", 1.7, lambda air: air.turned(3 * np.sin(air.time / 30_000))),
    Case("a dropout in each third of a frame, leaving zeros", 2.5, lambda air: air.with_dropouts(3, 1, False), 32),
    Case("the same, leaving noise", 2.5, lambda air: air.with_dropouts(3, 1, True), 32),
    Case("three dropouts anywhere in a frame, leaving noise", 2.5, lambda air: air.with_dropouts(1, 3, True), 32),
    Case("Rayleigh fading in blocks of 1,024 symbols", 5, Air.faded, 128),
    Case("the same", 4, Air.faded, 128),
]


def measure(case: Case, frames: int, seed: int) -> str:
    transmitter, receiver = Transmitter(Code(), spread=case.spread), Receiver(Code(), spread=case.spread)
    layout, random = transmitter.layout, np.random.default_rng(seed)
    sigma, start = (2 * layout.rate * 10 ** (case.ebn0_db / 10)) ** -0.5, 0
    for frame in range(frames):
        bits = transmitter.process(random.bytes(layout.frame_bytes))
        if frame == frames - 1:
            bits = np.append(bits, transmitter.flush())
        receiver.process(case.fault(Air(bits, start, sigma, random)))
        start += len(bits)
    receiver.flush()
    stats = receiver.stats
    cells = case.name, case.spread, case.ebn0_db, stats.frames_lost, stats.layers_lost, stats.report()["ebn0_db"]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="a part of the names of the rows to measure")
    arguments = parser.parse_args()
    print("| Fault | Spread | Eb/N0 | Frames with a loss | Layers lost | Eb/N0 reported |\n|---|--:|--:|--:|--:|--:|")
    for case in CASES:
        if arguments.only in case.name:
            print(measure(case, arguments.frames, arguments.seed), flush=True)


if __name__ == "__main__":
    main()
