"""Times every block, both decoders, the whole pipeline and GNU Radio's decoders. Run it on an idle machine.

The cases take turns, round after round, so that they all meet the same noise from the machine. Each figure is
a median over the rounds, in payload Mb/s; a ratio is the median of the ratios within each round.
"""

import argparse
import json
import platform
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from bmst_stream import Channel, Code, Decoder, Encoder, Receiver, Transmitter
from bmst_stream.codes.presets import preset_data
from bmst_stream.kernels.runtime.cache import cpu_features, cpu_name
from bmst_stream.link.layout import Layout

Figures = dict[str, Any]
TOOLS = Path(__file__).parent
BASE = "fast, link, 1.5 dB"
CHUNK_LAYERS = 64


def timed(payload_bits: int, process: Callable[[Any], Any], items: Any, chunk: int) -> Figures:
    chunks = [items[start : start + chunk] for start in range(0, len(items), chunk)]
    began = time.perf_counter()
    for piece in chunks:
        process(piece)
    return {"mbps": payload_bits / (time.perf_counter() - began) / 1e6}


@cache
def link_signal(code: Code, ebn0_db: float, frames: int) -> tuple[bytes, np.ndarray]:
    layout = Layout(code)
    data = np.random.default_rng(1).bytes(frames * layout.frame_bytes)
    return data, Channel(ebn0_db, layout.rate, seed=1).process(Transmitter(code).process(data))


def link_decoder(code: Code, ebn0_db: float, frames: int = 20, algorithm: str = "fast") -> Figures:
    data, symbols = link_signal(code, ebn0_db, frames)
    receiver = Receiver(code, algorithm=algorithm, clock=time.perf_counter)
    received = b"".join(layer.data for layer in receiver.process(symbols) + receiver.flush())
    wrong = np.frombuffer(received.ljust(len(data), b"\0")[: len(data)], np.uint8) ^ np.frombuffer(data, np.uint8)
    return {
        "mbps": 8 * len(data) / receiver.stats.decoder_seconds / 1e6,
        "ebn0_db": ebn0_db,
        "bits": 8 * len(data),
        "ber": float(np.unpackbits(wrong).mean()),
        "latency_bits": code.n * (receiver.delay + 1),
    }


def bare_decoder(code: Code, delay: int, ebn0_db: float, algorithm: str, frames: int = 1) -> Figures:
    bits = np.random.default_rng(1).integers(0, 2, frames * code.length * code.k, dtype=np.uint8)
    channel, decoder, decoded = Channel(ebn0_db, code.rate, seed=1), Decoder(code, delay, algorithm), []
    llrs = channel.process(Encoder(code).process(bits)) * np.float32(2 / channel.sigma**2)
    speed = timed(len(bits), lambda chunk: decoded.append(decoder.process(chunk)), llrs, CHUNK_LAYERS * code.n)
    ber = float((np.concatenate(decoded) != bits).mean())
    return speed | {"ebn0_db": ebn0_db, "bits": len(bits), "ber": ber, "latency_bits": code.n * (delay + 1)}


def receiver(ebn0_db: float, layers: int, frames: int = 20) -> Figures:
    data, symbols = link_signal(Code(), ebn0_db, frames)
    return timed(8 * len(data), Receiver(Code()).process, symbols, layers * Code().n)


def transmitter() -> Figures:
    data = link_signal(Code(), 1.5, 20)[0]
    return timed(8 * len(data), Transmitter(Code()).process, data, CHUNK_LAYERS * Layout(Code()).layer_bytes)


def bit_block(block: Encoder | Channel, payload_share: float, layer_bits: int) -> Figures:
    bits = np.random.default_rng(1).integers(0, 2, 5000 * layer_bits, dtype=np.uint8)
    return timed(int(len(bits) * payload_share), block.process, bits, CHUNK_LAYERS * layer_bits)


def last_line(command: list[str]) -> Figures:
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])


def other_decoder(command: list[str], ebn0_db: float) -> Figures:
    figures = last_line([*command, "--ebn0", str(ebn0_db)])
    kept = {key: figures[key] for key in ("ebn0_db", "bits", "ber", "latency_bits") if key in figures}
    return {"mbps": figures["decoder_mbps"], **kept}


def pipeline() -> Figures:
    figures = last_line([sys.executable, str(TOOLS / "time_stages.py"), "throughput"])
    return {"mbps": figures["pipes_mbps"], "also": {"pipeline over ZeroMQ, 1.5 dB": figures["zeromq_mbps"]}}


