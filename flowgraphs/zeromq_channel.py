"""A channel of our own between the commands: noise, and then a limiter that keeps two bits of each symbol.

bmst-stream tx --test-bits 1e7 -o ipc://clean &
python flowgraphs/zeromq_channel.py ipc://clean ipc://noisy &
bmst-stream rx -i ipc://noisy | bmst-stream ber
"""

import sys

import numpy as np

from bmst_stream import Channel, Code, Transmitter
from bmst_stream.transport import Flowgraph, ZmqSink, ZmqSource


def two_bits(symbols: np.ndarray) -> np.ndarray:
    return np.clip(np.floor(symbols / 0.8) + 0.5, -1.5, 1.5)


code = Code.preset("default")
channel = Channel(2.5, Transmitter(code).layout.rate, seed=1)  # the link's rate, which pays for markers and checksums
graph = Flowgraph(ZmqSource(sys.argv[1]), channel, two_bits, ZmqSink(sys.argv[2], code=code))
graph.run()
sys.exit(1 if graph.problems() else 0)
