"""Sends a file through the link, with each block in a thread and one block of our own.

python flowgraphs/threads.py FILE COPY
"""

import sys
from functools import partial

import numpy as np

from bmst_stream import Channel, Code, Receiver, Transmitter
from bmst_stream.transport import Flowgraph


class Drift:
    """An amplifier that inverts the signal, and whose gain wanders."""

    def __init__(self) -> None:
        self.position = 0

    def process(self, symbols: np.ndarray) -> np.ndarray:
        places = self.position + np.arange(len(symbols))
        self.position += len(symbols)
        return symbols * (-40 + 10 * np.sin(places / 500_000))


code = Code.preset("default")
transmitter, receiver = Transmitter(code), Receiver(code)
channel = Channel(2.0, transmitter.layout.rate, seed=1)

with open(sys.argv[1], "rb") as file, open(sys.argv[2], "wb") as copy:
    for layers in Flowgraph(iter(partial(file.read, 8192), b""), transmitter, channel, Drift(), receiver):
        copy.writelines(layer.data for layer in layers)

sys.exit("\n".join(receiver.stats.problems()) or 0)