def cases(gnuradio_python: str, reference: str | None) -> Iterator[tuple[str, Callable[[], Figures]]]:
    code, rate = Code(), Layout(Code()).rate
    for ebn0_db in (1.1, 1.5, 3.0):
        yield f"fast, link, {ebn0_db} dB", partial(link_decoder, code, ebn0_db)
        if reference:
            yield f"reference, {ebn0_db} dB", partial(other_decoder, shlex.split(reference), ebn0_db)
        yield f"receiver, a layer a call, {ebn0_db} dB", partial(receiver, ebn0_db, 1)
    yield "receiver, 64 layers a call, 1.5 dB", partial(receiver, 1.5, CHUNK_LAYERS)
    for ebn0_db in (0.5, -30):
        yield f"receiver, a layer a call, {ebn0_db} dB", partial(receiver, ebn0_db, 1)
    yield "transmitter", transmitter
    yield "encoder", partial(bit_block, Encoder(code), 1, code.k)
    yield "channel", partial(bit_block, Channel(1.5, rate), rate, code.n)
    yield "fast, link, ten times the stream, 1.5 dB", partial(link_decoder, code, 1.5, 200)
    yield "fast, link, ten times B, 1.5 dB", partial(link_decoder, replace(code, order=10 * code.order), 1.5, 2)
    for name in ("near-capacity", "low-latency", "rate-3/4"):
        preset, ebn0_db = Code.preset(name), preset_data()[name].measured["ebn0_db"]
        frames = 5_000_000 // (preset.length * preset.k) + 1
        yield f"fast, link, {name}, {ebn0_db} dB", partial(link_decoder, preset, ebn0_db, frames)
    yield "fast, bare, 1.5 dB", partial(bare_decoder, code, 9, 1.5, "fast", 10)
    yield "exact, link, 1.5 dB", partial(link_decoder, code, 1.5, 2, "exact")
    for order, delay, ebn0_db in ((4000, 8, 1.087), (1500, 9, 1.0), (1000, 14, 1.0)):
        papers = Code(order=order, interleaver="random")
        yield f"exact, bare, B={order}, d={delay}", partial(bare_decoder, papers, delay, ebn0_db, "exact")
    yield "pipeline over pipes, 1.5 dB", pipeline
    if subprocess.run([gnuradio_python, "-c", "import gnuradio"], capture_output=True).returncode:
        print(f"{gnuradio_python} has no GNU Radio, so its decoders are left out", file=sys.stderr)
        return
    for name, bits, points in (("viterbi", 10**7, (1.5, 4.5)), ("ldpc", 2 * 10**5, (1.5, 2.5))):
        command = [gnuradio_python, str(TOOLS / "gnuradio_decoders.py"), "--decoder", name, "--bits", str(bits)]
        for ebn0_db in points:
            yield f"GNU Radio {name}, {ebn0_db} dB", partial(other_decoder, command, ebn0_db)


def measure(chosen: dict[str, Callable[[], Figures]], rounds: int) -> Iterator[Figures]:
    runs: dict[str, list[Figures]] = {}
    for _ in range(rounds + 1):
        for name, case in chosen.items():
            runs.setdefault(name, []).append(figures := case())
            for other, mbps in figures.pop("also", {}).items():
                runs.setdefault(other, []).append({"mbps": mbps})
    # The first round compiles and warms up.
    speeds = {name: np.array([run["mbps"] for run in results[1:]]) for name, results in runs.items()}
    for name, own in speeds.items():
        point = name.rpartition(", ")[2]
        peers = {"to_decoder": f"fast, link, {point}", "to_reference": f"reference, {point}"}
        fallbacks = {"to_decoder": BASE, "to_reference": "reference, 1.5 dB"}
        others = {key: speeds.get(peer, speeds.get(fallbacks[key])) for key, peer in peers.items()}
        ratios = {key: round(float(np.median(own / other)), 4) for key, other in others.items() if other is not None}
        yield {"case": name, **runs[name][-1], "mbps": round(statistics.median(own), 2), **ratios}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="cases whose names start so")
    parser.add_argument("--json", action="store_true", help="print JSON Lines in place of the table")
    parser.add_argument("--gnuradio-python", default="/usr/bin/python3")
    parser.add_argument(
        "--reference",
        metavar="COMMAND",
        help="another decoder to take turns with: given --ebn0 DB, it prints a line of JSON with decoder_mbps",
    )
    arguments = parser.parse_args()
    every = cases(arguments.gnuradio_python, arguments.reference)
    chosen = {name: case for name, case in every if name.startswith(tuple(arguments.only))}
    machine = {"cpu": cpu_name(), "avx512": "avx512bw" in cpu_features(), "python": platform.python_version()}
    print(json.dumps({"version": 1, **machine, "rounds": arguments.rounds}) if arguments.json else machine)
    for row in measure(chosen, arguments.rounds):
        details = "  ".join(f"{key} {value:.3g}" for key, value in row.items() if key not in ("case", "mbps"))
        print(json.dumps(row) if arguments.json else f"{row['case']:44} {row['mbps']:8.1f} Mb/s  {details}")


if __name__ == "__main__":
    main()
