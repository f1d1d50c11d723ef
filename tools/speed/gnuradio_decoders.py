#!/usr/bin/python3
"""Time one of GNU Radio's own decoders on random data, and print its error rate and speed as a line of JSON.

Needs only NumPy and GNU Radio. `decoder_mbps` is payload bits over the processor time that the decoder block's
thread spends in its work function, by GNU Radio's performance counters. `latency_bits` is the payload of one
frame: both decoders take a whole frame before they return any of it.
"""

import argparse
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

os.environ.update(GR_CONF_PERFCOUNTERS_ON="True", GR_CONF_PERFCOUNTERS_CLOCK="thread", GR_CONF_LOG_LOG_FILE="stderr")

try:
    from gnuradio import blocks, fec, gr
except ImportError:
    raise SystemExit("this Python has no GNU Radio; Debian's is for /usr/bin/python3") from None

VITERBI_FRAME = 2048
VITERBI_POLYNOMIALS = [109, 79]
VITERBI_STEPS = 48  # 8-bit steps to a unit of amplitude, as in fec.extended_decoder
LDPC_MATRIX = "share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist"  # the longest near rate 1/2 that GNU Radio ships
LDPC_ITERATIONS = 50
FRAMES_AT_ONCE = 500
MOST_BITS = 10**12


class Codec(NamedTuple):
    encoder: Any
    decoder: Any
    soften: Callable[[np.ndarray, float], np.ndarray]  # symbols and their noise, to what the decoder takes


def viterbi() -> Codec:
    return Codec(
        fec.cc_encoder_make(VITERBI_FRAME, 7, 2, VITERBI_POLYNOMIALS, 0, fec.CC_TERMINATED),
        fec.cc_decoder.make(VITERBI_FRAME, 7, 2, VITERBI_POLYNOMIALS, 0, -1, fec.CC_TERMINATED),
        lambda symbols, _: np.clip(np.floor(128 + VITERBI_STEPS * symbols), 0, 255).astype(np.uint8),
    )


def ldpc() -> Codec:
    matrix = str(Path(gr.prefix(), LDPC_MATRIX))
    if not os.path.isfile(matrix):
        raise SystemExit(f"this GNU Radio lacks {matrix}")
    # Some releases read the input as LLRs, others divide it by 2 sigma^2 first. With this sigma they agree.
    settings = {"sigma": math.sqrt(0.5)} if "sigma" in fec.ldpc_decoder.make.__doc__.splitlines()[0] else {}
    return Codec(
        fec.ldpc_encoder_make(matrix),
        fec.ldpc_decoder.make(matrix, max_iterations=LDPC_ITERATIONS, **settings),
        lambda symbols, sigma: (2 / sigma**2 * symbols).astype(np.float32),
    )


CODECS = {"viterbi": viterbi, "ldpc": ldpc}


def run_through(block: Any, items: np.ndarray) -> np.ndarray:
    source = blocks.vector_source_b if items.dtype == np.uint8 else blocks.vector_source_f
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(source(items.tolist()), block, sink)
    graph.run()
    return np.array(sink.data(), np.uint8)


def measure(name: str, ebn0_db: float, least_bits: int, seed: int) -> dict[str, Any]:
    codec, random = CODECS[name](), np.random.default_rng(seed)
    k, n = codec.decoder.get_output_size(), codec.decoder.get_input_size()
    sigma = math.sqrt(n / (2 * k) * 10 ** (-ebn0_db / 10))
    frames, errors, seconds = math.ceil(least_bits / k), 0, 0.0
    for done in range(0, frames, FRAMES_AT_ONCE):
        sent = random.integers(0, 2, k * min(FRAMES_AT_ONCE, frames - done), np.uint8)
        coded = run_through(fec.encoder(codec.encoder, 1, 1), sent)
        soft = codec.soften(2.0 * coded - 1 + sigma * random.standard_normal(len(coded)), sigma)
        decoder = fec.decoder(codec.decoder, soft.itemsize, 1)
        decoded = run_through(decoder, soft)
        if len(decoded) != len(sent):
            raise SystemExit(f"GNU Radio returned {len(decoded)} bits of {len(sent)}")
        errors += int(np.count_nonzero(decoded != sent))
        seconds += decoder.pc_work_time_total() / gr.high_res_timer_tps()
    if not seconds:
        raise SystemExit("this GNU Radio was built without performance counters")
    bits = frames * k
    return {
        "decoder": name,
        "ebn0_db": ebn0_db,
        "rate": k / n,
        "bits": bits,
        "bit_errors": errors,
        "ber": errors / bits,
        "decoder_mbps": bits / seconds / 1e6,
        "latency_bits": k,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decoder", choices=CODECS, required=True)
    parser.add_argument("--ebn0", type=float, required=True, metavar="DB", help="per payload bit")
    parser.add_argument("--bits", type=float, default=1e6, metavar="N", help="rounded up to whole frames")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    options = parser.parse_args()
    if not (1 <= options.bits <= MOST_BITS and abs(options.ebn0) <= 30 and options.seed >= 0):
        parser.error(f"--bits is from 1 to {MOST_BITS:.0e}, --ebn0 from -30 to 30, and --seed at least 0")
    print(json.dumps(measure(options.decoder, options.ebn0, int(options.bits), options.seed)))


if __name__ == "__main__":
    main()
