"""Sends test bits over a noisy link, and says what became of them. This is what `make run` runs.

python flowgraphs/first_run.py [BITS] [EBN0_DB]
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np
from rich.progress import track

from bmst_stream import BerSink, Channel, Code, Prbs, Receiver, Transmitter

CHUNK_BYTES = 1 << 14
QUOTED_RATE = 1e6  # to give the delay in milliseconds too


def chunk_sizes(total: int) -> Iterator[int]:
    sizes = [min(CHUNK_BYTES, total - start) for start in range(0, total, CHUNK_BYTES)]
    if sys.stdout.isatty():
        yield from track(sizes, "Sending", transient=True)
        return
    for done, size in enumerate(sizes, 1):
        yield size
        if 4 * done // len(sizes) > 4 * (done - 1) // len(sizes):
            print(f"{100 * done // len(sizes)}% sent", flush=True)


class Link:
    """The three blocks, the error counter at their end, and a count of what the noise did."""

    def __init__(self, code: Code, ebn0_db: float) -> None:
        self.transmitter, self.receiver, self.sink = Transmitter(code), Receiver(code), BerSink()
        self._channel = Channel(ebn0_db, self.transmitter.layout.rate)
        self.coded = self.flipped = 0

    def carry(self, bits: np.ndarray) -> None:
        symbols = self._channel.process(bits)
        self.coded += len(bits)
        self.flipped += np.count_nonzero((symbols > 0) != bits)
        self.sink.process(self.receiver.process(symbols))

    def send(self, byte_count: int) -> None:
        pattern = Prbs()
        for size in chunk_sizes(byte_count):
            self.carry(self.transmitter.process(pattern.take(size)))
        self.carry(self.transmitter.flush())
        self.sink.process(self.receiver.flush())
        self.sink.flush()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bits", nargs="?", type=float, default=3e8)
    parser.add_argument("ebn0_db", nargs="?", type=float, default=1.5)
    arguments = parser.parse_args()
    bits = 8 * max(round(arguments.bits / 8), 1000)

    print(f"This encodes {bits:,} test bits, adds noise at an Eb/N0 of {arguments.ebn0_db:g} dB, and decodes them.")
    print("First it must compile for this processor, which takes up to a minute and happens only once.", flush=True)
    if status := subprocess.run([sys.executable, "-m", "bmst_stream", "prepare"]).returncode:
        return status

    code = Code.preset("default")
    Link(code, 10).carry(Transmitter(code).flush())  # loading the compiled code is no part of the rate
    link, began = Link(code, arguments.ebn0_db), time.perf_counter()
    link.send(bits // 8)
    seconds, stats = time.perf_counter() - began, link.receiver.stats

    delay_bits = (stats.delay_layers_mean + 1) * code.n
    delay_ms = 1e3 * delay_bits * link.transmitter.layout.rate / QUOTED_RATE
    print(f"""
Sent        {bits:,} bits, as {link.coded:,} coded bits
Flipped     {link.flipped:,} coded bits by the channel, or {link.flipped / link.coded:.1%}
Left wrong  {link.sink.bit_errors:,} bits, and {bits - link.sink.bits:,} lost
Rate        {bits / seconds / 1e6:.0f} Mb/s, with transmitter, channel and receiver on one core
Delay       {delay_bits:,.0f} coded bits on average, which is {delay_ms:.1f} ms at 1 Mb/s""")
    return 1 if stats.problems() else 0


if __name__ == "__main__":
    sys.exit(main())
