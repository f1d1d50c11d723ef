"""A channel of our own between the commands: noise, and then a limiter that keeps two bits of each symbol.

bmst-stream tx --test-bits 1e7 -o ipc://clean &
python flowgraphs/zeromq_channel.py ipc://clean ipc://noisy &
bmst-stream rx -i ipc://noisy | bmst-stream ber
"""

import sys

import numpy as np

from bmst_stream import Channel, Code
from bmst_stream.transport import Flowgraph, ZmqSink, ZmqSource


def two_bits(symbols: np.ndarray) -> np.ndarray:
    return np.clip(np.floor(symbols / 0.8) + 0.5, -1.5, 1.5)


code = Code.preset("default")
Flowgraph(ZmqSource(sys.argv[1]), Channel(2.5, code.rate, seed=1), two_bits, ZmqSink(sys.argv[2], code=code)).run()
