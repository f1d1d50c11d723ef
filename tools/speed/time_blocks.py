"""The benchmark's worker. For each line [function, arguments...] of JSON it times one block, and prints a line.

It uses only released names, so that any release's Python can run it. Speeds are payload Mb/s, by CPU time.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from bmst_stream import Channel, Code, Decoder, Encoder, Receiver, Transmitter

BITS = 5e6
CHUNK_LAYERS = 64
Result = tuple[float, str]  # a speed, and a note


def random_bits(count: int) -> np.ndarray:
    return np.random.default_rng(1).integers(0, 2, count, dtype=np.uint8)


def mbps(payload_bits: float, process: Callable[[Any], Any], items: Any, chunk: int) -> float:
    chunks = [items[start : start + chunk] for start in range(0, len(items), chunk)]
    began = time.process_time()
    for piece in chunks:
        process(piece)
    return payload_bits / (time.process_time() - began) / 1e6


def errors(wrong: np.ndarray, latency_bits: int) -> str:
    return f"BER {wrong.mean():.2g} in {len(wrong):.0e} bits; latency {latency_bits:,} bits"


@cache
def link_signal(code: Code, ebn0_db: float, bits: float = BITS) -> tuple[bytes, np.ndarray]:
    transmitter = Transmitter(code)
    frame_bytes, rate = transmitter.layout.frame_bytes, transmitter.layout.rate
    data = np.random.default_rng(1).bytes(max(1, round(bits / 8 / frame_bytes)) * frame_bytes)
    return data, Channel(ebn0_db, rate, seed=1).process(np.append(transmitter.process(data), transmitter.flush()))


def link_decoder(preset: str, ebn0_db: float, algorithm: str = "fast", bits: float = BITS, wider: int = 1) -> Result:
    code = replace(Code.preset(preset), order=wider * Code.preset(preset).order) if wider > 1 else Code.preset(preset)
    data, symbols = link_signal(code, ebn0_db, bits)
    receiver = Receiver(code, algorithm=algorithm, clock=time.process_time)
    received = b"".join(layer.data for layer in receiver.process(symbols) + receiver.flush())
    wrong = np.frombuffer(received.ljust(len(data), b"\0")[: len(data)], np.uint8) ^ np.frombuffer(data, np.uint8)
    speed = 8 * len(data) / receiver.stats.decoder_seconds / 1e6
    return speed, errors(np.unpackbits(wrong), code.n * (receiver.delay + 1))


def bare_decoder(fields: dict[str, Any], delay: int, ebn0_db: float, algorithm: str, frames: int) -> Result:
    code = Code(**fields)
    bits = random_bits(frames * code.length * code.k)
    channel, decoder, decoded = Channel(ebn0_db, code.rate, seed=1), Decoder(code, delay, algorithm), []
    llrs = channel.process(Encoder(code).process(bits)) * np.float32(2 / channel.sigma**2)
    speed = mbps(len(bits), lambda chunk: decoded.append(decoder.process(chunk)), llrs, CHUNK_LAYERS * code.n)
    return speed, errors(np.concatenate(decoded) != bits, code.n * (delay + 1))


def receiver(ebn0_db: float, layers_a_call: int) -> Result:
    data, symbols = link_signal(Code(), ebn0_db, BITS)
    return mbps(8 * len(data), Receiver(Code()).process, symbols, layers_a_call * Code().n), ""


def transmitter() -> Result:
    block, data = Transmitter(Code()), link_signal(Code(), 1.5, BITS)[0]
    return mbps(8 * len(data), block.process, data, CHUNK_LAYERS * block.layout.layer_bytes), ""


def encoder() -> Result:
    bits = random_bits(5000 * Code().k)
    return mbps(len(bits), Encoder(Code()).process, bits, CHUNK_LAYERS * Code().k), ""


def channel() -> Result:
    bits, rate = random_bits(5000 * Code().n), Transmitter(Code()).layout.rate
    return mbps(rate * len(bits), Channel(1.5, rate).process, bits, CHUNK_LAYERS * Code().n), ""


TIMED = {timed.__name__: timed for timed in (link_decoder, bare_decoder, receiver, transmitter, encoder, channel)}

if __name__ == "__main__":
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(TIMED[name](*arguments)), flush=True)
