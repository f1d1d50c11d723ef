"""Measures the link's BER, with each block in a process of its own.

python flowgraphs/processes.py
"""

from bmst_stream import BerSink, Channel, Code, Receiver, Transmitter
from bmst_stream.link.prbs import Prbs
from bmst_stream.transport import Flowgraph

# Each process imports this file again, and must not start a graph of its own.
if __name__ == "__main__":
    code, pattern = Code.preset("default"), Prbs()
    transmitter = Transmitter(code)
    channel = Channel(1.5, transmitter.layout.rate, seed=1)
    chunks = (pattern.take(10_000) for _ in range(125))

    *_, sink = Flowgraph(chunks, transmitter, channel, Receiver(code), BerSink(), processes=True).run()
    print(f"{sink.bits} bits, {sink.bit_errors} wrong, {sink.bits_lost} lost")
